package tfrc

import (
	"math"
	"slices"
	"testing"
	"time"
)

const (
	ms   = time.Millisecond
	size = 1000
	rtt  = 100 * ms
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

func TestEquation(t *testing.T) {
	// At p = 0.01: 1000 / (0.1 × (0.0816497 + 12 × 0.0612372 × 0.01 × 1.0032)).
	for p, want := range map[float64]float64{0.01: 112332, 0.1: 17701, 1: 41.099} {
		near(t, "the rate", equation(size, rtt, p), want, 1e-4)
		near(t, "its inverse", lossRateFor(size, rtt, want), p, 1e-3)
	}
}

// feed sends a packet every 10 ms in the given order, and returns the last report.
func feed(r *Receiver, marked int64, seqs ...int64) (last Report) {
	for _, seq := range seqs {
		if report, due := r.Receive(Packet{Seq: seq, At: time.Duration(seq) * 10 * ms, Size: size, RTT: rtt, Marked: seq == marked}); due {
			last = report
		}
	}
	return last
}

func upTo(n int64, lost ...int64) (seqs []int64) {
	for seq := range n {
		if !slices.Contains(lost, seq) {
			seqs = append(seqs, seq)
		}
	}
	return seqs
}

func TestWhatMakesALossEvent(t *testing.T) {
	for name, c := range map[string]struct {
		seqs   []int64
		marked int64
		events uint16
	}{
		"no loss":                 {upTo(100), -1, 0},
		"two later packets":       {upTo(53, 50), -1, 0},
		"three later packets":     {upTo(54, 50), -1, 1},
		"reordered, duplicated":   {[]int64{0, 2, 3, 3, 1, 1, 4, 5, 6}, -1, 0},
		"within a round trip":     {upTo(100, 50, 51, 60), -1, 1},
		"beyond a round trip":     {upTo(100, 50, 61), -1, 2},
		"an outage of 3½":         {[]int64{0, 1, 37, 38, 39}, -1, 4},
		"a mark, at once":         {upTo(51), 50, 1},
		"a mark beside a loss":    {upTo(100, 50), 52, 1},
		"a start at a later span": {[]int64{500, 501, 502, 503}, -1, 0},
	} {
		if r := feed(new(Receiver), c.marked, c.seqs...); r.LossEvents != c.events || (r.LossEventRate > 0) != (c.events > 0) {
			t.Errorf("%s: %+v, want %d events", name, r, c.events)
		}
	}
}

func TestAverageLossInterval(t *testing.T) {
	// The last eight closed intervals, newest first, are 20, 30, ..., 90.
	lost := []int64{100, 200, 290, 370, 440, 500, 550, 590, 620, 640}
	r := feed(new(Receiver), -1, upTo(644, lost...)...)
	near(t, "the mean with a short open interval", 1/r.LossEventRate, (20+30+40+50+0.8*60+0.6*70+0.4*80+0.2*90)/6, 1e-9)
	var long Receiver
	feed(&long, -1, upTo(1640, lost...)...)
	near(t, "the mean with a long one", 1/long.lossEventRate(), (1000+20+30+40+0.8*50+0.6*60+0.4*70+0.2*80)/6, 1e-9)
}

func TestFirstLossKeepsTheReceiveRate(t *testing.T) {
	r := feed(new(Receiver), -1, upTo(504, 500)...)
	near(t, "the equation's rate", equation(size, rtt, r.LossEventRate), 100e3, 1e-3)
	near(t, "the receive rate", r.ReceiveRate, 100e3, 0.1)
}

func TestReportsComeOnceARoundTrip(t *testing.T) {
	var r Receiver
	for seq := range int64(100) {
		if _, due := r.Receive(Packet{Seq: seq, At: time.Duration(seq) * 10 * ms, Size: size, RTT: rtt}); due != (seq%10 == 0) {
			t.Fatalf("packet %d: report due is %v", seq, due)
		}
	}
}

func TestSparseFlowIsMeasuredOverOneRoundTrip(t *testing.T) {
	var r Receiver
	for seq := range int64(5) {
		report, due := r.Receive(Packet{Seq: seq, At: time.Duration(seq) * time.Second, Size: size, RTT: rtt})
		if want := float64(min(seq, 1)) * 10_000; !due || report.ReceiveRate != want {
			t.Fatalf("packet %d: due is %v, with %v B/s; want %v", seq, due, report.ReceiveRate, want)
		}
	}
}

func TestTimerReportsTheEndOfABurst(t *testing.T) {
	var r Receiver
	feed(&r, -1, upTo(15)...)
	at, waiting := r.Timer()
	if !waiting || at != 2*rtt {
		t.Fatalf("the timer is at %v (%v), want %v", at, waiting, 2*rtt)
	}
	near(t, "the rate of four packets", r.Expire(at).ReceiveRate, 40_000, 1e-9)
	if _, waiting := r.Timer(); waiting {
		t.Error("a report is due with no packet since the last")
	}
}

// A path joins a sender and a receiver by a fixed delay.
type path struct {
	sender   *Sender
	receiver Receiver
	now      time.Duration
	seq      int64
	reports  []returning
}

type returning struct {
	sent time.Duration
	Report
}

// run returns the mean rate sent over the time.
func (p *path) run(d time.Duration, lose func(seq int64) bool) float64 {
	first, end := p.seq, p.now+d
	for p.now < end {
		if next := max(p.sender.Next(), p.now); len(p.reports) == 0 || next < p.reports[0].sent+rtt {
			if p.now = next; !p.sender.Send(p.now) {
				continue
			}
			if p.seq++; lose(p.seq) {
				continue
			}
			if r, due := p.receiver.Receive(Packet{Seq: p.seq, At: p.now + rtt/2, Size: size, RTT: p.sender.RTT()}); due {
				p.reports = append(p.reports, returning{p.now, r})
			}
		} else {
			r := p.reports[0]
			p.now, p.reports = r.sent+rtt, p.reports[1:]
			p.sender.Feedback(p.now, r.sent, 0, r.Report)
		}
	}
	return float64(p.seq-first) * size / d.Seconds()
}

func every(n int64) func(int64) bool { return func(seq int64) bool { return n > 0 && seq%n == 0 } }

func TestSteadyRateIsTheEquationsOrTheCap(t *testing.T) {
	for _, c := range []struct {
		ceiling, want float64
		oneIn         int64
	}{
		{1e7, 112332, 100}, {1e7, 17701, 10}, {1e6, 1e6, 0}, {16000, 16000, 0}, {16000, 16000, 50}, {2000, 2000, 0}, {50000, 17701, 10},
	} {
		p := path{sender: NewSender(size, c.ceiling, 0)}
		p.run(time.Minute, every(c.oneIn))
		near(t, "the rate", p.run(5*time.Minute, every(c.oneIn)), c.want, 0.02)
	}
}

func TestSlowStart(t *testing.T) {
	p := path{sender: NewSender(size, 1e8, 0)}
	near(t, "the rate before feedback", p.sender.Rate(), size, 0)
	p.run(rtt, every(0))
	near(t, "the initial rate", p.sender.Rate(), 4*size/rtt.Seconds(), 1e-9)
	for range 10 {
		before := p.sender.Rate()
		if p.run(rtt, every(0)); p.sender.Rate() > 2*before {
			t.Fatalf("from %v to %v in a round trip", before, p.sender.Rate())
		}
	}
	if p.sender.Rate() < 16*40000 {
		t.Errorf("only %v after ten round trips", p.sender.Rate())
	}
}

func TestSilenceHalvesTheRateAndFeedbackRestoresIt(t *testing.T) {
	for _, oneIn := range []int64{0, 100} {
		p := path{sender: NewSender(size, 200e3, 0)}
		p.run(time.Minute, every(oneIn))
		steady := p.sender.Rate()
		p.run(10*rtt, every(1))
		near(t, "the rate after two timeouts", p.sender.Rate(), steady/4, 0.15)
		p.run(20*time.Minute, every(1))
		near(t, "the floor", p.sender.Rate(), size/64.0, 0)
		p.run(20*time.Minute, every(oneIn))
		near(t, "the rate afterwards", p.run(time.Minute, every(oneIn)), steady, 0.02)
	}
}

func TestLossWhileDataLimited(t *testing.T) {
	p := path{sender: NewSender(size, 100e3, 0)}
	p.run(10*time.Second, every(0))
	p.sender.Feedback(p.now, p.now-rtt, 0, Report{ReceiveRate: 100e3, LossEventRate: 1e-4, LossEvents: 1})
	near(t, "the rate", p.sender.Rate(), 85e3, 1e-9)
}
