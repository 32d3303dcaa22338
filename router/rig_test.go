package router

import (
	"bytes"
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/internal/port"
	"github.com/queuelab/queuelab/router/queue"
)

const ms, us = time.Millisecond, time.Microsecond

// line returns a host, routers and a host. The trunks take 1 ms to send 1000 bytes, and 5 ms to carry them.
func line(routers int) *plan.Plan {
	p := &plan.Plan{Seed: 1, Duration: time.Hour, Interval: 100 * ms, MTU: 1500}
	for i := range routers + 2 {
		p.Nodes = append(p.Nodes, plan.Node{Name: fmt.Sprint("n", i), Router: i > 0 && i <= routers})
	}
	for i := range routers + 1 {
		l := plan.Link{Rate: 8e6, Delay: 5 * ms, Buffer: queue.Limit{Packets: 4}, Queue: queue.Spec{Kind: "droptail"}}
		if i == 0 || i == routers {
			l.Access, l.Rate, l.Delay = true, math.Inf(1), 0
		}
		for _, ends := range [][2]int{{i, i + 1}, {i + 1, i}} {
			l.From, l.To, l.Name = ends[0], ends[1], fmt.Sprint(ends)
			p.Links = append(p.Links, l)
		}
	}
	return p
}

// A machine is a device in virtual time. An interface has the number of the link that leaves by it.
type machine struct {
	now time.Duration
	// slow is what a wake-up takes. The machine does not run from pause to resume.
	slow, pause, resume time.Duration
	// At end it closes idle, and stands still until it is woken.
	end   time.Duration
	idle  chan struct{}
	wake  chan struct{}
	woken atomic.Bool

	in, batch, out []port.Frame
	refuse         bool
	sleeps         int
}

func newMachine(end time.Duration) *machine {
	return &machine{end: end, idle: make(chan struct{}), wake: make(chan struct{}, 8)}
}

// offer adds 1000 bytes of UDP from the first host to a node.
func (m *machine) offer(to int, at time.Duration) {
	frame := make([]byte, ethernetLen+1000)
	putEthernet(frame, plan.GatewayMAC, typeIPv4)
	ipv4.Put(frame[ethernetLen:], &ipv4.Header{Total: 1000, Protocol: ipv4.UDP, Src: plan.IP(0), Dst: plan.IP(to)})
	m.in = append(m.in, port.Frame{Interface: 1, Data: frame, Len: len(frame), Stamp: at})
}

func (m *machine) start(clock.Lab) bool      { return false }
func (m *machine) WallOffset() time.Duration { return 0 }
func (m *machine) Release()                  { m.in = m.in[1:] }
func (m *machine) Drops() (int64, error)     { return 0, nil }
func (m *machine) Close() error              { return nil }
func (m *machine) Wake()                     { m.wake <- struct{}{} }

func (m *machine) Now() time.Duration {
	m.now += 100 * time.Nanosecond
	return m.now
}

func (m *machine) Peek(f *port.Frame) bool {
	if len(m.in) == 0 || m.in[0].Stamp > m.now {
		return false
	}
	*f = m.in[0]
	return true
}

func (m *machine) Add(iface int, frame []byte) {
	m.batch = append(m.batch, port.Frame{Interface: iface, Data: bytes.Clone(frame), Len: len(frame)})
}

func (m *machine) Flush() (refused int64) {
	for _, f := range m.batch {
		if f.Stamp = m.now; m.refuse {
			refused++
		} else {
			m.out = append(m.out, f)
		}
	}
	m.batch = nil
	return refused
}

func (m *machine) sleep(alarm time.Duration, deaf bool) {
	if !deaf && len(m.in) > 0 {
		alarm = min(alarm, m.in[0].Stamp)
	}
	if alarm > m.end {
		if !m.woken.Swap(true) {
			close(m.idle)
		}
		<-m.wake
		return
	}
	m.sleeps++
	if m.now = max(m.now, alarm) + m.slow; m.now >= m.pause {
		m.now = max(m.now, m.resume)
	}
}

// A rig is routers on a machine, with all that they have reported.
type rig struct {
	*Router
	*machine
	reports []*telemetry.Report
	failure error
}

func newRig(t *testing.T, p *plan.Plan, m *machine, capture []int, routers ...int) *rig {
	t.Helper()
	indexes := map[string]int{}
	for link := range p.Links {
		indexes[p.Interface(link)] = link
	}
	r, err := newRouter(p, routers, capture, indexes, m)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{Router: r, machine: m}
}

// run returns when the machine's time is up or the routers have failed.
func (r *rig) run() {
	r.Start(clock.Lab{}, func(report *telemetry.Report, err error) { r.reports, r.failure = append(r.reports, report), err })
	select {
	case <-r.idle:
	case <-r.ended:
	}
}

func (r *rig) runToEnd(t *testing.T) *rig {
	t.Helper()
	r.run()
	if err := r.Finish(); err != nil || r.failure != nil {
		t.Fatal(err, r.failure)
	}
	return r
}

func (r *rig) drops() (n int64) {
	for _, report := range r.reports {
		for _, l := range report.Links {
			for _, d := range l.Drops {
				n += d.Count
			}
		}
	}
	return n
}
