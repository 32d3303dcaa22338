//go:build linux

package router

import (
	"encoding/binary"
	"fmt"
	"net"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/internal/fabric"
	"github.com/queuelab/queuelab/router/internal/port"
)

const (
	ethernetLen = 14
	typeIPv4    = 0x0800
	// typeShim, IEEE's first local experimental type, marks a frame between
	// routers: the packet's schedule, and then the packet.
	typeShim = 0x88b5
)

// frames turns Ethernet frames into the model's packets and back, and records
// how well the machine keeps to the model's times.
type frames struct {
	plan  *plan.Plan
	net   *fabric.Network
	dev   device
	frame port.Frame // the one being read

	// inLink maps an interface to the link that arrives on it, or to -1, and
	// outInterface a link to the interface by which it leaves.
	inLink, outInterface []int
	pending              []outgoing
	health               telemetry.Health
}

type outgoing struct {
	packet *fabric.Packet
	toHost bool
}

// newFrames finds, among the interfaces, the veths of the routers that are here.
func newFrames(p *plan.Plan, here []bool, indexes map[string]int, dev device) (*frames, error) {
	f := &frames{plan: p, dev: dev, outInterface: make([]int, len(p.Links))}
	for link := range p.Links {
		if l := &p.Links[link]; !here[l.From] || here[l.To] {
			continue
		}
		index, ok := indexes[p.Interface(link)]
		if !ok {
			return nil, fmt.Errorf("the veth of link %s is missing", p.Links[link].Name)
		}
		for len(f.inLink) <= index {
			f.inLink = append(f.inLink, -1)
		}
		f.inLink[index], f.outInterface[link] = link^1, index
	}
	return f, nil
}

// receive gives the model the frame that was just read.
func (f *frames) receive(at time.Duration) {
	frame := &f.frame
	if frame.Interface >= len(f.inLink) || f.inLink[frame.Interface] < 0 || len(frame.Data) < ethernetLen {
		return
	}
	link, body := f.inLink[frame.Interface], frame.Data[ethernetLen:]
	etherType := binary.BigEndian.Uint16(frame.Data[12:])
	switch {
	case !f.plan.Links[link].Access:
		if etherType == typeShim && len(body) >= plan.ShimBytes {
			f.fromRouter(link, body, at)
		}
	case etherType != typeIPv4:
		f.net.Reject(link, body, fabric.NotIPv4, at)
	case frame.Len-ethernetLen > f.plan.MTU:
		f.health.Oversize++
		f.net.Reject(link, body, fabric.Oversize, at)
	default:
		f.net.FromHost(link, body, at)
	}
}

func (f *frames) fromRouter(link int, body []byte, at time.Duration) {
	schedule := fabric.ReadSchedule(body)
	f.health.FramesIn++
	f.health.Lateness.Add(max(at-schedule.Due, 0))
	f.net.FromRouter(link, body[plan.ShimBytes:], schedule)
}

// send is the model's output.
func (f *frames) send(link int, p *fabric.Packet) {
	toHost := f.plan.Links[link].Access
	var frame []byte
	if toHost {
		frame = p.Frame(ethernetLen)
		putEthernet(frame, plan.HostMAC, typeIPv4)
	} else {
		frame = p.Frame(fabric.Headroom)
		putEthernet(frame, plan.GatewayMAC, typeShim)
		copy(frame, f.plan.Links[link].Crossing)
		p.Put(frame[ethernetLen:])
		f.health.FramesOut++
	}
	f.dev.Add(f.outInterface[link], frame)
	if f.pending = append(f.pending, outgoing{p, toHost}); len(f.pending) == port.BatchSize {
		f.flush()
	}
}

func putEthernet(frame []byte, to net.HardwareAddr, etherType uint16) {
	copy(frame, to)
	copy(frame[6:], plan.GatewayMAC)
	binary.BigEndian.PutUint16(frame[12:], etherType)
}

func (f *frames) flush() {
	if len(f.pending) == 0 {
		return
	}
	start := f.dev.Now()
	f.health.KernelDrops += f.dev.Flush()
	// The frames left one after another during the call.
	each := (f.dev.Now() - start) / time.Duration(len(f.pending))
	for i, out := range f.pending {
		if out.toHost {
			f.health.Lateness.Add(start + time.Duration(i)*each - out.packet.Due)
		}
		f.net.Free(out.packet)
	}
	f.pending = f.pending[:0]
}

func (f *frames) takeHealth() (telemetry.Health, error) {
	health := f.health
	f.health = telemetry.Health{}
	drops, err := f.dev.Drops()
	health.KernelDrops += drops
	return health, err
}
