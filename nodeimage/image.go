package nodeimage

import (
	"io"

	"github.com/queuelab/queuelab/nodeimage/internal/image"
)

// An Image is a program with all that it needs to run in a container.
type Image = image.Image

// What an engine knows the image by.
const (
	Repository = image.Repository
	Label      = image.Label
	// Dir is where the program lies in the image.
	Dir = image.Dir
)

// Own returns the node image of the running program.
func Own() (*Image, error) { return image.Own() }

// WriteImage writes the node image of the running program as an archive for
// `docker load`, and returns the image's ID. The same program always gives the
// same bytes.
func WriteImage(w io.Writer) (id string, err error) {
	im, err := image.Own()
	if err != nil {
		return "", err
	}
	return im.ID, im.WriteArchive(w)
}
