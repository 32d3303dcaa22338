package fabric

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/router/queue"
)

const (
	ms = time.Millisecond
	us = time.Microsecond
	// trunk is the first link between routers in a line.
	trunk = 2
)

// line returns host, routers, host, with ideal access links and one UDP flow from end to end.
func line(routers int, between plan.Link) *plan.Plan {
	p := &plan.Plan{Seed: 1, Duration: time.Hour, Interval: time.Second, MTU: 1500}
	for i := range routers + 2 {
		p.Nodes = append(p.Nodes, plan.Node{Name: fmt.Sprint("n", i), Router: i > 0 && i <= routers})
	}
	for i := range routers + 1 {
		l := between
		if i == 0 || i == routers {
			l = plan.Link{Access: true, Rate: math.Inf(1)}
		}
		if l.Queue.Kind == "" {
			l.Queue = queue.Spec{Kind: "droptail"}
		}
		for _, ends := range [][2]int{{i, i + 1}, {i + 1, i}} {
			l.From, l.To, l.Name = ends[0], ends[1], fmt.Sprintf("n%d-n%d", ends[0], ends[1])
			p.Links = append(p.Links, l)
		}
	}
	p.Flows = []plan.Flow{{Name: "f", Kind: plan.KindUDP, Dst: routers + 1, Route: plan.NewRouting(p).Route(0, routers+1)}}
	return p
}

// A rig runs a whole plan and keeps what reaches the hosts.
type rig struct {
	*Network
	seq int64
	got []delivery
}

type delivery struct {
	Schedule
	link int
	seq  int64
	data []byte
}

func newRig(t rapid.TB, p *plan.Plan) *rig {
	r := &rig{}
	var err error
	r.Network, err = New(p, AllRouters, nil, func(link int, p *Packet) {
		r.got = append(r.got, delivery{p.Schedule, link, p.Seq, bytes.Clone(p.Data)})
		r.Free(p)
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) send(size int, at time.Duration) { r.sendTOS(size, 0, at) }

func (r *rig) sendTOS(size int, tos uint8, at time.Duration) {
	payload := make([]byte, datagram.HeaderBytes)
	switch r.plan.Flows[0].Kind {
	case plan.KindAudio:
		datagram.Audio{Seq: r.seq}.Put(payload)
	case plan.KindVoice:
		payload[0] = 0x80 // RTP's version
		binary.BigEndian.PutUint16(payload[2:], uint16(r.seq))
		binary.BigEndian.PutUint32(payload[4:], uint32(at/us))
	default:
		datagram.PutPlain(payload, r.seq)
	}
	r.FromSource(&Datagram{Seq: r.seq, Size: size, TOS: tos, Payload: payload}, at)
	r.seq++
}

func (r *rig) finish(end time.Duration) *telemetry.Report {
	report := &telemetry.Report{End: end, Final: true}
	r.Collect(report)
	return report
}

func (r *rig) dues() (dues []time.Duration) {
	for _, d := range r.got {
		dues = append(dues, d.Due)
	}
	return dues
}

func counts(r *telemetry.Report, link int) telemetry.Link {
	for _, l := range r.Links {
		if l.Link == link {
			return l
		}
	}
	return telemetry.Link{}
}
