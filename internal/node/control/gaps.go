package control

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// A Gap counts the packets of a link that the capture lacks, because they could
// not be written as fast as they came. The first was at From and the last at To.
type Gap struct {
	Link     int
	Packets  int64
	From, To time.Duration
}

// Gaps has at most one gap for each link.
type Gaps []Gap

// Add merges more gaps in.
func (gs *Gaps) Add(more ...Gap) {
	for _, m := range more {
		if i := slices.IndexFunc(*gs, func(g Gap) bool { return g.Link == m.Link }); i < 0 {
			*gs = append(*gs, m)
		} else {
			g := &(*gs)[i]
			g.Packets, g.From, g.To = g.Packets+m.Packets, min(g.From, m.From), max(g.To, m.To)
		}
	}
}

// Lose counts packets as missing.
func (gs *Gaps) Lose(packets []telemetry.Captured) {
	for i := range packets {
		gs.Add(Gap{Link: packets[i].Link, Packets: 1, From: packets[i].At, To: packets[i].At})
	}
}

// CapturedBytes returns about the memory that the packets take.
func CapturedBytes(packets []telemetry.Captured) (bytes int) {
	const record = 128 // with the room that its slice has to spare
	for i := range packets {
		bytes += record + len(packets[i].Data)
	}
	return bytes
}
