// Package tcp is TCP in virtual time, after Linux. It is passive: packets and
// the time come in as arguments, and packets go out through a function.
//
// A [Flow] is the connections from one host to one port of another. A [Conn] is
// both ends of one, which learn of each other only through packets. Data goes
// one way, from the end that dials, and is never stored: a packet is its headers.
//
// A byte's way is Write, sender.transmit, receiver.data, receiver.acknowledge
// and sender.acked, with recovery.go for what is lost.
package tcp

import (
	"container/heap"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/sources/internal/congestion"
)

// Never is the time of a timer that is not set.
const Never = time.Duration(math.MaxInt64)

// Source ports run through this range, and then begin again.
const firstPort, lastPort = 30001, 60999

// controls are the congestion controllers, by Linux's names.
var controls = []struct {
	name string
	make func(*rand.Rand) congestion.Controller
}{
	{"reno", func(*rand.Rand) congestion.Controller { return &congestion.Reno{} }},
	{"cubic", func(*rand.Rand) congestion.Controller { return &congestion.Cubic{} }},
	{"bbr", func(r *rand.Rand) congestion.Controller { return congestion.NewBBR(r) }},
}

// Config describes all the connections of a flow.
type Config struct {
	Src, Dst uint32
	// Port is the receiver's. PortOffset chooses the first source port.
	Port       uint16
	PortOffset int
	MTU        int
	// DSCP marks the sender's packets. The receiver's are best-effort.
	DSCP uint8
	ECN  bool
	// Control names the congestion controller.
	Control string
	// MSS caps the payload, Window the receiver's window in bytes, and MaxRate
	// the sender's IP bits a second. InitialWindow is in segments. Zero is Linux's default.
	MSS, Window, InitialWindow int
	MaxRate                    float64
	// Insistent repeats an unanswered SYN every second, as a program does that keeps dialling.
	Insistent bool

	Rand *rand.Rand
	// Send takes a packet's headers, which are valid during the call. It must not call the flow.
	Send func(toReceiver bool, ip *ipv4.Header, tcpHeader []byte, now time.Duration)
}

// Counts is what a flow has done since they were last taken.
type Counts struct {
	// Segments have data, and include the Retransmissions.
	Segments, Retransmissions int64
	// Delivered is the bytes that reached the receivers in order, the last of them at DeliveredAt.
	Delivered   int64
	DeliveredAt time.Duration
}

// A Flow is any number of connections. Its memory follows the most that were open at once.
type Flow struct {
	config  Config
	control func(*rand.Rand) congestion.Controller
	counts  Counts
	// goodput has left the counts, and waits for the next report.
	goodput []telemetry.Goodput

	byPort   map[uint16]*Conn
	latest   *Conn // spares most packets the map
	nextPort int
	waking   connHeap
	spare    []*Conn
	// sending counts the established senders. The one that last heard from its receiver had this rtt and window.
	sending, window int
	rtt             time.Duration
	// shown is true if a sender has shown its state, or has ended, since the last report.
	shown bool

	ip     ipv4.Header
	header [maxHeader]byte
}

// CheckControl returns the cause and the remedy if the model lacks a congestion controller.
func CheckControl(name string) error {
	var names []string
	for _, control := range controls {
		if control.name == name {
			return nil
		}
		names = append(names, control.name)
	}
	return fmt.Errorf("the model of TCP has no congestion control %q. Set cc to one of %s, or use `queuelab run` for the kernel's",
		name, strings.Join(names, ", "))
}

// NewFlow needs a controller that has passed [CheckControl].
func NewFlow(c Config) *Flow {
	f := &Flow{config: c, byPort: map[uint16]*Conn{}, nextPort: c.PortOffset}
	for _, control := range controls {
		if control.name == c.Control {
			f.control = control.make
		}
	}
	return f
}

// Dial sends the SYN of a new connection. It returns nil if every port is in use.
func (f *Flow) Dial(now time.Duration) *Conn {
	const ports = lastPort - firstPort + 1
	if len(f.byPort) == ports {
		return nil
	}
	var port uint16
	for port == 0 || f.byPort[port] != nil {
		port = uint16(firstPort + f.nextPort%ports)
		f.nextPort++
	}
	var c *Conn
	if n := len(f.spare); n > 0 {
		c, f.spare = f.spare[n-1], f.spare[:n-1]
	} else {
		c = new(Conn)
	}
	c.open(f, port)
	f.byPort[port], f.latest = c, c
	heap.Push(&f.waking, c)
	c.sender.sendSYN(now)
	c.settle(now)
	return c
}

// Receive takes a packet that one of the flow's ends sent, as the network has marked it.
func (f *Flow) Receive(packet []byte, now time.Duration) {
	if packet[9] != ipv4.TCP {
		return
	}
	port, toSender := be.Uint16(packet[ipv4.HeaderLen:]), false
	if be.Uint32(packet[12:]) == f.config.Dst {
		port, toSender = be.Uint16(packet[ipv4.HeaderLen+2:]), true
	}
	c := f.latest
	if c == nil || c.port != port {
		if c = f.byPort[port]; c == nil {
			return
		}
		f.latest = c
	}
	var h header
	if h.read(packet); toSender {
		c.sender.receive(&h, now)
	} else {
		c.receiver.receive(&h, now)
	}
	c.settle(now)
}

// Next returns when to call Wake. Timers are lazy: one that is put off or
// cancelled leaves this time as it is, and Wake then has nothing to do.
func (f *Flow) Next() time.Duration {
	if len(f.waking) == 0 {
		return Never
	}
	return f.waking[0].wake
}

// Wake runs the timers that are due.
func (f *Flow) Wake(now time.Duration) {
	for f.Next() <= now {
		c := f.waking[0]
		c.sender.wake(now)
		c.receiver.wake(now)
		c.wake = c.deadline()
		heap.Fix(&f.waking, c.slot)
		c.settle(now)
	}
}

// Open returns the number of connections that have not ended.
func (f *Flow) Open() int { return len(f.byPort) }

// TakeCounts returns the counts, and begins them anew.
func (f *Flow) TakeCounts() Counts {
	counts := f.counts
	f.counts = Counts{}
	return counts
}

func (f *Flow) remove(c *Conn) {
	heap.Remove(&f.waking, c.slot)
	delete(f.byPort, c.port)
	f.latest, f.spare = nil, append(f.spare, c)
}

// connHeap orders connections by the time to wake them.
type connHeap []*Conn

func (h connHeap) Len() int           { return len(h) }
func (h connHeap) Less(i, j int) bool { return h[i].wake < h[j].wake }
func (h connHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i, j
}

func (h *connHeap) Push(x any) {
	c := x.(*Conn)
	c.slot, *h = len(*h), append(*h, c)
}

func (h *connHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
