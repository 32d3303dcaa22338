package sources

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func cbr(rate float64, size int) plan.Flow {
	return plan.Flow{Kind: plan.KindUDP, Datagrams: plan.Datagrams{Pattern: plan.CBR, Rate: rate, Size: size}}
}

var (
	bursts = plan.Datagrams{Pattern: plan.OnOff, Rate: 80e3, Size: 200, MeanOn: 40 * ms, MeanOff: 60 * ms}
	voice  = plan.Flow{Kind: plan.KindVoice, Datagrams: bursts, Alternate: true}
	shaped = plan.Flow{Kind: plan.KindUDP, Datagrams: bursts, Shaper: plan.Shaper{TSpec: plan.TSpec{Rate: 30e3, Bucket: 600, Peak: 80e3}, Buffer: 4}}
	clip   = &media.Stream{Period: 100 * ms, Ticks: 9000, Packets: []media.Packet{
		{DSCP: dscp.High, Payload: bytes.Repeat([]byte("key"), 300)},
		{At: 50 * ms, Timestamp: 4500, DSCP: dscp.Low, Marker: true, Payload: []byte("predicted")},
	}}
)

// quiet ends a flow's packets well before its span, so that a stall of the machine cannot cost the last ones.
func quiet(l *lab) {
	for _, lane := range l.source.pacer.lanes {
		lane.Spans = slices.Clone(lane.Spans)
		for i := range lane.Spans {
			lane.Spans[i].Stop += time.Second
		}
	}
}

func TestWireFollowsSchedule(t *testing.T) {
	marked := cbr(400e3, 1500)
	marked.DSCP, marked.ECN = dscp.EF, true
	p := planOf(600*ms, marked, cbr(32e3, plan.MinDatagram), voice, shaped, plan.Flow{Kind: plan.KindVideo, Datagrams: plan.Datagrams{Rate: 100e3}})
	l := newLab(t, p, p, map[int]*media.Stream{4: clip})
	quiet(l)
	capture := l.capture()
	l.start()
	l.finish()
	frames := capture()
	for flow, f := range p.Flows {
		s := NewSchedule(p, flow, clip)
		var want []Packet
		for p := s.Take(); p != nil; p = s.Take() {
			p.Payload = bytes.Clone(p.Payload)
			want = append(want, *p)
		}
		sent, received := l.sent(flow), l.received(flow)
		if len(want) == 0 || len(sent) != len(want) || len(received) != len(want) || len(frames[flow]) != len(want) || l.unsent(flow).Shed != s.Shed() {
			t.Fatalf("flow %d: %d due, %d sent, %d on the wire, %d received, %+v", flow, len(want), len(sent), len(frames[flow]), len(received), l.unsent(flow))
		}
		for i, w := range want {
			s, r, wire, tos := sent[i], received[i], frames[flow][i], w.DSCP<<2
			if f.ECN {
				tos |= 2
			}
			if s.Seq != w.Seq || r.Seq != w.Seq || int(s.Size) != w.Size || r.Size != s.Size || s.At < w.At || r.At < s.At-5*time.Microsecond || r.At > l.clock.Now() {
				t.Fatalf("flow %d: due at %v, sent %+v, received %+v", flow, w.At, s, r)
			}
			if wire.tos() != tos || wire.size() != w.Size || !wire.dontFragment() {
				t.Fatalf("flow %d: header % x, want TOS %#x", flow, wire[:20], tos)
			}
			if f.Kind != plan.KindVideo {
				w.Payload = nil
			}
			if !bytes.Equal(r.RTP, w.Payload) {
				t.Fatalf("flow %d: kept % x", flow, r.RTP)
			}
		}
	}
	if h := l.all.Health; h.Lateness.Count != int64(len(l.all.Sent)) || h.Lateness.Min < 0 || h.Stall <= 0 || h.KernelDrops != 0 {
		t.Errorf("health: %d timed, least %v, stall %v, %d drops", h.Lateness.Count, h.Lateness.Min, h.Stall, h.KernelDrops)
	}
}

