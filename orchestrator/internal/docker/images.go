package docker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/client"

	"github.com/queuelab/queuelab/nodeimage"
)

// ensureImage loads the node image unless the engine has it.
func (e *Engine) ensureImage(ctx context.Context, im *nodeimage.Image) error {
	_, err := e.api.ImageInspect(ctx, im.Tag)
	if errdefs.IsNotFound(err) {
		err = e.load(ctx, im.WriteArchive)
	}
	if err != nil {
		return fmt.Errorf("load the node image into Docker: %w", err)
	}
	return nil
}

func (e *Engine) load(ctx context.Context, write func(io.Writer) error) error {
	archive := reading(write)
	defer archive.Close()
	response, err := e.api.ImageLoad(ctx, archive, client.ImageLoadWithQuiet(true))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	for messages := json.NewDecoder(response.Body); ; {
		var m struct{ ErrorDetail struct{ Message string } }
		switch err := messages.Decode(&m); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case m.ErrorDetail.Message != "":
			return errors.New(m.ErrorDetail.Message)
		}
	}
}

// reading returns a reader of what write writes.
func reading(write func(io.Writer) error) io.ReadCloser {
	r, w := io.Pipe()
	go func() { w.CloseWithError(write(w)) }()
	return r
}
