package tfrc

import (
	"math"
	"slices"
	"time"
)

const (
	// maxBackoff is t_mbi, the longest time between packets, in seconds.
	maxBackoff = 64
	// minCredit stands in for a round trip shorter than a timer's error, as the
	// time for which a late sender may make up (4.6).
	minCredit = 10 * time.Millisecond
)

// A Sender paces packets of one size for an application that has data at a
// fixed rate. While it may send faster than that, it is data-limited.
type Sender struct {
	size, ceiling float64

	allowed  float64 // X
	rtt      time.Duration
	last     Report
	received []rateAt // X_recv_set

	doubled    time.Duration // tld
	noFeedback time.Duration // when that timer expires
	earliest   time.Duration // no packet is due before this
	// due is when the last packet was due, once started.
	due     time.Duration
	started bool
	// held is when the allowed rate last held a packet back.
	held time.Duration
}

type rateAt struct {
	rate float64
	at   time.Duration
}

// NewSender returns a sender that starts at now, with one packet a second (4.2).
func NewSender(size int, ceiling float64, now time.Duration) *Sender {
	return &Sender{
		size: float64(size), ceiling: ceiling, allowed: float64(size),
		received:   []rateAt{{math.Inf(1), now}},
		noFeedback: now + 2*time.Second, earliest: now, held: now,
	}
}

// Rate returns the rate at which packets leave.
func (s *Sender) Rate() float64 { return min(s.allowed, s.ceiling) }

// RTT returns the estimate of the round trip, or zero before the first report.
func (s *Sender) RTT() time.Duration { return s.rtt }

// Next returns when to call [Sender.Send]. A rise in the rate earns no burst.
func (s *Sender) Next() time.Duration {
	if !s.started {
		return s.earliest
	}
	return max(s.due+seconds(s.size/s.Rate()), s.earliest)
}

// Postpone gives up the packets that are due before t.
func (s *Sender) Postpone(t time.Duration) { s.earliest = max(s.earliest, t) }

// Send reports whether a packet may leave now, and if so counts it as sent.
func (s *Sender) Send(now time.Duration) bool {
	s.expire(now)
	due := s.Next()
	if due > now {
		return false
	}
	s.due, s.started = max(due, now-max(s.rtt, minCredit)), true
	if s.allowed < s.ceiling {
		s.held = now
	}
	return true
}

// Advance runs the timer for an application that paces packets of any size by
// itself, at [Sender.Rate], and calls [Sender.Paced] in place of [Sender.Send].
func (s *Sender) Advance(now time.Duration) { s.expire(now) }

// Paced takes such a packet. After an idle time, with none in flight, the wait for feedback starts anew.
func (s *Sender) Paced(now time.Duration, idle bool) {
	if s.allowed < s.ceiling {
		s.held = now
	}
	if idle && s.rtt > 0 {
		s.noFeedback = now + s.timeout()
	}
}

// Feedback takes a report (4.3) on the packet that left at sent, and that the receiver kept for delay.
func (s *Sender) Feedback(now, sent, delay time.Duration, r Report) {
	s.expire(now)
	sample := max(now-sent-delay, time.Microsecond)
	first := s.rtt == 0
	if first {
		s.rtt, s.doubled = sample, now
		s.allowed = s.initialRate()
	} else {
		s.rtt += (sample - s.rtt) / 10
	}
	worse := r.LossEvents != s.last.LossEvents || r.LossEventRate > s.last.LossEventRate
	s.last = r
	s.Postpone(now)

	// A report with no receive rate covers no interval, data-limited or not.
	dataLimited := !first && r.ReceiveRate > 0 && s.held < sent-s.rtt
	var limit float64
	switch {
	case dataLimited && worse:
		limit = s.keepHighest(now, 0.5, 0.85*r.ReceiveRate)
	case dataLimited:
		limit = 2 * s.keepHighest(now, 1, r.ReceiveRate)
	default:
		s.received = slices.DeleteFunc(s.received, func(e rateAt) bool { return e.at < now-2*s.rtt })
		// The set holds three rates at most (8.2.2).
		s.received = append(slices.Delete(s.received, 0, max(len(s.received)-2, 0)), rateAt{r.ReceiveRate, now})
		limit = 2 * s.highestReceived()
	}

	if r.LossEventRate > 0 {
		s.allow(min(s.fairRate(), limit))
	} else if now-s.doubled >= s.rtt {
		s.allow(max(min(2*s.allowed, limit), s.initialRate()))
		s.doubled = now
	}
	s.noFeedback = now + s.timeout()
}

// keepHighest scales the set, adds a rate, and leaves only the highest finite one, which it returns.
func (s *Sender) keepHighest(now time.Duration, scale, rate float64) float64 {
	for _, e := range s.received {
		if !math.IsInf(e.rate, 1) {
			rate = max(rate, scale*e.rate)
		}
	}
	s.received = append(s.received[:0], rateAt{rate, now})
	return rate
}

func (s *Sender) highestReceived() (rate float64) {
	for _, e := range s.received {
		rate = max(rate, e.rate)
	}
	return rate
}

// expire halves the rate each time that the nofeedback timer ran out up to now (4.4).
func (s *Sender) expire(now time.Duration) {
	for s.noFeedback <= now {
		if s.last.LossEventRate == 0 {
			// Halving the rate in use, as the allowed one may be far above the ceiling.
			s.allow(s.Rate() / 2)
		} else {
			s.allow(min(s.highestReceived(), s.fairRate()/2))
			s.received = append(s.received[:0], rateAt{s.allowed / 2, s.noFeedback})
		}
		s.noFeedback += s.timeout()
	}
}

func (s *Sender) allow(rate float64) { s.allowed = max(rate, s.size/maxBackoff) }

func (s *Sender) fairRate() float64 { return equation(s.size, s.rtt, s.last.LossEventRate) }

func (s *Sender) initialRate() float64 { return min(4*s.size, max(2*s.size, 4380)) / s.rtt.Seconds() }

// timeout goes by the rate in use, since reports come no faster than packets.
func (s *Sender) timeout() time.Duration {
	return max(4*s.rtt, seconds(2*s.size/s.Rate()), minCredit)
}
