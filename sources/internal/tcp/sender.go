package tcp

import (
	"cmp"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/sources/internal/congestion"
)

// A stage is a part of the life of a connection's end.
type stage uint8

const (
	listening stage = iota
	opening
	established
	aborted
	ended
)

// What a sender's one timer waits for.
type timer uint8

const (
	retransmitTimer timer = iota
	probeTimer
	reorderTimer
)

const (
	defaultInitialWindow = 10
	// linearSYNs are repeated after firstTimeout, before the timeout begins to double.
	linearSYNs = 5
	// unpacedSegments leave at once, at the start of a paced connection.
	unpacedSegments = 10
	// lingerTime is how long an aborted connection waits for its reset to arrive.
	lingerTime = time.Minute
	// senderScale and senderWindow are what the sender advertises. It receives no data.
	senderScale, senderWindow = 13, 64240
)

// A sender is the end that dials and writes.
type sender struct {
	conn    *Conn
	stage   stage
	state   congestion.State
	control congestion.Controller
	board   scoreboard

	own, peer stream
	peerScale uint8
	peerStamp uint32
	// Bytes before acked are acknowledged, before next sent, before written
	// written, and before limit within the receiver's window.
	acked, next, written, limit int64
	closing                     bool
	// ecn was negotiated, and announce sets CWR on the next new segment.
	ecn, announce bool

	rtt     rttEstimator
	timeout time.Duration
	timer   timer
	timerAt time.Duration
	// timeouts counts those since the last progress.
	timeouts int
	// Pacing holds segments until release. paceAt is set while one waits for that.
	release, paceAt time.Duration
	synAt, sentAt   time.Duration

	// In the round that ends at usageEnd, mostOut segments were outstanding, and the window was or was not full.
	usageEnd   int64
	mostOut    int
	windowFull bool
	// deliveredAt is when the last delivery became known, and firstSentAt when that segment was sent.
	deliveredAt, firstSentAt time.Duration

	recovery
	ack congestion.Ack
}

func (s *sender) open(c *Conn, board scoreboard) {
	config := &c.flow.config
	*s = sender{
		conn: c, stage: opening, board: board, control: c.flow.control(config.Rand), own: stream(config.Rand.Uint32()),
		state:   congestion.NewState(config.initialWindow(), config.payloadSize()),
		timeout: firstTimeout, paceAt: Never,
	}
	s.state.Capped = config.MaxRate > 0
}

func (c *Config) initialWindow() int { return cmp.Or(c.InitialWindow, defaultInitialWindow) }

func (s *sender) sendSYN(now time.Duration) {
	config := &s.conn.flow.config
	h := header{seq: s.own.wire(-1), flags: flagSYN, window: senderWindow, scale: senderScale, mss: uint16(s.state.Size + ipv4.TCPTimestampsLen)}
	if config.ECN {
		h.flags |= flagECE | flagCWR
	}
	if s.timeouts == 0 {
		s.synAt = now
	} else if s.timeouts >= linearSYNs && !config.Insistent {
		s.timeout = min(2*s.timeout, mostTimeout)
	}
	s.timerAt = now + s.timeout
	s.conn.send(false, &h, now)
}

func (s *sender) receive(h *header, now time.Duration) {
	switch ack := s.own.offset(h.ack, s.acked); {
	case ack > s.next || ack < s.acked: // overtaken, or of an earlier connection from this port
		if s.stage == established && ack >= 0 && ack < s.acked && h.blocks > 0 {
			s.acknowledged(h, s.acked, now)
		}
	case s.stage == aborted:
		s.conn.send(false, &header{seq: h.ack, flags: flagRST}, now)
	case h.flags&flagSYN != 0:
		s.synAcked(h, now)
	case s.stage != established:
	case h.flags&flagFIN != 0:
		s.peer++
		s.peerStamp = h.stamp
		s.sendAck(now)
		s.acked = ack
		s.leave(ended)
	default:
		s.peerStamp = h.stamp
		s.limit = max(s.limit, ack+int64(h.window)<<s.peerScale)
		s.acknowledged(h, ack, now)
	}
}

