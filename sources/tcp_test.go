package sources

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func tcpFlow() plan.Flow {
	return plan.Flow{Kind: plan.KindTCP, TCP: plan.TCP{CC: "reno", MaxRate: 1e6}}
}

func (l *lab) withConn(flow int, f func(fd int) error) {
	s := l.source.sessions[flow].(*tcpSource)
	s.mu.Lock()
	defer s.mu.Unlock()
	must(l.t, control(s.conn, f))
}

func (l *lab) info(flow int) (info *unix.TCPInfo) {
	l.withConn(flow, func(fd int) (err error) {
		info, err = unix.GetsockoptTCPInfo(fd, unix.IPPROTO_TCP, unix.TCP_INFO)
		return err
	})
	return info
}

func TestTCPOptionsReachTheWire(t *testing.T) {
	cases := []struct {
		ecn       bool
		dscp      uint8
		mss, size int
	}{
		{false, 0, 0, 1500}, {true, dscp.AF11, 0, 1500}, {false, dscp.FromHint(6), 524, 576},
		{false, 0, 76, 128}, {true, 0, 73, 125}, {false, 0, 73, 125}, {false, 0, minPayload, 88},
	}
	var flows []plan.Flow
	for _, c := range cases {
		f := tcpFlow()
		f.ECN, f.DSCP, f.TCP.MSS, f.TCP.MaxRate = c.ecn, c.dscp, c.mss, float64(c.size)*8*100
		flows = append(flows, f)
	}
	p := planOf(time.Minute, flows...)
	l := newLab(t, p, p, nil)
	capture := l.capture()
	l.start()
	for flow, c := range cases {
		l.until("data", func() bool { return l.goodput(flow) > int64(15*c.size) })
		l.withConn(flow, func(fd int) error {
			cc, err := unix.GetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION)
			if cc != "reno" {
				t.Errorf("flow %d runs %q", flow, cc)
			}
			return err
		})
	}
	frames := capture()
	for flow, c := range cases {
		data, capable := 0, 0
		for _, f := range frames[flow] {
			if f.tos()>>2 != c.dscp || f.size() > 72 && f.size() != c.size {
				t.Fatalf("flow %d: TOS %#x and %d bytes, want %+v", flow, f.tos(), f.size(), c)
			}
			if f.size() == c.size {
				data++
			}
			if f.tos()&3 != 0 {
				capable++
			}
		}
		if data == 0 || (capable > 0) != c.ecn {
			t.Errorf("flow %d: %d ECN-capable of %d segments, want %+v", flow, capable, data, c)
		}
	}
	must(t, l.source.Close())
	rules, err := netlink.RuleList(unix.AF_INET)
	must(t, err)
	if slices.ContainsFunc(rules, func(r netlink.Rule) bool { return r.Table >= firstTable }) {
		t.Errorf("rules are left: %v", rules)
	}
}

func TestTCPRateAndWindowAreCapped(t *testing.T) {
	paced, windowed := tcpFlow(), tcpFlow()
	paced.TCP.MSS = 104 // two thirds of a packet
	windowed.TCP.MaxRate, windowed.TCP.Window = 0, 20000
	p := planOf(time.Minute, paced, windowed)
	l := newLab(t, p, p, nil)
	l.start()
	var windows []uint32
	l.until("data", func() bool {
		if l.goodput(1) > 0 {
			windows = append(windows, l.info(1).Snd_wnd)
		}
		return l.goodput(0) > 60e3 && l.goodput(1) > 1e6
	})
	if most := 1e6/8*2/3*l.clock.Now().Seconds() + 20*104; float64(l.goodput(0)) > most {
		t.Errorf("%d bytes, want at most %.0f", l.goodput(0), most)
	}
	// The kernel lifts the clamp now and then, until the sink's next read.
	if slices.Sort(windows); windows[len(windows)/2] > 20000 || windows[len(windows)-1] < 15000 {
		t.Errorf("the windows were %d", windows)
	}
}

