package tcp

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

// A fate is what the sender believes of a segment.
type fate uint8

const (
	flying    fate = iota
	lost           // and not yet sent again
	repairing      // lost, and in flight again
	sacked
	fates
)

// A segment is one that has been sent, and not yet acknowledged in order.
type segment struct {
	// end is the byte after it. A FIN counts as one byte.
	end    int64
	length int32
	fate   fate
	// resent makes its acknowledgement ambiguous.
	resent, idle bool
	// serial numbers its latest transmission among all, which was at sentAt.
	serial int64
	sentAt time.Duration
	// For the rate sample: the sender's deliveries, when the last of them came, and when that one was sent.
	delivered                int64
	deliveredAt, firstSentAt time.Duration
	// skipTo, in a sacked segment, is a later one before which all are sacked.
	skipTo int64
}

func (g *segment) start() int64 { return g.end - int64(g.length) }

// A ring is a queue whose items keep their numbers, from first up to next.
type ring[T segment | transmission] struct {
	items       []T // its length is a power of two
	first, next int64
}

func (r *ring[T]) len() int      { return int(r.next - r.first) }
func (r *ring[T]) at(i int64) *T { return &r.items[int(i)&(len(r.items)-1)] }

// push returns a new last item, which holds stale values.
func (r *ring[T]) push() *T {
	if r.len() == len(r.items) {
		r.grow()
	}
	r.next++
	return r.at(r.next - 1)
}

func (r *ring[T]) grow() {
	old := *r
	r.items = make([]T, max(2*len(old.items), 4))
	for i := r.first; i < r.next; i++ {
		*r.at(i) = *old.at(i)
	}
}

// A transmission is stale once its segment has left the network or been sent again.
type transmission struct{ segment, serial int64 }

// A scoreboard holds the outstanding segments, in the order of their bytes and in the order of their sending.
type scoreboard struct {
	ring[segment]
	sent  ring[transmission]
	count [fates]int
	// No segment before firstLost is lost.
	firstLost int64
}

func (b *scoreboard) clear() {
	*b = scoreboard{ring: ring[segment]{items: b.items}, sent: ring[transmission]{items: b.sent.items}}
}

func (b *scoreboard) inFlight() int { return b.count[flying] + b.count[repairing] }

func (b *scoreboard) set(i int64, f fate) {
	g := b.at(i)
	b.count[g.fate]--
	b.count[f]++
	if g.fate = f; f == lost {
		b.firstLost = min(b.firstLost, i)
	}
}

// find returns the first segment that begins at or after a byte.
func (b *scoreboard) find(offset int64, fullSize int) int64 {
	// Most segments are full, so a division nearly always finds it.
	if guess := b.first + max(offset-b.at(b.first).start(), 0)/int64(fullSize); guess < b.next && b.at(guess).start() == offset {
		return guess
	}
	return b.first + int64(sort.Search(b.len(), func(i int) bool { return b.at(b.first+int64(i)).start() >= offset }))
}

// nextLost returns the first lost segment. There must be one.
func (b *scoreboard) nextLost() int64 {
	i := max(b.firstLost, b.first)
	for g := b.at(i); g.fate != lost; g = b.at(i) {
		if i++; g.fate == sacked {
			i = g.skipTo
		}
	}
	b.firstLost = i
	return i
}

// current returns the segment of a transmission, or nil if that is stale.
func (b *scoreboard) current(t *transmission) *segment {
	if t.segment < b.first {
		return nil
	}
	if g := b.at(t.segment); g.serial == t.serial && (g.fate == flying || g.fate == repairing) {
		return g
	}
	return nil
}

// dropStale removes the stale transmissions from the front.
func (b *scoreboard) dropStale() {
	for b.sent.len() > 0 && b.current(b.sent.at(b.sent.first)) == nil {
		b.sent.first++
	}
}

// forgive takes back every verdict of loss.
func (b *scoreboard) forgive() {
	var all []transmission
	for i := b.first; i < b.next; i++ {
		if g := b.at(i); g.fate != sacked {
			b.set(i, flying)
			all = append(all, transmission{i, g.serial})
		}
	}
	slices.SortFunc(all, func(x, y transmission) int { return cmp.Compare(x.serial, y.serial) })
	b.sent.first = b.sent.next
	for _, t := range all {
		*b.sent.push() = t
	}
}
