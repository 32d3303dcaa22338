package congestion

import (
	"math"
	"math/rand/v2"
	"time"
)

// BBR is version 1, which Linux has (Cardwell et al., ACM Queue 14, 2016, and
// draft-cardwell-iccrg-bbr-congestion-control-00). It paces at the best recent
// delivery rate, and keeps twice the path's worth of packets in flight at most.
// Rates are in packets a second.
type BBR struct {
	rand *rand.Rand
	mode bbrMode

	// A round ends when a packet sent at or after roundEnd deliveries arrives.
	round, roundEnd int64
	newRound        bool
	// rates holds the best delivery rate of each recent round, and best the best of them.
	rates     [bbrRateRounds]float64
	rateRound int64
	best      float64

	leastRTT, leastRTTAt time.Duration
	// Startup ends after three rounds that did not beat fullRate by a quarter.
	full       bool
	fullRate   float64
	flatRounds int

	step   int // in bbrCycle
	stepAt time.Duration
	// probeUntil, if not zero, is the earliest end of a probe for the round trip.
	probeUntil  time.Duration
	probedRound bool

	// saved is the window before a repair or a probe shrank it.
	saved                       float64
	phase                       Phase
	conserving, resumed, hasRTT bool

	bursts  ackBursts
	policer policer
}

type bbrMode uint8

const (
	bbrStartup bbrMode = iota
	bbrDrain
	bbrProbeRate
	bbrProbeRTT
)

const (
	bbrStartupGain = 2 / math.Ln2
	bbrRateRounds  = 11 // the present one and ten before it
	bbrLeastWindow = 4
	bbrRTTLife     = 10 * time.Second
	bbrProbeTime   = 200 * time.Millisecond
)

var bbrCycle = [...]float64{1.25, 0.75, 1, 1, 1, 1, 1, 1}

// NewBBR returns a controller that draws the start of each gain cycle from r.
func NewBBR(r *rand.Rand) *BBR { return &BBR{rand: r} }

// Acked implements [Controller].
func (b *BBR) Acked(s *State, a *Ack) {
	b.measureRate(s, a)
	b.bursts.measure(s, a, b.rate(), b.newRound)
	if b.mode == bbrProbeRate && b.stepIsOver(s, a) {
		b.step, b.stepAt = (b.step+1)%len(bbrCycle), a.Now
	}
	b.leaveStartup(s, a)
	b.measureRTT(s, a)
	pace, window := b.gains()
	b.setPace(s, pace)
	b.setWindow(s, a, window)
}

// Signal implements [Controller].
func (b *BBR) Signal(s *State, e Event, now time.Duration) {
	switch e {
	case Loss, Echo:
		b.save(s)
	case Timeout:
		if s.Phase == Open {
			b.save(s)
		}
		s.Window = float64(s.InFlight + 1)
		b.phase, b.fullRate, b.newRound = TimedOut, 0, true
		b.watchPolicer(s, &Ack{Now: now, Lost: 1})
	case Undo:
		b.fullRate, b.flatRounds, b.policer = 0, 0, policer{}
	case Resume:
		b.resume(s, now)
	case Recovered:
	}
}

func (b *BBR) resume(s *State, now time.Duration) {
	if !b.hasRTT && b.leastRTT == 0 {
		b.leastRTT, b.leastRTTAt = s.MinRTT, now
		b.setPace(s, bbrStartupGain)
	}
	if s.IdleUntil == 0 {
		return
	}
	b.resumed, b.bursts.since, b.bursts.delivered = true, now, 0
	switch b.mode {
	case bbrProbeRate:
		b.setPace(s, 1)
	case bbrProbeRTT:
		b.endProbe(s, now)
	default:
	}
}

func (b *BBR) rate() float64 {
	if b.policer.found {
		return b.policer.rate
	}
	return b.best
}

func (b *BBR) gains() (pace, window float64) {
	switch {
	case b.mode == bbrStartup:
		return bbrStartupGain, bbrStartupGain
	case b.mode == bbrDrain:
		return 1 / bbrStartupGain, bbrStartupGain
	case b.mode == bbrProbeRTT:
		return 1, 1
	case b.policer.found:
		return 1, 2
	}
	return bbrCycle[b.step], 2
}

func (b *BBR) measureRate(s *State, a *Ack) {
	if b.newRound = false; a.Rate.Interval <= 0 {
		return
	}
	if a.Rate.DeliveredBefore >= b.roundEnd {
		b.round, b.roundEnd, b.newRound, b.conserving = b.round+1, s.Delivered, true, false
	}
	b.watchPolicer(s, a)
	rate := float64(a.Rate.Packets) * float64(time.Second) / float64(a.Rate.Interval)
	if a.Rate.Idle && rate < b.best {
		return
	}
	if b.rateRound < b.round {
		for r := max(b.rateRound, b.round-bbrRateRounds) + 1; r <= b.round; r++ {
			b.rates[r%bbrRateRounds] = 0
		}
		b.rateRound, b.best = b.round, 0
		for _, r := range b.rates {
			b.best = max(b.best, r)
		}
	}
	slot := &b.rates[b.round%bbrRateRounds]
	*slot, b.best = max(*slot, rate), max(b.best, rate)
}

