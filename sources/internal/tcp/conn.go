package tcp

import (
	"container/heap"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// Endless, as the length of a write, keeps a sender busy for good.
const Endless = math.MaxInt64 / 4

// A Conn is both ends of one connection. It lasts until Close or Abort, however
// long the network fails. After either, do not use it: the flow reuses it once it has ended.
type Conn struct {
	// Delivered, if set, is called when more bytes have reached the receiver
	// in order, with their total. It may dial, write, close and abort.
	Delivered func(total int64, now time.Duration)
	// Acknowledged is the same for the bytes of whose arrival the sender has heard.
	Acknowledged func(total int64, now time.Duration)

	flow *Flow
	port uint16
	// wake is never later than the first timer, and slot is the place in the flow's heap.
	wake time.Duration
	slot int
	// told and confirmed are the totals that Delivered and Acknowledged last had.
	told, confirmed int64
	// clock is what the timestamps add to the time.
	clock uint32

	sender   sender
	receiver receiver
}

func (c *Conn) open(f *Flow, port uint16) {
	board, ahead := c.sender.board, c.receiver.ahead
	*c = Conn{flow: f, port: port, wake: Never, clock: f.config.Rand.Uint32()>>2 + 1}
	board.clear()
	ahead.clear()
	c.sender.open(c, board)
	c.receiver.open(c, ahead)
}

// Write gives the sender more bytes. They wait for the handshake, if that is not over.
func (c *Conn) Write(bytes int64, now time.Duration) {
	c.sender.write(bytes, now)
	c.schedule()
}

// WriteLast is Write and Close in one, so that the FIN goes with the last bytes.
func (c *Conn) WriteLast(bytes int64, now time.Duration) {
	c.sender.closing = true
	c.Write(bytes, now)
}

// Close ends the connection when all that was written has been acknowledged. Delivered is still called.
func (c *Conn) Close(now time.Duration) { c.WriteLast(0, now) }

// Abort resets the connection. What is in flight may still be delivered.
func (c *Conn) Abort(now time.Duration) {
	c.sender.abort(now)
	c.schedule()
}

// Nudge has the receiver acknowledge now what it was going to acknowledge later, as a reply of its program would.
func (c *Conn) Nudge(now time.Duration) {
	if r := &c.receiver; r.acked < r.next {
		r.acknowledge(now)
	}
}

// Established reports whether the sender has finished its handshake.
func (c *Conn) Established() bool { return c.sender.stage == established }

func (c *Conn) deadline() time.Duration {
	return min(c.sender.timerAt, c.sender.paceAt, c.receiver.timerAt)
}

func (c *Conn) schedule() {
	if at := c.deadline(); at < c.wake {
		c.wake = at
		heap.Fix(&c.flow.waking, c.slot)
	}
}

// settle follows every packet and timer.
func (c *Conn) settle(now time.Duration) {
	if total := c.receiver.delivered; total > c.told {
		c.flow.counts.Delivered += total - c.told
		c.flow.counts.DeliveredAt = now
		if c.told = total; c.Delivered != nil {
			c.Delivered(total, now)
		}
	}
	if c.Acknowledged != nil {
		if total := min(c.sender.acked, c.sender.written); total > c.confirmed {
			c.confirmed = total
			c.Acknowledged(total, now)
		}
	}
	if c.sender.stage == ended {
		c.flow.remove(c)
	} else {
		c.schedule()
	}
}

// stamp returns a time as the timestamp option has it.
func (c *Conn) stamp(now time.Duration) uint32 { return c.clock + uint32(now/time.Millisecond) }

// age returns the time since a timestamp, to the millisecond.
func (c *Conn) age(stamp uint32, now time.Duration) time.Duration {
	return time.Duration(max(c.stamp(now)-stamp, 1)) * time.Millisecond
}

func (c *Conn) send(fromReceiver bool, h *header, now time.Duration) {
	f := c.flow
	ip := &f.ip
	*ip = ipv4.Header{Src: f.config.Src, Dst: f.config.Dst, SrcPort: c.port, DstPort: f.config.Port, TOS: f.config.DSCP << 2}
	if fromReceiver {
		ip.Src, ip.Dst, ip.SrcPort, ip.DstPort, ip.TOS = ip.Dst, ip.Src, ip.DstPort, ip.SrcPort, 0
	}
	h.stamp = c.stamp(now)
	f.config.Send(!fromReceiver, ip, h.put(&f.header, ip), now)
}

// payloadSize returns the bytes of a full segment. Two must fit the receiver's window.
func (c *Config) payloadSize() int {
	size := c.MTU - dataHeaders
	if c.MSS > 0 {
		size = min(size, c.MSS)
	}
	return min(size, c.mostWindow()/2)
}

// mostWindow returns the largest window of the receiver: by default, what the lab's hosts allow.
func (c *Config) mostWindow() int {
	const least, most = 1152, 128 << 20
	if c.Window == 0 {
		return most
	}
	return min(max(c.Window, least), most)
}