func TestTCPCountsAgree(t *testing.T) {
	f := tcpFlow()
	f.TCP.MaxRate, f.TCP.MSS = 0, 1000
	p := planOf(time.Minute, f)
	l := newLab(t, p, p, nil)
	l.start()
	l.until("data", func() bool { return l.goodput(0) > 100e3 })
	l.cut()
	retransmitted := func() (n int64) {
		for _, s := range l.all.TCP {
			n += s.Retransmissions
		}
		return n
	}
	l.until("a retransmission", func() bool { return retransmitted() > 0 })
	l.mend()
	resumed := l.goodput(0) + 20e6
	l.until("more data", func() bool { return l.goodput(0) > resumed })
	l.source.Stop()
	l.finish()
	var segments int64
	for _, s := range l.all.TCP {
		segments += s.Segments
	}
	last := l.all.TCP[len(l.all.TCP)-1]
	// Some may leave between the last sample and the reset.
	if fresh := float64(segments-retransmitted()) * 1000; last.RTT <= 0 || last.Cwnd <= 0 || math.Abs(fresh/float64(l.goodput(0))-1) > 0.15 {
		t.Errorf("%.0f bytes sent and %d received; last sample %+v", fresh, l.goodput(0), last)
	}
}

func TestTCPResetsAtEachSpansEnd(t *testing.T) {
	f := tcpFlow()
	f.Spans = []plan.Span{{Stop: 400 * ms}, {Start: 400 * ms, Stop: 800 * ms}}
	p := planOf(0, f)
	l := newLab(t, p, p, nil)
	capture := l.capture()
	l.start()
	l.finish()
	var flags string
	for _, f := range capture()[0] {
		switch bits := f[33]; {
		case bits&2 != 0:
			flags += "S"
		case bits&4 != 0:
			flags += "R"
		case f.size() > 100:
			flags += "d"
		}
	}
	if got := string(slices.Compact([]byte(flags))); got != "SdRSdR" {
		t.Errorf("the wire saw %s", flags)
	}
	time.Sleep(100 * ms)
	if late := capture(); len(late) != 0 {
		t.Errorf("%d packets after the end", len(late[0]))
	}
}

func TestTCPConnectsAfterAnOutage(t *testing.T) {
	ecn := tcpFlow()
	ecn.ECN = true
	p := planOf(time.Minute, tcpFlow(), ecn)
	l := newLab(t, p, p, nil)
	capture := l.capture()
	l.cut()
	l.start()
	lost := map[int]bool{}
	l.until("the first SYNs", func() bool {
		for flow := range capture() {
			lost[flow] = true
		}
		return len(lost) == 2
	})
	l.mend()
	l.until("data", func() bool { return l.goodput(0) > 0 && l.goodput(1) > 0 })
	if l.info(0).Options&optionECN != 0 || l.info(1).Options&optionECN == 0 {
		t.Error("ECN is not as asked")
	}
}

func TestThousandTCPFlows(t *testing.T) {
	f := tcpFlow()
	f.TCP.MaxRate = 20e3
	p := planOf(time.Minute, slices.Repeat([]plan.Flow{f}, 1000)...)
	l := newLab(t, p, p, nil)
	l.start()
	delivering := map[int]bool{}
	l.until("all flows", func() bool {
		for _, g := range l.all.Goodput {
			delivering[g.Flow] = true
		}
		return len(delivering) == 1000
	})
	if unsent := l.info(0).Notsent_bytes; unsent > 128<<10 {
		t.Errorf("a flow holds %d bytes unsent", unsent)
	}
}

func TestOpenRefusesBadInput(t *testing.T) {
	for want, f := range map[string]plan.Flow{
		"one of reno":     {Kind: plan.KindTCP, TCP: plan.TCP{CC: "nonesuch"}},
		"36 or more":      {Kind: plan.KindTCP, TCP: plan.TCP{CC: "reno", MSS: 20}},
		"no-such-program": {Kind: plan.KindCommand, Command: []string{"no-such-program"}},
	} {
		_, err := Open(planOf(time.Second, f), 0, nil)
		if !badinput.Is(err) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "flow0") {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}
