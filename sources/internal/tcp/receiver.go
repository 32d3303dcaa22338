package tcp

import (
	"math/bits"
	"slices"
	"sort"
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

const (
	leastAckDelay = 40 * time.Millisecond
	mostAckDelay  = 200 * time.Millisecond
	// quickAcks are sent without delay at the start, after a pause and after a duplicate.
	quickAcks = 16
	// After three duplicate acknowledgements, further ones are merged: up to mostMerged, for up to mostMergeDelay.
	mostMerged     = 44
	mostMergeDelay = time.Millisecond
	// firstWindow is the most that a SYN can offer.
	firstWindow = 65535
	mostSYNACKs = 6
)

// A receiver is the end that listens. Its program reads at once, and closes when the sender has.
type receiver struct {
	conn      *Conn
	stage     stage
	own, peer stream
	size      int64 // of a full segment
	// Bytes before next have come in order, and those before acked are acknowledged.
	// A FIN counts in both, as the byte before finEnd, but not in delivered.
	next, acked, delivered, finEnd int64
	ahead                          blocks
	duplicate                      block
	peerStamp                      uint32
	window, mostWindow             int64
	scale                          uint8
	// ecn was negotiated, and echoing sets ECE until CWR comes.
	ecn, echoing bool

	// rtt is the handshake's: the timers of a receiver know no other.
	rtt               time.Duration
	synAcks           int
	synAckAt, dataAt  time.Duration
	ackDelay, timerAt time.Duration
	quick             int
	tuning            tuning
	// repeats counts the acknowledgements of next, and merged those held back.
	repeats, merged int
}

func (r *receiver) open(c *Conn, ahead blocks) {
	config := &c.flow.config
	*r = receiver{
		conn: c, own: stream(config.Rand.Uint32()), ahead: ahead, timerAt: Never,
		size: int64(config.payloadSize()), mostWindow: int64(config.mostWindow()),
	}
	r.window = min(r.mostWindow, firstWindow)
	if r.window > r.size {
		r.window -= r.window % r.size
	}
	r.tuning = newTuning(r.window, r.mostWindow, r.size)
	r.scale = uint8(max(bits.Len64(uint64(r.mostWindow))-16, 0))
}

func (r *receiver) receive(h *header, now time.Duration) {
	if h.flags&flagSYN != 0 {
		if r.stage <= opening && h.seq == r.conn.sender.own.wire(-1) { // not of an earlier connection from this port
			r.stage, r.peer, r.peerStamp, r.ecn = opening, stream(h.seq+1), h.stamp, h.flags&flagECE != 0
			r.sendSYNACK(now)
		}
		return
	}
	if h.flags&flagRST != 0 {
		if r.conn.sender.stage == aborted {
			r.conn.sender.stage = ended
		}
		return
	}
	if r.stage == listening || h.ack != r.own.wire(0) {
		return
	}
	if r.stage == opening {
		r.stage, r.timerAt, r.rtt = established, Never, r.conn.age(h.echo, now)
		if r.synAcks == 1 {
			r.rtt = now - r.synAckAt
		}
	}
	if h.payload > 0 || h.flags&flagFIN != 0 {
		r.data(h, now)
	}
}

func (r *receiver) sendSYNACK(now time.Duration) {
	h := header{
		seq: r.own.wire(-1), ack: r.peer.wire(0), flags: flagSYN | flagACK, echo: r.peerStamp,
		window: uint16(r.window), scale: r.scale, mss: uint16(r.conn.flow.config.MTU - ipv4.TCPOverhead),
	}
	if r.ecn {
		h.flags |= flagECE
	}
	if r.timerAt = Never; r.synAcks+1 < mostSYNACKs {
		r.timerAt = now + firstTimeout<<r.synAcks
	}
	r.synAcks, r.synAckAt = r.synAcks+1, now
	r.conn.send(true, &h, now)
}

func (r *receiver) data(h *header, now time.Duration) {
	got := block{from: r.peer.offset(h.seq, r.next)}
	if got.to = got.from + int64(h.payload); h.flags&flagFIN != 0 {
		got.to++
		r.finEnd = got.to
	}
	if got.from <= r.acked && int32(h.stamp-r.peerStamp) > 0 {
		r.peerStamp = h.stamp
	}
	urgent := r.ecn && r.takeECN(h)
	switch {
	case got.to <= r.next:
		r.duplicate, r.quick = got, quickAcks
	case got.from > r.next:
		if !r.ahead.add(got) {
			r.duplicate, urgent = got, true
		}
	default:
		// A short or pushed segment is acknowledged as soon as the program has read it.
		urgent = urgent || r.ahead.len() > 0 || h.flags&(flagPSH|flagFIN) != 0
		r.next, r.repeats = r.ahead.join(got.to), 0
		if r.delivered = r.next; r.next == r.finEnd {
			r.delivered--
		}
		r.window = min(r.window+2*r.size, r.mostWindow)
		r.learnPace(now)
		if h.echo != r.tuning.echo {
			r.tuning.measure(h.echo, r.conn.age(h.echo, now))
		}
		if r.tuning.grows(r.next, r.size, now) {
			r.quick |= 1 // as in Linux, this also keeps the first quick acknowledgements from running out
		}
	}
	switch {
	case urgent || r.quick > 0 || r.next-r.acked > r.size:
		r.acknowledge(now)
	case r.ahead.len() == 0:
		r.timerAt = min(r.timerAt, now+min(r.ackDelay, max(r.rtt, leastAckDelay), mostAckDelay))
	case r.repeats < 3 || r.merged >= mostMerged || r.merged > 0 && r.ahead.unreported > 2:
		r.repeats++
		r.acknowledge(now)
	default:
		r.merged++
		r.timerAt = min(r.timerAt, now+min(r.rtt/20, mostMergeDelay))
	}
}

// takeECN follows RFC 3168, and reports whether the segment needs an answer at once.
func (r *receiver) takeECN(h *header) bool {
	if h.flags&flagCWR != 0 {
		r.echoing = false
	}
	if h.ecn == ce && !r.echoing || h.ecn == 0 { // a retransmission is not ECN-capable
		r.quick = max(r.quick, 2)
	}
	r.echoing = r.echoing || h.ecn == ce
	return h.flags&flagCWR != 0
}

// learnPace fits the delay of acknowledgements to the gaps between segments.
func (r *receiver) learnPace(now time.Duration) {
	switch gap := now - r.dataAt; {
	case r.ackDelay == 0:
		r.ackDelay, r.quick = leastAckDelay, r.quickAcks()
	case gap <= leastAckDelay/2:
		r.ackDelay = r.ackDelay/2 + leastAckDelay/2
	case gap < r.ackDelay:
		r.ackDelay = min(r.ackDelay/2+gap, r.timeout())
	case gap > r.timeout():
		r.quick = max(r.quick, r.quickAcks())
	}
	r.dataAt = now
}

func (r *receiver) quickAcks() int { return int(min(max(r.window/(2*r.size), 2), quickAcks)) }

func (r *receiver) timeout() time.Duration { return r.rtt + max(2*r.rtt, leastTimeout) }

func (r *receiver) wake(now time.Duration) {
	switch {
	case r.timerAt > now:
	case r.stage == opening:
		r.sendSYNACK(now)
	default:
		if r.merged == 0 { // the second segment never came
			r.ackDelay = min(2*r.ackDelay, r.timeout())
		}
		r.acknowledge(now)
	}
}

func (r *receiver) acknowledge(now time.Duration) {
	h := header{seq: r.own.wire(0), ack: r.peer.wire(r.next), flags: flagACK, echo: r.peerStamp}
	h.window = uint16(min((r.window+1<<r.scale-1)>>r.scale, firstWindow))
	if r.echoing {
		h.flags |= flagECE
	}
	if r.finEnd != 0 && r.next == r.finEnd {
		h.flags |= flagFIN
	}
	report := func(b block) {
		if b.to != 0 && h.blocks < maxBlocks {
			h.sack[h.blocks] = [2]uint32{r.peer.wire(b.from), r.peer.wire(b.to)}
			h.blocks++
		}
	}
	if report(r.duplicate); r.ahead.len() > 0 {
		for _, b := range r.ahead.recent {
			report(b)
		}
	}
	r.acked, r.duplicate, r.timerAt, r.merged, r.quick, r.ahead.unreported = r.next, block{}, Never, 0, max(r.quick-1, 0), 0
	r.conn.send(true, &h, now)
}

// A block is the bytes from one offset up to another. The zero block is none.
type block struct{ from, to int64 }

// blocks are what has arrived beyond a hole.
type blocks struct {
	// all[first:] are in order, and do not touch.
	all   []block
	first int
	// recent are those that changed last, the latest first. unreported of them have changed since the last acknowledgement.
	recent     [maxBlocks + 1]block
	unreported int
}

func (s *blocks) len() int { return len(s.all) - s.first }
func (s *blocks) clear()   { *s = blocks{all: s.all[:0]} }

// add reports false if the bytes were there already. Segments never overlap in part.
func (s *blocks) add(b block) (fresh bool) {
	i := s.first + sort.Search(s.len(), func(i int) bool { return s.all[s.first+i].to >= b.from })
	j := i
	for fresh = true; j < len(s.all) && s.all[j].from <= b.to; j++ {
		fresh = fresh && (s.all[j].from > b.from || s.all[j].to < b.to)
		b = block{min(b.from, s.all[j].from), max(b.to, s.all[j].to)}
	}
	s.all = slices.Replace(s.all, i, j, b)
	if latest := s.recent[0]; s.unreported == 0 || latest.from < b.from || latest.to > b.to {
		s.unreported++
	}
	s.forget(b)
	copy(s.recent[1:], s.recent[:])
	s.recent[0] = b
	return fresh
}

// join returns where the bytes in order end, now that they reach next.
func (s *blocks) join(next int64) int64 {
	if s.len() == 0 || s.all[s.first].from > next {
		return next
	}
	b := s.all[s.first]
	s.forget(b)
	if s.first++; s.first > s.len() {
		s.all, s.first = s.all[:copy(s.all, s.all[s.first:])], 0
	}
	return b.to
}

// forget removes from recent what lies within b.
func (s *blocks) forget(b block) {
	_ = slices.DeleteFunc(s.recent[:], func(r block) bool { return r.from >= b.from && r.to <= b.to })
}
