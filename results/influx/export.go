package influx

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/results/internal/csvfiles"
)

// batchRows is the size of a request, near what InfluxDB recommends.
const batchRows = 4000

// Export sends the run in dir or, for a comparison or reproduction, every run
// below it. It returns the runs that arrived; see their Missing.
func Export(ctx context.Context, cfg *Config, dir string) ([]*results.Run, error) {
	c := newClient(cfg)
	defer c.close()
	var sent []*results.Run
	for _, folder := range runFolders(dir) {
		run, err := results.Open(folder)
		if err != nil {
			return sent, err
		}
		u, err := newUpload(c, run)
		if err == nil {
			err = u.catchUp(ctx)
		}
		if err == nil {
			err = u.finish(ctx, run)
		}
		if err != nil {
			return sent, err
		}
		sent = append(sent, run)
	}
	return sent, c.leftOut()
}

// runFolders returns dir itself if it finds no run, for [results.Open] to say why.
func runFolders(dir string) []string {
	var found []string
	_ = fs.WalkDir(os.DirFS(dir), ".", func(path string, d fs.DirEntry, err error) error { // the function returns no error
		if err == nil && d.IsDir() {
			folder := filepath.Join(dir, path)
			if _, err := os.Stat(filepath.Join(folder, "run.json")); err == nil {
				found = append(found, folder)
				return fs.SkipDir
			}
		}
		return nil
	})
	if len(found) == 0 {
		return []string{dir}
	}
	return found
}

// An upload is one run on its way. After an error it goes on where it stopped.
type upload struct {
	client  *client
	reader  *csvfiles.Reader
	encoder *encoder
	pending []*write.Point
}

func newUpload(c *client, run *results.Run) (*upload, error) {
	if m := run.Manifest; m.RunID == "" || m.Started.IsZero() {
		return nil, badinput.Errorf("%s has no readable run.json, which gives the run's name and time: restore the file, or run again", run.Dir)
	}
	return &upload{client: c, reader: csvfiles.NewReader(run.Dir), encoder: newEncoder(run.Manifest)}, nil
}

// catchUp sends the samples that the folder has gained.
func (u *upload) catchUp(ctx context.Context) error {
	for {
		if err := u.client.write(ctx, u.pending); err != nil {
			return err
		}
		samples, n := u.reader.Next(batchRows)
		if u.pending = u.encoder.samples(samples); n == 0 {
			return nil
		}
	}
}

func (u *upload) finish(ctx context.Context, run *results.Run) error {
	for points := range slices.Chunk(u.encoder.summary(run.Summary), batchRows) {
		if err := u.client.write(ctx, points); err != nil {
			return fmt.Errorf("the samples arrived, but not the summary: %w", err)
		}
	}
	return nil
}
