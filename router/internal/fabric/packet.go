package fabric

import (
	"encoding/binary"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/queue"
)

// Headroom is the space before a packet's data, for an Ethernet header and the shim.
const Headroom = 14 + plan.ShimBytes

// A Packet has one owner at a time: a link's manager, a delay line or the output.
type Packet struct {
	queue.Packet
	Schedule
	// Data is the IP packet. In a simulation it may be shorter than Size.
	Data []byte
	// PlanFlow is the packet's flow in the plan, or -1.
	PlanFlow int
	// Seq is the packet's number in its flow, in a simulation only.
	Seq int64

	buf []byte
	dst int // node, or -1
	// These describe the stay in one buffer. hop is nil for a packet of no
	// flow, and outside a buffer.
	hop    *hop
	hopSeq int64
	high   bool
	// buffer is the link whose buffer holds the packet, and turn its number among that link's arrivals.
	buffer *link
	turn   int64
}

// Schedule is what the link models have computed for a packet so far.
type Schedule struct {
	// Entered is when it left its host, and Due when it reaches the end of its present link.
	Entered, Due time.Duration
	// Queued is the time that it has spent in buffers.
	Queued time.Duration
}

// Put writes the schedule as the shim that goes from router to router.
func (s Schedule) Put(shim []byte) {
	binary.BigEndian.PutUint64(shim, uint64(s.Entered))
	binary.BigEndian.PutUint64(shim[8:], uint64(s.Due))
	binary.BigEndian.PutUint64(shim[16:], uint64(s.Queued))
}

// ReadSchedule is the inverse of [Schedule.Put].
func ReadSchedule(shim []byte) Schedule {
	return Schedule{
		Entered: time.Duration(binary.BigEndian.Uint64(shim)),
		Due:     time.Duration(binary.BigEndian.Uint64(shim[8:])),
		Queued:  time.Duration(binary.BigEndian.Uint64(shim[16:])),
	}
}

// Frame returns the packet with header bytes of its headroom before it.
func (p *Packet) Frame(header int) []byte { return p.buf[Headroom-header : Headroom+len(p.Data)] }

// A pool keeps packets for reuse. It grows to the most that were ever held at once.
type pool struct {
	mtu  int
	all  []*Packet // by ID
	free []*Packet
}

const slabPackets = 64

// get returns a packet whose Data has room for the MTU.
func (pl *pool) get() *Packet {
	if len(pl.free) == 0 {
		size := Headroom + pl.mtu
		packets, bytes := make([]Packet, slabPackets), make([]byte, slabPackets*size)
		for i := range packets {
			p := &packets[i]
			p.ID, p.buf = int32(len(pl.all)), bytes[i*size:(i+1)*size]
			pl.all, pl.free = append(pl.all, p), append(pl.free, p)
		}
	}
	p := pl.free[len(pl.free)-1]
	pl.free = pl.free[:len(pl.free)-1]
	p.Data = p.buf[Headroom:]
	return p
}

func (pl *pool) put(p *Packet) { pl.free = append(pl.free, p) }

func (pl *pool) held() int { return len(pl.all) - len(pl.free) }

// describe fills in what managers and routing read from a packet's header.
func (n *Network) describe(p *Packet, h *ipv4.Header) {
	p.Size, p.DSCP, p.ECN = h.Total, h.TOS>>2, queue.ECN(h.TOS&3)
	p.Flow = queue.Flow{Src: h.Src, Dst: h.Dst, SrcPort: h.SrcPort, DstPort: h.DstPort, Protocol: h.Protocol}
	p.Payload = h.Payload
	p.dst = n.plan.NodeAt(h.Dst)
	p.PlanFlow = n.plan.FlowAt(h.Dst, h.DstPort)
}

// parse takes the first size bytes of p.Data as the packet.
func (n *Network) parse(p *Packet, size int) error {
	p.Data = p.Data[:size]
	h, err := ipv4.Parse(p.Data)
	if err == nil {
		p.Data = p.Data[:h.Total]
		n.describe(p, &h)
	}
	return err
}