func (b *BBR) watchPolicer(s *State, a *Ack) {
	if !b.policer.found {
		b.policer.watch(s, a, b.newRound)
	} else if b.mode == bbrProbeRate && b.newRound && b.policer.expires() {
		b.beginCycle(a.Now)
	}
}

func (b *BBR) beginCycle(now time.Duration) {
	// Any step but the one that drains what the first has queued.
	b.mode, b.step, b.stepAt = bbrProbeRate, (2+b.rand.IntN(len(bbrCycle)-1))%len(bbrCycle), now
}

func (b *BBR) stepIsOver(s *State, a *Ack) bool {
	lasted := a.Now-b.stepAt > b.leastRTT
	switch gain, _ := b.gains(); {
	case gain > 1:
		return lasted && (a.Lost > 0 || b.inNetwork(s, a, a.InFlightBefore) >= b.padded(s, b.pathPackets(b.best, gain)))
	case gain < 1:
		return lasted || b.inNetwork(s, a, a.InFlightBefore) <= b.padded(s, b.pathPackets(b.best, 1))
	}
	return lasted
}

func (b *BBR) leaveStartup(s *State, a *Ack) {
	if !b.full && b.newRound && !a.Rate.Idle {
		if b.flatRounds++; b.best >= 1.25*b.fullRate {
			b.fullRate, b.flatRounds = b.best, 0
		}
		b.full = b.flatRounds >= 3
	}
	if b.mode == bbrStartup && b.full {
		b.mode = bbrDrain
	}
	if b.mode == bbrDrain && b.inNetwork(s, a, s.InFlight) <= b.padded(s, b.pathPackets(b.best, 1)) {
		b.beginCycle(a.Now)
	}
}

// measureRTT keeps the least round trip, and empties the queue to measure it anew when it is old.
func (b *BBR) measureRTT(s *State, a *Ack) {
	old := a.Now-b.leastRTTAt > bbrRTTLife
	if a.RTT > 0 && (a.RTT < b.leastRTT || b.leastRTT == 0 || old) {
		b.leastRTT, b.leastRTTAt = a.RTT, a.Now
	}
	if old && !b.resumed && b.mode != bbrProbeRTT {
		b.mode, b.probeUntil = bbrProbeRTT, 0
		b.save(s)
	}
	if b.mode == bbrProbeRTT {
		s.IdleUntil = max(s.Delivered+int64(s.InFlight), 1)
		if b.probeUntil == 0 && s.InFlight <= bbrLeastWindow {
			b.probeUntil, b.probedRound, b.roundEnd = a.Now+bbrProbeTime, false, s.Delivered
		} else if b.probeUntil != 0 {
			if b.probedRound = b.probedRound || b.newRound; b.probedRound {
				b.endProbe(s, a.Now)
			}
		}
	}
	b.resumed = b.resumed && a.Rate.Packets == 0
}

func (b *BBR) endProbe(s *State, now time.Duration) {
	if b.probeUntil == 0 || now <= b.probeUntil {
		return
	}
	b.leastRTTAt, s.Window, b.mode = now, max(s.Window, b.saved), bbrStartup
	if b.full {
		b.beginCycle(now)
	}
}

func (b *BBR) save(s *State) {
	if b.phase < Repairing && b.mode != bbrProbeRTT {
		b.saved = 0
	}
	b.saved = max(b.saved, s.Window)
}

func (b *BBR) setPace(s *State, gain float64) {
	const margin = 0.99 // lets a queue drain slowly
	if !b.hasRTT && s.RTT > 0 {
		b.hasRTT, s.Pace = true, margin*bbrStartupGain*s.Window*float64(s.Size)/s.RTT.Seconds()
	}
	if pace := margin * gain * b.rate() * float64(s.Size); b.full || pace > s.Pace {
		s.Pace = pace
	}
}

func (b *BBR) setWindow(s *State, a *Ack, gain float64) {
	if a.Delivered > 0 {
		s.Window = b.grow(s, a, gain)
	}
	if b.mode == bbrProbeRTT {
		s.Window = min(s.Window, bbrLeastWindow)
	}
}

