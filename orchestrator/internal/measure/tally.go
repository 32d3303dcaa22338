package measure

import (
	"cmp"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
)

// borderline is how soon after the warm-up a datagram may have been timed by its
// source and still have entered the network, by a router's clock, before.
const borderline = 5 * time.Millisecond

// A tally is one phase of one flow.
type tally struct {
	// Summed from the rows, so that samples and summary cannot disagree.
	bytes, received, lost int64
	retransmissions       int64
	bufferLimited         time.Duration

	// Summed over the beats at which a TCP sender had a round-trip time.
	rttSum, cwndSum float64
	tcpRows         int64

	sentBytes, lostBytes int64
	shed, missed         int64
	reordered            int64
	borderlineLost       int64
	jitterSum            float64
	jitterCount          int64
	delay                hist.H

	// burst is the length of the run of losses that is still open.
	burst int64
	// bursts is sorted by length. n losses give at most √(2n) lengths.
	bursts    []figures.Burst
	firstLost bool
}

// count takes a settled datagram, in the order of sending.
func (f *flow) count(d *datagram, r *row) {
	t := &f.tallies[r.phase]
	f.stayAt(d.sent).used = true
	if d.received {
		delay := d.arrived - d.sent
		r.received++
		r.delaySum += delay
		r.delayMax = max(r.delayMax, delay)
		t.delay.Add(delay)
		if t.burst > 0 {
			t.closeBurst()
		}
	} else {
		r.lost++
		if t.burst++; t.burst == 1 {
			r.bursts++
		}
		if d.sent < f.plan.Warmup+borderline && f.plan.Warmup > 0 {
			t.borderlineLost++
		}
		t.firstLost = t.firstLost || t.sentBytes == 0
		t.lostBytes += int64(d.size)
	}
	t.sentBytes += int64(d.size)
}

func (t *tally) closeBurst() {
	i, found := slices.BinarySearchFunc(t.bursts, t.burst, func(b figures.Burst, length int64) int {
		return cmp.Compare(b.Length, length)
	})
	if !found {
		t.bursts = slices.Insert(t.bursts, i, figures.Burst{Length: t.burst})
	}
	t.bursts[i].Count++
	t.burst = 0
}

func (t *tally) addRow(r *row) {
	t.bytes += r.bytes
	t.received += r.received
	t.lost += r.lost
	t.retransmissions += r.tcp.Retransmissions
	t.bufferLimited += r.tcp.BufferLimited
}

// fillDatagrams ends the tally.
func (t *tally) fillDatagrams(s *figures.Flow, active time.Duration) {
	lastLost := t.burst > 0
	if lastLost {
		t.closeBurst()
	}
	var bursts int64
	for _, b := range t.bursts {
		bursts += b.Count
	}
	sent := t.received + t.lost
	s.Sent, s.Received, s.Lost, s.Reordered = new(sent), new(t.received), new(t.lost), new(t.reordered)
	s.Loss, s.ByteLoss = new(ratio(t.lost, sent)), new(ratio(t.lostBytes, t.sentBytes))
	s.SentBps = new(ratio(8*t.sentBytes, active.Seconds()))
	s.ULP, s.CLP = new(ratio(t.lost, sent)), new(ratio(t.lost-bursts, t.lost))
	s.Bursts = t.bursts
	if sent > 0 {
		// The first datagram follows nothing, and nothing follows the last.
		s.Gilbert = &figures.Gilbert{
			P01: ratio(bursts-one(t.firstLost), t.received-one(!lastLost)),
			P11: ratio(t.lost-bursts, t.lost-one(lastLost)),
		}
	}
	if t.jitterCount > 0 {
		s.JitterMs = new(ratio(t.jitterSum, t.jitterCount) / 1e6)
	}
	s.DelayMs = delayOf(&t.delay)
}

func one(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