func TestThousandDatagramFlows(t *testing.T) {
	p := planOf(500*ms, slices.Repeat([]plan.Flow{cbr(8e3, 100)}, 1000)...)
	l := newLab(t, p, p, nil)
	quiet(l)
	l.start()
	l.finish()
	if len(l.all.Sent) != 5000 || len(l.all.Received) != 5000 {
		t.Errorf("sent %d and received %d of 5000", len(l.all.Sent), len(l.all.Received))
	}
}

func TestPortUnreachableDoesNotDisturb(t *testing.T) {
	l := newLab(t, planOf(200*ms, cbr(400e3, 100)), planOf(0), nil)
	quiet(l)
	l.start()
	l.finish()
	if len(l.all.Sent) != 100 || len(l.all.Sources) != 0 {
		t.Errorf("sent %d of 100; %+v", len(l.all.Sent), l.all.Sources)
	}
}

func TestRefusedPacketsAreMissedAndNotNumbered(t *testing.T) {
	p := planOf(time.Minute, cbr(400e3, 100))
	l := newLab(t, p, p, nil)
	must(t, netlink.LinkSetDown(l.link))
	l.start()
	l.until("missed packets", func() bool { return l.unsent(0).Missed > 10 })
	must(t, netlink.AddrDel(l.link, &netlink.Addr{IPNet: netlink.NewIPNet(plan.Addr(0).AsSlice())}))
	setUp(t, 0)
	l.until("packets", func() bool { return len(l.all.Received) > 10 })
	for i, s := range l.all.Sent {
		if s.Seq != int64(i) {
			t.Fatalf("packet %d has the number %d", i, s.Seq)
		}
	}
}

func TestCatchesUpWithinReason(t *testing.T) {
	for stall, wantMissed := range map[time.Duration]bool{100 * ms: false, 2 * time.Second: true} {
		t.Run(stall.String(), func(t *testing.T) {
			p := planOf(stall+200*ms, cbr(80e3, 100))
			l := newLab(t, p, p, nil)
			quiet(l)
			l.startAt(stall)
			l.finish()
			sent, missed := int64(len(l.all.Sent)), l.unsent(0).Missed
			if sent+missed != int64(p.Duration/(10*ms)) || (missed > 0) != wantMissed || sent < 30 || l.all.Sent[0].Seq != 0 {
				t.Errorf("sent %d, missed %d", sent, missed)
			}
		})
	}
}

func TestImpossibleRateStopsOnTime(t *testing.T) {
	p := planOf(800*ms, cbr(100e9, plan.MinDatagram))
	l := newLab(t, p, p, nil)
	l.start()
	l.finish()
	sent, missed := len(l.all.Sent), l.unsent(0).Missed
	if due := 100e9 / 320 * 0.8; sent == 0 || math.Abs(float64(int64(sent)+missed)/due-1) > 1e-3 {
		t.Fatalf("sent %d and missed %d of %v", sent, missed, due)
	}
	// Only the batch that was being gathered at the end may leave after it.
	if sent > 32 && l.all.Sent[sent-33].At > p.Duration+spanGrace {
		t.Errorf("still sending at %v", l.all.Sent[sent-33].At)
	}
	if got := int64(len(l.all.Received)) + l.all.Health.KernelDrops; got != int64(sent) {
		t.Errorf("%d sent, but %d received or dropped", sent, got)
	}
}

func TestBusyThreadGivesUpRealTime(t *testing.T) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		p := newPriority(0)
		granted := p.realTime
		p.allowed, p.realTime = true, true // leaving the class needs no privilege
		p.cpu -= reviewPeriod
		if !p.review(reviewPeriod) || p.realTime || policy(t) != 0 {
			t.Error("a busy thread kept its priority")
		}
		if p.review(2 * reviewPeriod) {
			t.Error("a thread that is behind took it back")
		}
		p.rested = true
		if p.review(3 * reviewPeriod); p.realTime != granted || (policy(t) != 0) != granted {
			t.Error("a calm thread did not get back what it had")
		}
	}()
	<-done
}

