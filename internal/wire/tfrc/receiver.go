package tfrc

import (
	"cmp"
	"slices"
	"time"
)

// reorderLimit is NDUPACK: this many later packets make a missing one lost.
const reorderLimit = 3

// weights are those of the last eight loss intervals, newest first (5.4).
var weights = [...]float64{1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2}

// A Packet is an arrival at the receiver.
type Packet struct {
	Seq  int64
	At   time.Duration
	Size int
	// RTT is the sender's estimate, or zero.
	RTT time.Duration
	// Marked is ECN's Congestion Experienced.
	Marked bool
}

// A Receiver measures the loss event rate and the receive rate. Its zero value
// is ready. If nobody attends to its [Receiver.Timer], the next packet brings the report.
type Receiver struct {
	started bool
	rtt     time.Duration
	size    float64
	highest int64

	// Every packet up to settled has come or is lost; ahead holds those beyond a hole, in order.
	settled Packet
	ahead   []Packet

	events    uint16
	eventSeq  int64
	eventAt   time.Duration
	intervals []float64 // the closed ones, newest first
	// recent holds the arrivals of the last round trip, oldest first.
	recent   []arrival
	peakRate float64
	// The feedback timer was set at reportedAt to the round trip of that time, which is period.
	reportedAt, period time.Duration
	unreported         bool
}

type arrival struct {
	at   time.Duration
	size int
}

// Receive takes a packet, and returns a report if one is due (6.1).
func (r *Receiver) Receive(p Packet) (Report, bool) {
	if !r.started {
		*r = Receiver{started: true, highest: p.Seq - 1, settled: Packet{Seq: p.Seq - 1, At: p.At}, reportedAt: p.At}
	}
	first := r.recent == nil
	if p.Seq > r.highest {
		r.highest, r.rtt, r.size = p.Seq, p.RTT, float64(p.Size)
	}
	for len(r.recent) > 0 && r.recent[0].at <= p.At-max(r.rtt, r.period) {
		r.recent = r.recent[1:]
	}
	r.recent, r.unreported = append(r.recent, arrival{p.At, p.Size}), true
	events := r.events
	r.findLosses(p)
	if p.Marked {
		r.congested(p.Seq, p.At)
	}
	switch {
	case first: // one packet gives no rate (6.3)
		r.period, r.unreported = r.rtt, false
		return Report{LossEventRate: r.lossEventRate(), LossEvents: r.events}, true
	case r.events == events && p.At < r.reportedAt+r.period:
		return Report{}, false
	}
	return r.Expire(p.At), true
}

// Timer returns when to call [Receiver.Expire], if a packet has come since the last report.
func (r *Receiver) Timer() (at time.Duration, waiting bool) {
	return r.reportedAt + r.period, r.unreported
}

// Expire returns a report and restarts the feedback timer (6.2).
func (r *Receiver) Expire(now time.Duration) Report {
	rate := r.receiveRate(now)
	r.peakRate = max(r.peakRate, rate)
	r.reportedAt, r.period, r.unreported = now, r.rtt, false
	return Report{ReceiveRate: rate, LossEventRate: r.lossEventRate(), LossEvents: r.events}
}

// receiveRate is over the last round trip, also for an early or a late report. So
// it is at least a packet a round trip, however slowly the sender sends.
func (r *Receiver) receiveRate(now time.Duration) float64 {
	window := cmp.Or(r.period, r.rtt)
	if window == 0 {
		return 0
	}
	bytes := 0
	for _, a := range r.recent {
		if a.at > now-window {
			bytes += a.size
		}
	}
	return max(float64(bytes), r.size) / window.Seconds()
}

// findLosses gives each lost packet a time between those of its neighbours (5.1, 5.2).
func (r *Receiver) findLosses(p Packet) {
	i, duplicate := slices.BinarySearchFunc(r.ahead, p.Seq, func(a Packet, seq int64) int { return cmp.Compare(a.Seq, seq) })
	if duplicate || p.Seq <= r.settled.Seq {
		return
	}
	r.ahead = slices.Insert(r.ahead, i, p)
	for len(r.ahead) >= reorderLimit || len(r.ahead) > 0 && r.ahead[0].Seq == r.settled.Seq+1 {
		before, after := r.settled, r.ahead[0]
		gap := float64(after.At-before.At) / float64(after.Seq-before.Seq)
		for seq := before.Seq + 1; seq < after.Seq; seq++ {
			r.congested(seq, before.At+time.Duration(gap*float64(seq-before.Seq)))
		}
		r.settled, r.ahead = after, slices.Delete(r.ahead, 0, 1)
	}
}

// congested starts a loss event, unless the last one began within a round trip.
func (r *Receiver) congested(seq int64, at time.Duration) {
	interval := float64(seq - r.eventSeq)
	if len(r.intervals) == 0 {
		interval = r.firstInterval(at)
	} else if seq <= r.eventSeq || at <= r.eventAt+r.rtt {
		return
	}
	r.intervals = slices.Insert(r.intervals[:min(len(r.intervals), len(weights)-1)], 0, interval)
	r.eventSeq, r.eventAt = seq, at
	r.events++
}

// firstInterval is the one that would allow the highest rate received so far,
// and at least a packet every two round trips (6.3.1).
func (r *Receiver) firstInterval(now time.Duration) float64 {
	rtt := cmp.Or(r.rtt, time.Second)
	rate := cmp.Or(r.peakRate, r.receiveRate(now))
	return 1 / lossRateFor(r.size, rtt, max(rate, 0.5*r.size/rtt.Seconds()))
}

// lossEventRate counts the open interval only if that lowers the rate (5.4).
func (r *Receiver) lossEventRate() float64 {
	if len(r.intervals) == 0 {
		return 0
	}
	var withOpen, closedOnly, total float64
	newer := float64(r.highest - r.eventSeq + 1)
	for i, interval := range r.intervals {
		withOpen += weights[i] * newer
		closedOnly += weights[i] * interval
		total += weights[i]
		newer = interval
	}
	return min(total/max(withOpen, closedOnly), 1)
}