func (b *BBR) grow(s *State, a *Ack, gain float64) float64 {
	delivered, window := float64(a.Delivered), max(s.Window-float64(a.Lost), 1)
	if s.Phase == Repairing && b.phase != Repairing {
		// For one round, send only as much as arrives.
		b.conserving, b.roundEnd, window = true, s.Delivered, 0
	} else if b.phase >= Repairing && s.Phase < Repairing {
		b.conserving, window = false, max(window, b.saved)
	}
	if b.phase = s.Phase; b.conserving {
		return max(window, float64(s.InFlight)+delivered)
	}
	target := b.pathPackets(b.rate(), gain)
	if b.full {
		target += min(b.bursts.most(), math.Floor(b.rate()/10))
	}
	if target = b.padded(s, target); b.full {
		window = min(window+delivered, target)
	} else if window < target || s.Delivered < 10 {
		window += delivered
	}
	return max(window, bbrLeastWindow)
}

// pathPackets returns what the path holds without a queue, times gain.
func (b *BBR) pathPackets(rate, gain float64) float64 {
	if b.leastRTT == 0 {
		return 10
	}
	return math.Ceil(rate * gain * float64(b.leastRTT) * 1e-9)
}

// padded adds room for the hosts' batches, and rounds up to the pairs that are acknowledged together.
func (b *BBR) padded(s *State, packets float64) float64 {
	n := int(packets) + 3*sendQuantum(s)
	n += n & 1
	if b.mode == bbrProbeRate && b.step == 0 {
		n += 2
	}
	return float64(n)
}

// sendQuantum is the packets of about a millisecond.
func sendQuantum(s *State) int {
	if s.Pace < 1.2e6/8 {
		return 1
	}
	return max(min(int(s.Pace)/1024, 64<<10)/s.Size, 2)
}

// inNetwork returns what will be left of inFlight when the next packet may go.
func (b *BBR) inNetwork(s *State, a *Ack, inFlight int) float64 {
	if gain, _ := b.gains(); gain > 1 {
		inFlight += sendQuantum(s)
	}
	return max(float64(inFlight)-math.Floor(b.rate()*max(a.Release-a.Now, 0).Seconds()), 0)
}

// ackBursts measures by how many packets acknowledgements run ahead of the rate.
// The window needs that much more, to keep sending through the silences between.
type ackBursts struct {
	since     time.Duration
	delivered float64
	// excess has the most of this period of five rounds, and of the last.
	excess [2]float64
	rounds int
}

func (k *ackBursts) most() float64 { return max(k.excess[0], k.excess[1]) }

func (k *ackBursts) measure(s *State, a *Ack, rate float64, newRound bool) {
	if a.Delivered == 0 || a.Rate.Interval <= 0 {
		return
	}
	if newRound {
		if k.rounds++; k.rounds == 5 {
			k.excess, k.rounds = [2]float64{0, k.excess[0]}, 0
		}
	}
	expected := math.Floor(rate * float64(a.Now-k.since) * 1e-9)
	if k.delivered <= expected || k.delivered >= 1<<20 {
		k.since, k.delivered, expected = a.Now, 0, 0
	}
	k.delivered += float64(a.Delivered)
	k.excess[0] = max(k.excess[0], min(k.delivered-expected, s.Window))
}

// A policer is suspected when two periods in a row lose a fifth of their packets
// and deliver at one rate. BBR then keeps to that rate for 48 rounds.
type policer struct {
	watching, found bool
	rate            float64
	// The present period began at since, with these counts.
	since           time.Duration
	delivered, lost int64
	rounds          int
}

func (p *policer) begin(s *State, now time.Duration) {
	p.watching, p.since, p.delivered, p.lost, p.rounds = true, now, s.Delivered, s.Lost, 0
}

func (p *policer) watch(s *State, a *Ack, newRound bool) {
	const leastRounds, mostRounds, lossShare = 4, 16, 50.0 / 256
	if !p.watching {
		if a.Lost == 0 {
			return
		}
		p.begin(s, a.Now)
	}
	if newRound {
		p.rounds++
	}
	if a.Rate.Idle || p.rounds > mostRounds {
		*p = policer{}
		return
	}
	delivered, period := float64(s.Delivered-p.delivered), a.Now-p.since
	if p.rounds < leastRounds || a.Lost == 0 || delivered == 0 || float64(s.Lost-p.lost) < lossShare*delivered || period < time.Millisecond {
		return
	}
	rate := delivered / period.Seconds()
	if apart := math.Abs(rate - p.rate); p.rate > 0 && (apart <= p.rate/8 || apart*float64(s.Size) <= 4000/8) {
		p.found, p.rate, p.rounds = true, (rate+p.rate)/2, 0
		return
	}
	p.rate = rate
	p.begin(s, a.Now)
}

// expires counts a round, and forgets the policer after the last.
func (p *policer) expires() bool {
	if p.rounds++; p.rounds < 48 {
		return false
	}
	*p = policer{}
	return true
}
