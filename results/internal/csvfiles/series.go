// Package csvfiles is the format of a run folder's CSV files. Every row is one
// line, so a file can be read while it grows and damage stays within its line.
// Columns are found by name: a later release may add some.
package csvfiles

import (
	"bytes"
	"encoding/csv"
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// A File is one of the CSV files.
type File interface {
	Name() string
	// Header returns the first line.
	Header() []byte
	// Encode returns the lines for the part of s that belongs in this file.
	Encode(s *figures.Samples) []byte
	// decoder returns a function that adds a row with these columns to s.
	decoder(header []string) (func(cells []string, s *figures.Samples) error, error)
}

// Files lists the CSV files of a run folder.
func Files() []File {
	return []File{queueFile(), flowFile(), videoFile(), eventFile(), gaugeFile(), numberFile()}
}

func queueFile() File {
	type row = figures.QueueSample
	return table[row]{"queue.csv", func(s *figures.Samples) *[]row { return &s.Queue }, []column[row]{
		seconds("time_s", func(r *row) *time.Duration { return &r.Time }),
		seconds("interval_s", func(r *row) *time.Duration { return &r.Length }),
		flag("warmup", func(r *row) *bool { return &r.Warmup }),
		words("link", func(r *row) *string { return &r.Link }),
		count("arrivals", func(r *row) *int64 { return &r.Arrivals }),
		count("departures", func(r *row) *int64 { return &r.Departures }),
		{name: "drops", format: func(r *row) string { return strconv.FormatInt(figures.Total(r.Drops), 10) }},
		count("marks", func(r *row) *int64 { return &r.Marks }),
		count("bytes", func(r *row) *int64 { return &r.Bytes }),
		figure("queue_packets", func(r *row) *float64 { return &r.Packets }),
		figure("high_bytes", func(r *row) *float64 { return &r.HighBytes }),
		figure("low_bytes", func(r *row) *float64 { return &r.LowBytes }),
		figure("delay_mean_ms", func(r *row) *float64 { return &r.DelayMeanMs }),
		figure("delay_max_ms", func(r *row) *float64 { return &r.DelayMaxMs }),
		figure("utilization", func(r *row) *float64 { return &r.Utilization }),
		counts("drops_by_reason", func(r *row) *map[string]int64 { return &r.Drops }),
	}}
}

func flowFile() File {
	type row = figures.FlowSample
	return table[row]{"flow.csv", func(s *figures.Samples) *[]row { return &s.Flow }, []column[row]{
		seconds("time_s", func(r *row) *time.Duration { return &r.Time }),
		seconds("interval_s", func(r *row) *time.Duration { return &r.Length }),
		flag("warmup", func(r *row) *bool { return &r.Warmup }),
		words("flow", func(r *row) *string { return &r.Flow }),
		count("bytes", func(r *row) *int64 { return &r.Bytes }),
		figure("throughput_bps", func(r *row) *float64 { return &r.ThroughputBps }),
		count("sent", func(r *row) *int64 { return &r.Sent }),
		count("received", func(r *row) *int64 { return &r.Received }),
		count("lost", func(r *row) *int64 { return &r.Lost }),
		count("bursts", func(r *row) *int64 { return &r.Bursts }),
		figure("delay_mean_ms", func(r *row) *float64 { return &r.DelayMeanMs }),
		figure("delay_max_ms", func(r *row) *float64 { return &r.DelayMaxMs }),
		figure("rtt_ms", func(r *row) *float64 { return &r.RTTMs }),
		count("cwnd", func(r *row) *int { return &r.Cwnd }),
		count("retransmissions", func(r *row) *int64 { return &r.Retransmissions }),
	}}
}

func videoFile() File {
	type row = figures.VideoSample
	return table[row]{"video.csv", func(s *figures.Samples) *[]row { return &s.Video }, []column[row]{
		seconds("time_s", func(r *row) *time.Duration { return &r.Time }),
		flag("warmup", func(r *row) *bool { return &r.Warmup }),
		words("video", func(r *row) *string { return &r.Video }),
		words("object", func(r *row) *string { return &r.Object }),
		count("frame", func(r *row) *int { return &r.Frame }),
		count("packets", func(r *row) *int { return &r.Packets }),
		count("lost", func(r *row) *int { return &r.Lost }),
		figure("psnr_db", func(r *row) *float64 { return &r.PSNRdB }),
		figure("reference_psnr_db", func(r *row) *float64 { return &r.ReferencePSNRdB }),
		figure("ssim", func(r *row) *float64 { return &r.SSIM }),
		figure("reference_ssim", func(r *row) *float64 { return &r.ReferenceSSIM }),
		added(figure("frame_delay_ms", func(r *row) *float64 { return &r.DelayMs })),
		added(figure("freeze_s", func(r *row) *float64 { return &r.FreezeS })),
		added(figure("sent_bps", func(r *row) *float64 { return &r.SentBps })),
		added(figure("estimate_bps", func(r *row) *float64 { return &r.EstimateBps })),
		added(figure("capacity_bps", func(r *row) *float64 { return &r.CapacityBps })),
	}}
}

func eventFile() File {
	type row = figures.Event
	return table[row]{"events.csv", func(s *figures.Samples) *[]row { return &s.Events }, []column[row]{
		seconds("time_s", func(r *row) *time.Duration { return &r.Time }),
		words("kind", func(r *row) *string { return &r.Kind }),
		words("flow", func(r *row) *string { return &r.Flow }),
		words("link", func(r *row) *string { return &r.Link }),
		words("text", func(r *row) *string { return &r.Text }),
	}}
}

type table[R any] struct {
	name    string
	rows    func(*figures.Samples) *[]R
	columns []column[R]
}

func (t table[R]) Name() string { return t.name }

func (t table[R]) Header() []byte {
	return t.lines(1, func(_ int, c column[R]) string { return c.name })
}

func (t table[R]) Encode(s *figures.Samples) []byte {
	rows := *t.rows(s)
	return t.lines(len(rows), func(i int, c column[R]) string { return c.format(&rows[i]) })
}

func (t table[R]) lines(n int, cell func(row int, c column[R]) string) []byte {
	if n == 0 {
		return nil
	}
	var buf bytes.Buffer
	w := csv.NewWriter(&buf)
	cells := make([]string, len(t.columns))
	for i := range n {
		for j, c := range t.columns {
			cells[j] = cell(i, c)
		}
		_ = w.Write(cells) // a bytes.Buffer takes everything
	}
	w.Flush()
	return buf.Bytes()
}