func policy(t *testing.T) uint32 {
	attr, err := unix.SchedGetAttr(0, 0)
	if err != nil {
		t.Error(err)
		return 0
	}
	return attr.Policy
}

func TestOnlyAdmittedSpansSend(t *testing.T) {
	f := cbr(400e3, 100)
	f.Service = plan.Guaranteed
	f.Spans = []plan.Span{{Stop: 100 * ms}, {Start: 100 * ms, Stop: 200 * ms}, {Start: 200 * ms, Stop: time.Minute}}
	refused := tcpFlow()
	refused.Service = plan.Premium
	p := planOf(time.Minute, f, refused)
	l := newLab(t, p, p, nil)
	l.source.Admit(0, 1)
	l.start()
	l.until("the third span", func() bool { return l.clock.Now() > 400*ms && len(l.all.Sent)+int(l.unsent(0).Missed) >= 50 })
	before := len(l.all.Sent)
	if before+int(l.unsent(0).Missed) != 50 || before > 0 && l.all.Sent[0].At < 100*ms || l.goodput(1) != 0 {
		t.Fatalf("%d packets and %d bytes of TCP", before, l.goodput(1))
	}

	admitted := l.clock.Now()
	l.source.Admit(0, 2)
	l.source.Admit(1, 0)
	l.until("both flows", func() bool { return len(l.all.Sent) > before && l.goodput(1) > 0 })
	l.source.Stop()
	l.collect()
	if late, most := len(l.all.Sent)-before, int((l.clock.Now()-admitted)/(2*ms))+1; late > most {
		t.Errorf("%d packets since a late admission, want at most %d", late, most)
	}
}

func audioFlow(rate float64) plan.Flow {
	return plan.Flow{Kind: plan.KindAudio, Datagrams: plan.Datagrams{Rate: rate, Size: 500}}
}

func TestAudioRisesToItsCapInEachSpan(t *testing.T) {
	f := audioFlow(400e3)
	f.Spans = []plan.Span{{Stop: 600 * ms}, {Start: 700 * ms, Stop: 1300 * ms}}
	p := planOf(0, f)
	l := newLab(t, p, p, nil)
	l.start()
	l.finish()
	var perSpan [2]int
	for i, r := range l.all.Received {
		if perSpan[min(l.all.Sent[i].At/(700*ms), 1)]++; r.Seq != int64(i) || r.Size != 500 {
			t.Fatalf("packet %d: %+v", i, r)
		}
	}
	// Without feedback a span would have one packet; at the cap it has 60.
	if len(l.all.Received) != len(l.all.Sent) || min(perSpan[0], perSpan[1]) < 10 || perSpan[0]+perSpan[1] > 120 {
		t.Errorf("sent %d, received %v", len(l.all.Sent), perSpan)
	}
}

func TestAudioYieldsToABottleneck(t *testing.T) {
	p := planOf(2*time.Second, audioFlow(20e6))
	l := newLab(t, p, p, nil)
	l.throttle(1e6, 5000)
	l.start()
	l.finish()
	// The bottleneck passes 500 packets, and the cap would send 10,000.
	if sent, received := len(l.all.Sent), len(l.all.Received); sent > 1500 || received < 100 || received == sent {
		t.Errorf("sent %d, received %d", sent, received)
	}
}

func TestStopBeforeStart(t *testing.T) {
	p := planOf(time.Minute, cbr(1e6, 100), tcpFlow())
	l := newLab(t, p, p, nil)
	l.source.Stop()
	l.source.Start(clock.Lab{Epoch: clock.Monotonic()})
	l.finish()
	if len(l.all.Sent) != 0 || len(l.all.TCP) != 0 {
		t.Error("a stopped host sent")
	}
}
