// Package capture writes the packets of chosen links as pcapng.
package capture

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/folder"
)

// File is the capture's name in the run folder. Each link is an interface in it.
const File = "capture.pcapng"

// A Writer appends to one capture file.
type Writer struct {
	file    *os.File
	links   []int
	started time.Time
	batch   []telemetry.Captured
	blocks  []byte
}

// Create begins the file for the given links.
// Lab time zero is the wall-clock time started.
func Create(dir string, p *plan.Plan, links []int, started time.Time) (*Writer, error) {
	file, err := folder.Create(dir, File)
	if err != nil {
		return nil, err
	}
	head := appendSection(nil)
	for _, link := range links {
		head = appendInterface(head, p.Links[link].Name)
	}
	if _, err := file.Write(head); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file: file, links: links, started: started}, nil
}

// Add writes the packets of one tick, merged by time, through to the file.
func (w *Writer) Add(tick []*telemetry.Report) error {
	w.batch, w.blocks = w.batch[:0], w.blocks[:0]
	for _, r := range tick {
		w.batch = append(w.batch, r.Captured...)
	}
	slices.SortStableFunc(w.batch, func(a, b telemetry.Captured) int { return int(a.At - b.At) })
	for _, c := range w.batch {
		var comment string
		if c.Reason != "" {
			comment = "dropped: " + c.Reason
		}
		w.blocks = appendPacket(w.blocks, slices.Index(w.links, c.Link), w.started.Add(c.At), c.Data, c.Size, comment)
	}
	_, err := w.file.Write(w.blocks)
	return err
}

// Lost records in the file that it lacks packets of a link, the last of them at the given time.
func (w *Writer) Lost(link int, packets int64, at time.Duration) error {
	_, err := w.file.Write(appendStatistics(nil, slices.Index(w.links, link), w.started.Add(at), packets))
	return err
}

// Close ends the file.
func (w *Writer) Close() error { return w.file.Close() }