func (s *sender) synAcked(h *header, now time.Duration) {
	if s.stage == established { // the receiver has missed the answer
		s.sendAck(now)
		return
	}
	s.stage, s.peer, s.peerScale, s.peerStamp = established, stream(h.seq+1), h.scale, h.stamp
	s.limit, s.ecn = int64(h.window), h.flags&flagECE != 0
	rtt := max(now-s.synAt, 1)
	if h.echo != s.conn.stamp(s.synAt) {
		if rtt = s.conn.age(h.echo, now); s.timeouts > 1 {
			s.state.Window = 1 // RFC 5681, after a handshake that lost more than one packet
		}
	}
	s.rtt.addLeast(rtt, now)
	s.measured(rtt)
	s.timerAt, s.timeouts, s.sentAt = Never, 0, now
	s.state.IdleUntil = 1
	s.conn.flow.sending++
	s.show()
	s.sendAck(now)
	s.transmit(now)
}

func (s *sender) measured(rtt time.Duration) {
	s.rtt.add(rtt, s.acked, s.next)
	s.state.RTT, s.state.MinRTT, s.timeout = s.rtt.smoothed, s.rtt.least, s.rtt.timeout()
}

// header returns that of a segment that begins at a byte.
func (s *sender) header(offset int64) header {
	return header{seq: s.own.wire(offset), ack: s.peer.wire(0), flags: flagACK, window: senderWindow>>senderScale + 1, echo: s.peerStamp}
}

func (s *sender) sendAck(now time.Duration) {
	h := s.header(s.next)
	s.conn.send(false, &h, now)
}

func (s *sender) abort(now time.Duration) {
	if s.stage == established {
		h := s.header(s.next)
		h.flags |= flagRST
		s.conn.send(false, &h, now)
	}
	s.leave(aborted)
	s.timerAt, s.paceAt = now+lingerTime, Never
}

func (s *sender) leave(next stage) {
	if s.stage == established {
		s.conn.flow.sending--
		s.conn.flow.shown = true
	}
	s.stage = next
}

// show makes this sender's state that of its flow.
func (s *sender) show() {
	if f := s.conn.flow; s.state.RTT > 0 { // a new connection has nothing to show yet
		f.rtt, f.window, f.shown = s.state.RTT, int(s.state.Window), true
	}
}

func (s *sender) write(bytes int64, now time.Duration) {
	state := &s.state
	if s.stage == established && s.written-s.next < int64(state.Size) && s.hasRoom() && s.board.count[lost] == 0 {
		state.IdleUntil = max(state.Delivered+int64(state.InFlight), 1)
		// A window that was not used halves for each timeout (RFC 2861). A controller that paces needs no such care.
		if idle := now - s.sentAt; s.board.len() == 0 && state.Pace == 0 && idle > s.timeout {
			least := min(float64(s.conn.flow.config.initialWindow()), state.Window)
			state.Threshold = state.SafeThreshold()
			state.Window = max(math.Floor(math.Ldexp(state.Window, -int((idle-1)/s.timeout))), least)
		}
	}
	if s.written += bytes; s.stage == established {
		s.transmit(now)
	}
}

func (s *sender) wake(now time.Duration) {
	if s.paceAt <= now {
		s.paceAt = Never
		s.transmit(now)
	}
	if s.timerAt > now {
		return
	}
	switch s.timerAt = Never; {
	case s.stage == opening:
		s.timeouts++
		s.sendSYN(now)
	case s.stage == aborted:
		s.stage = ended
	case s.timer == probeTimer:
		s.probe(now)
	case s.timer == reorderTimer:
		s.reorderTimeout(now)
	default:
		s.retransmitTimeout(now)
		s.show()
	}
}

func (s *sender) hasRoom() bool { return s.board.inFlight() < int(s.state.Window) }

