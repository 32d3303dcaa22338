// Package image builds the container image of a lab's nodes from the running
// program. The image has one layer and no base, and depends on nothing but the
// bytes of the program and of the libraries that it is linked to.
package image

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path"
	"runtime"
	"sync"
	"time"
)

const (
	// Repository is the name that the image is tagged under.
	Repository = "queuelab-node"
	// Label marks the image as queuelab's.
	Label = "queuelab.image"
	// Dir holds all of the image's files. It collides with nothing in other
	// images, so the layer can be put into any of them.
	Dir = "/.queuelab"
)

// An Image describes the running program's image.
type Image struct {
	// ID is the digest of the configuration, which covers the files.
	ID string
	// Tag is made from the ID. Unlike the ID it also finds the image in an
	// engine that keeps its images in containerd.
	Tag string
	// Entrypoint runs the program; a container's command is its arguments.
	Entrypoint []string

	files     []file
	layerSize int64
	layerHash string
	config    []byte
}

// A file has a name in Dir, and its bytes at source.
type file struct{ name, source string }

// Own returns the image of the running program.
func Own() (*Image, error) { return own() }

var own = sync.OnceValues(func() (*Image, error) {
	im, err := build("/proc/self/exe", "/proc/self/maps")
	if err != nil {
		return nil, fmt.Errorf("build the node image: %w", err)
	}
	return im, nil
})

func build(program, maps string) (*Image, error) {
	linked, err := linkedFiles(program, maps)
	if err != nil {
		return nil, err
	}
	im := &Image{files: append([]file{{"queuelab", program}}, linked...), Entrypoint: []string{Dir + "/queuelab"}}
	if len(linked) > 0 {
		// Naming the loader keeps the program off the libc of the image around it.
		im.Entrypoint = []string{path.Join(Dir, loaderName), "--library-path", Dir, im.Entrypoint[0]}
	}
	hash, size := sha256.New(), new(counter)
	if err := im.WriteLayer(io.MultiWriter(hash, size)); err != nil {
		return nil, err
	}
	im.layerSize, im.layerHash = int64(*size), hex.EncodeToString(hash.Sum(nil))
	if im.config, err = im.configuration(); err != nil {
		return nil, err
	}
	digest := fmt.Sprintf("%x", sha256.Sum256(im.config))
	im.ID, im.Tag = "sha256:"+digest, Repository+":"+digest[:16]
	return im, nil
}

type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

func (im *Image) configuration() ([]byte, error) {
	var c struct {
		Architecture string    `json:"architecture"`
		OS           string    `json:"os"`
		Created      time.Time `json:"created"`
		Config       struct {
			Entrypoint []string
			Labels     map[string]string
		} `json:"config"`
		RootFS struct {
			Type    string   `json:"type"`
			DiffIDs []string `json:"diff_ids"`
		} `json:"rootfs"`
	}
	c.Architecture, c.OS, c.Created = runtime.GOARCH, "linux", time.Unix(0, 0).UTC()
	c.Config.Entrypoint, c.Config.Labels = im.Entrypoint, map[string]string{Label: "1"}
	c.RootFS.Type, c.RootFS.DiffIDs = "layers", []string{"sha256:" + im.layerHash}
	return json.Marshal(c)
}

// WriteLayer writes the image's files as a tar archive, relative to the root.
func (im *Image) WriteLayer(w io.Writer) error {
	archive := tar.NewWriter(w)
	if err := archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: Dir[1:] + "/", Mode: 0o755}); err != nil {
		return err
	}
	for _, f := range im.files {
		if err := addFile(archive, f); err != nil {
			return err
		}
	}
	return archive.Close()
}

func addFile(archive *tar.Writer, f file) error {
	source, err := os.Open(f.source)
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: path.Join(Dir[1:], f.name), Size: info.Size(), Mode: 0o755}); err != nil {
		return err
	}
	_, err = io.Copy(archive, source)
	return err
}

// WriteArchive writes the image in the format of `docker load`.
func (im *Image) WriteArchive(w io.Writer) error {
	configName, layerName := im.ID[len("sha256:"):]+".json", im.layerHash+".tar"
	manifest, err := json.Marshal([]struct {
		Config           string
		RepoTags, Layers []string
	}{{configName, []string{im.Tag}, []string{layerName}}})
	if err != nil {
		return err
	}
	archive := tar.NewWriter(w)
	for _, entry := range []struct {
		name  string
		size  int64
		write func(io.Writer) error
	}{
		{"manifest.json", int64(len(manifest)), writing(manifest)},
		{configName, int64(len(im.config)), writing(im.config)},
		{layerName, im.layerSize, im.WriteLayer},
	} {
		if err := archive.WriteHeader(&tar.Header{Name: entry.name, Size: entry.size, Mode: 0o644}); err != nil {
			return err
		}
		if err := entry.write(archive); err != nil {
			return err
		}
	}
	return archive.Close()
}

func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := bytes.NewReader(data).WriteTo(w)
		return err
	}
}
