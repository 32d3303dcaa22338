package sources

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// maxRecords bounds the memory between two collections. A packet that could not be recorded is not sent.
const maxRecords = 1 << 22

// A sendLog is what the pacer has done since the last collection.
type sendLog struct {
	mu       sync.Mutex
	sent     []telemetry.Sent
	sources  map[int]telemetry.Source
	lateness hist.H
	stall    time.Duration
	// realTime is the thread's priority now; lapsed tells that it was given up since the last collection.
	realTime, lapsed bool
}

// full needs mu held, as do add and count.
func (l *sendLog) full() bool { return len(l.sent) >= maxRecords }

func (l *sendLog) add(o outgoing, at time.Duration) {
	l.sent = append(l.sent, telemetry.Sent{Flow: int32(o.lane.index), Size: int32(o.size), Seq: o.seq, At: at})
	l.lateness.Add(at - o.due)
}

func (l *sendLog) count(flow int, shed, missed int64) {
	if l.sources == nil {
		l.sources = map[int]telemetry.Source{}
	}
	s := l.sources[flow]
	l.sources[flow] = telemetry.Source{Flow: flow, Shed: s.Shed + shed, Missed: s.Missed + missed}
}

func (l *sendLog) unsent(flow int, shed, missed int64) {
	if shed == 0 && missed == 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.count(flow, shed, missed)
}

func (l *sendLog) overslept(by time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stall = max(l.stall, by)
}

func (l *sendLog) setRealTime(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.realTime, l.lapsed = on, l.lapsed || !on
}

// collect only swaps under the lock, which the pacer's thread waits for.
func (l *sendLog) collect(r *telemetry.Report) {
	l.mu.Lock()
	expected := len(l.sent)
	l.mu.Unlock()
	room := make([]telemetry.Sent, 0, expected+expected/4)

	l.mu.Lock()
	sent, sources, lateness := l.sent, l.sources, l.lateness
	r.Health.Stall = max(r.Health.Stall, l.stall)
	r.Health.RealTime = l.realTime && !l.lapsed
	l.sent, l.sources, l.lateness, l.stall, l.lapsed = room, nil, hist.H{}, 0, false
	l.mu.Unlock()

	if r.Sent == nil && len(sent) > 0 {
		r.Sent = sent
	} else {
		r.Sent = append(r.Sent, sent...)
	}
	for _, flow := range slices.Sorted(maps.Keys(sources)) {
		r.Sources = append(r.Sources, sources[flow])
	}
	r.Health.Lateness.Merge(&lateness)
}