// unsent returns the length of the next new segment, or zero if there is none or the receiver has no room for it.
func (s *sender) unsent() int64 {
	length := min(s.written-s.next, int64(s.state.Size))
	if length < 0 || s.next+length > s.limit {
		return 0
	}
	if s.closing && s.next+length == s.written {
		length++
	}
	return length
}

// transmit sends what the windows and the pace allow: repairs first, then new data.
func (s *sender) transmit(now time.Duration) {
	fresh := false
	for s.hasRoom() {
		repair := s.board.count[lost] > 0 && s.frto != frtoSendNew
		length := s.unsent()
		if !repair && length == 0 {
			break
		}
		if s.release > now {
			s.paceAt = s.release
			break
		}
		if !repair {
			s.sendNew(length, now)
			fresh = true
			continue
		}
		i := s.board.nextLost()
		s.repair(i, now)
		if i == s.board.first && s.timer != reorderTimer || s.timerAt == Never {
			s.timer, s.timerAt = retransmitTimer, now+s.timeout
		}
	}
	full := !s.hasRoom()
	if out := s.board.len(); full || fresh && (s.acked >= s.usageEnd || !s.windowFull && out > s.mostOut) {
		s.usageEnd, s.mostOut, s.windowFull = s.next, out, full
	}
	if fresh {
		if s.timerAt == Never || s.timer == probeTimer {
			s.armRetransmit(now)
		}
		if s.timer != reorderTimer {
			s.armProbe(now, false)
		}
	}
}

// limited reports whether the window was used well enough to grow.
func (s *sender) limited() bool {
	return s.windowFull || s.state.SlowStart() && s.state.Window < float64(2*s.mostOut)
}

func (s *sender) sendNew(length int64, now time.Duration) {
	if s.board.len() == 0 {
		s.deliveredAt, s.firstSentAt = now, now
	}
	if s.board.inFlight() == 0 {
		s.control.Signal(&s.state, congestion.Resume, now)
	}
	s.next += length
	g := s.board.push()
	g.end, g.length, g.fate, g.resent = s.next, int32(length), flying, false
	s.board.count[flying]++
	s.send(s.board.next-1, now)
}

// send puts a segment on the wire, for the first time or again.
func (s *sender) send(i int64, now time.Duration) {
	state, g := &s.state, s.board.at(i)
	state.Sent++
	state.InFlight = s.board.inFlight()
	g.serial, g.sentAt, s.sentAt = state.Sent, now, now
	g.delivered, g.deliveredAt, g.firstSentAt, g.idle = state.Delivered, s.deliveredAt, s.firstSentAt, state.IdleUntil != 0
	*s.board.sent.push() = transmission{i, g.serial}

	h := s.header(g.start())
	h.payload = int(g.length)
	if g.end > s.written {
		h.flags |= flagFIN
		h.payload--
	}
	if h.payload > 0 {
		s.conn.flow.counts.Segments++
		if g.end >= s.written {
			h.flags |= flagPSH
		}
		if s.ecn && !g.resent {
			if h.ecn = ect0; s.announce {
				h.flags, s.announce = h.flags|flagCWR, false
			}
		}
	}
	if (state.Pace > 0 || state.Capped) && state.Sent >= unpacedSegments {
		// A segment that left late makes up for half of its gap at most.
		gap := time.Duration(float64(h.payload) / s.pace() * float64(time.Second))
		s.release = max(now, s.release) + gap - min(gap/2, max(now-s.release, 0))
	}
	s.conn.send(false, &h, now)
}

// pace returns the payload bytes a second of a sender that paces.
func (s *sender) pace() float64 {
	state := &s.state
	pace := state.Pace
	if !state.Capped {
		return pace
	}
	if pace == 0 {
		gain := 1.2
		if state.Window < state.Threshold/2 {
			gain = 2
		}
		pace = gain * max(state.Window, float64(s.board.len())) * float64(state.Size) / state.RTT.Seconds()
	}
	return min(pace, s.conn.flow.config.MaxRate/8*float64(state.Size)/float64(state.Size+dataHeaders))
}
