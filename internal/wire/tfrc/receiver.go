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
// is ready. It needs no timer: the first packet after a round trip brings the report.
type Receiver struct {
	started bool
	rtt     time.Duration
	size    float64
	highest int64

	// Every packet up to settled has come or is lost; ahead holds those beyond a hole, in order.
	settled Packet
	ahead   []Packet

	events     uint16
	eventSeq   int64
	eventAt    time.Duration
	intervals  []float64 // the closed ones, newest first
	bytes      int64
	reports    [2]tally // at the last report, and at least a round trip before the next
	peakRate   float64
	reportedAt time.Duration
}

type tally struct {
	at    time.Duration
	bytes int64
}

// Receive takes a packet, and returns a report if one is due (6.1).
func (r *Receiver) Receive(p Packet) (Report, bool) {
	if !r.started {
		*r = Receiver{started: true, highest: p.Seq - 1, settled: Packet{Seq: p.Seq - 1, At: p.At}, reportedAt: p.At}
		r.reports = [2]tally{{p.At, int64(p.Size)}, {p.At, int64(p.Size)}}
	}
	first := r.bytes == 0
	r.bytes += int64(p.Size)
	if p.Seq > r.highest {
		r.highest, r.rtt, r.size = p.Seq, p.RTT, float64(p.Size)
	}
	events := r.events
	r.findLosses(p)
	if p.Marked {
		r.congested(p.Seq, p.At)
	}
	if !first && r.events == events && p.At-r.reportedAt < r.rtt {
		return Report{}, false
	}
	rate := r.receiveRate(p.At)
	r.peakRate, r.reportedAt = max(r.peakRate, rate), p.At
	if p.At-r.reports[0].at >= r.rtt {
		r.reports = [2]tally{{p.At, r.bytes}, r.reports[0]}
	}
	return Report{ReceiveRate: rate, LossEventRate: r.lossEventRate(), LossEvents: r.events}, true
}

// receiveRate measures over a round trip or more, also for the early report of a loss.
func (r *Receiver) receiveRate(now time.Duration) float64 {
	from := r.reports[0]
	if now-from.at < r.rtt {
		from = r.reports[1]
	}
	if now <= from.at {
		return 0
	}
	return float64(r.bytes-from.bytes) / (now - from.at).Seconds()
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
