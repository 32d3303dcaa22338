package measure

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

const (
	forever = time.Duration(math.MaxInt64)
	// strayAfter is how long an arrival waits for its sender's record. After
	// that it was not the flow's: some program sent it to the sink's port.
	strayAfter = 5 * time.Second
	firstRing  = 16
)

// A datagram has been sent, and is not yet settled.
type datagram struct {
	sent, arrived time.Duration
	size          int32
	received      bool
}

type arrival struct {
	seq int64
	at  time.Duration
}

type flow struct {
	*timeline
	spec *plan.Flow

	// ring holds the datagrams numbered from base up to next. Its length is a power of two.
	ring       []datagram
	base, next int64
	// early holds arrivals, in their order, from the first whose sending is not yet known.
	early []arrival
	// highest is one more than the highest number that has arrived.
	highest int64
	// transit is the delay of the last arrival, and jitter RFC 3550's J, in nanoseconds.
	transit time.Duration
	jitter  float64
	// late counts the arrivals of datagrams that had been given up.
	late int64
	// recorded counts the source's records by phase, for the audit.
	recorded [2]int64
	stranded telemetry.Stranded

	fate
	rows
	stays
	tallies [2]tally

	hops            []telemetry.Hop
	model, queueing hist.H
	marked          int64
	exitStatus      *int
	// These are nil until the flow has a record of the kind.
	transfers  *transfers
	roundTrips *[2]hist.H // by phase
}

func (f *flow) init(t *timeline, spec *plan.Flow, links []link) {
	f.timeline, f.spec = t, spec
	f.fate = newFate(spec, links, len(t.plan.Flows))
	f.rows = rows{sendRow: &row{}, arrivalRow: &row{}}
	f.stays = newStays(t.plan, spec)
}

func (f *flow) at(seq int64) *datagram { return &f.ring[seq&int64(len(f.ring)-1)] }

// send relies on a source's records being in order, with no gaps.
func (f *flow) send(s *telemetry.Sent) {
	if f.next-f.base == int64(len(f.ring)) {
		f.grow()
	}
	*f.at(f.next) = datagram{sent: s.At, size: s.Size}
	f.next++
	f.recorded[f.phaseAt(s.At)]++
}

func (f *flow) grow() {
	old := f.ring
	f.ring = make([]datagram, max(2*len(old), firstRing))
	for seq := f.base; seq < f.next; seq++ {
		*f.at(seq) = old[seq&int64(len(old)-1)]
	}
}

func (f *flow) receive(a arrival) {
	if a.seq >= f.next || len(f.early) > 0 {
		f.early = append(f.early, a)
		return
	}
	f.join(a)
}

// retryEarly joins the arrivals that waited. With last set none waits any longer.
func (f *flow) retryEarly(last bool) {
	done := 0
	for _, a := range f.early {
		if a.seq < f.next {
			f.join(a)
		} else if !last && a.at+strayAfter > f.known {
			break
		}
		done++
	}
	f.early = f.early[:copy(f.early, f.early[done:])]
}

// join takes what is measured in the order of arrival.
func (f *flow) join(a arrival) {
	if a.seq < f.base {
		f.late += one(a.seq >= 0)
		return
	}
	d := f.at(a.seq)
	if d.received {
		return
	}
	d.received, d.arrived = true, a.at

	t := &f.tallies[measured]
	if d.sent < f.plan.Warmup {
		t = &f.tallies[warmup]
	}
	transit := a.at - d.sent
	if f.highest > 0 {
		f.jitter += (math.Abs(float64(transit-f.transit)) - f.jitter) / 16
		t.jitterSum += f.jitter
		t.jitterCount++
	}
	f.transit = transit
	if a.seq < f.highest {
		t.reordered++
		f.overtaken = true
	} else {
		f.highest = a.seq + 1
	}
	if a.at < f.end {
		if !f.arrivalRow.holds(a.at) {
			f.arrivalRow = f.rowAt(a.at)
		}
		f.arrivalRow.bytes += int64(d.size)
		f.noteDatagram(d)
	}
}

// settle counts the datagrams at the head of the ring whose fate is known.
func (f *flow) settle(st stage) {
	for ; f.base < f.next; f.base++ {
		d := f.at(f.base)
		// A cut can still move the end back to now, so later datagrams have no row yet.
		if st == running && d.sent >= f.now {
			return
		}
		if !d.received && !f.isLost(d, st) {
			if st == running {
				return
			}
			continue
		}
		if !f.sendRow.holds(d.sent) {
			f.sendRow = f.rowAt(d.sent)
		}
		f.count(d, f.sendRow)
	}
}

// heard returns the time before which all of the flow's arrivals are joined.
func (f *flow) heard() time.Duration {
	if len(f.early) > 0 {
		return min(f.known, f.early[0].at)
	}
	return f.known
}

// settledUntil returns the time before which the flow's rows can no longer change.
func (f *flow) settledUntil() time.Duration {
	if f.base < f.next {
		return min(f.heard(), f.at(f.base).sent)
	}
	return f.heard()
}
