package docker

import (
	"context"
	"fmt"
	"io"
	"maps"
	"sync"
	"syscall"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types"
	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/pkg/stdcopy"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// A spec describes a container that runs this program.
type spec struct {
	name   string
	image  *nodeimage.Image
	config container.Config
	host   container.HostConfig
}

// newSpec returns a container without network or rights, that lives until its input closes.
func (e *Engine) newSpec(im *nodeimage.Image, labels map[string]string, args ...string) *spec {
	s := &spec{
		image: im,
		config: container.Config{
			Image: im.Tag, Entrypoint: im.Entrypoint, Cmd: args, Labels: maps.Clone(labels),
			OpenStdin: true, StdinOnce: true, AttachStdin: true, AttachStdout: true, AttachStderr: true,
		},
		host: container.HostConfig{
			NetworkMode: "none", AutoRemove: true, ReadonlyRootfs: true,
			LogConfig: container.LogConfig{Type: "none"},
			CapDrop:   []string{"ALL"},
			// An engine that remaps users would keep the helper out, and SYS_NICE from working.
			UsernsMode: "host",
		},
	}
	if !e.snap() {
		s.host.SecurityOpt = []string{"no-new-privileges"}
	}
	return s
}

// create is not cancelled with ctx: the engine would finish it anyway, later
// than the clean-up that follows.
func (e *Engine) create(ctx context.Context, s *spec) (id string, err error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	call, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	made, err := e.api.ContainerCreate(call, &s.config, &s.host, nil, nil, s.name)
	if errdefs.IsNotFound(err) && s.config.Image == s.image.Tag {
		// The image was cleaned away since it was looked for.
		if err = e.ensureImage(ctx, s.image); err == nil {
			made, err = e.api.ContainerCreate(call, &s.config, &s.host, nil, nil, s.name)
		}
	}
	if err == nil && s.config.Image != s.image.Tag {
		layer := reading(s.image.WriteLayer)
		defer layer.Close()
		err = e.api.CopyToContainer(ctx, made.ID, "/", layer, container.CopyToContainerOptions{})
	}
	return made.ID, err
}

// A session is a started container, attached from its first byte.
type session struct {
	id   string
	conn types.HijackedResponse
	// status waits for the container's end.
	status func() (int, error)
}

// start runs a container. The session is watched until life ends.
func (e *Engine) start(ctx, life context.Context, s *spec) (*session, error) {
	id, err := e.create(ctx, s)
	if err != nil {
		return nil, err
	}
	conn, err := e.api.ContainerAttach(ctx, id, container.AttachOptions{
		Stream: true, Stdin: true, Stdout: true, Stderr: true,
		// Detaching cannot be turned off, and its usual keys would hold back a shell's Ctrl-P.
		DetachKeys: "ctrl-^,ctrl-_,ctrl-^,ctrl-_",
	})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(life, conn.Close)
	exited, failed := e.api.ContainerWait(life, id, container.WaitConditionNextExit)
	status := sync.OnceValues(func() (int, error) {
		select {
		case exit := <-exited:
			return int(exit.StatusCode), nil
		case err := <-failed:
			return 0, err
		}
	})
	go func() { _, _ = status() }() // the client blocks until its result is taken
	if err := e.api.ContainerStart(ctx, id, container.StartOptions{}); err != nil {
		return nil, err
	}
	return &session{id, conn, status}, nil
}

// split separates a session's standard error from its input and output.
func (s *session) split() (io.ReadWriteCloser, *proc.Tail) {
	output, w := io.Pipe()
	tail := proc.NewTail()
	go func() {
		defer tail.Close()
		_, err := stdcopy.StdCopy(w, tail, s.conn.Reader)
		w.CloseWithError(err)
		if status, _ := s.status(); status > 128 {
			fmt.Fprintf(tail, "\nended by %s\n", unix.SignalName(syscall.Signal(status-128)))
		}
	}()
	return stream{output, &s.conn}, tail
}

type stream struct {
	*io.PipeReader
	conn *types.HijackedResponse
}

func (s stream) Write(p []byte) (int, error) { return s.conn.Conn.Write(p) }

func (s stream) Close() error {
	s.conn.Close()
	return s.PipeReader.Close()
}
