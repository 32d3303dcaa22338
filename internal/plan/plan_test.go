package plan

import (
	"slices"
	"testing"
	"time"
)

func TestTicksMeetWarmupAndDuration(t *testing.T) {
	const ms = time.Millisecond
	p := &Plan{Duration: 450 * ms, Warmup: 250 * ms, Interval: 200 * ms}
	var ticks []time.Duration
	for at := -ms; at < 550*ms; {
		at = p.NextTick(at)
		ticks = append(ticks, at/ms)
	}
	if want := []time.Duration{100, 200, 250, 300, 400, 450, 500, 550}; !slices.Equal(ticks, want) {
		t.Errorf("ticks %d, want %d", ticks, want)
	}
}

func TestALongRunHasATickEverySecond(t *testing.T) {
	const ms = time.Millisecond
	p := &Plan{Duration: time.Hour, Interval: 2500 * ms}
	var ticks []time.Duration
	for at := -ms; at < 5000*ms; {
		at = p.NextTick(at)
		ticks = append(ticks, at/ms)
	}
	if want := []time.Duration{1000, 2000, 2500, 3000, 4000, 5000}; !slices.Equal(ticks, want) {
		t.Errorf("ticks %d, want %d", ticks, want)
	}
}

func TestRoutesTakeTheFewestHops(t *testing.T) {
	p := &Plan{Nodes: make([]Node, 6)} // a ring of five, and one node apart
	for i := range 5 {
		p.Links = append(p.Links, Link{From: i, To: (i + 1) % 5}, Link{From: (i + 1) % 5, To: i})
	}
	r := NewRouting(p)
	for dst, want := range [][]int{nil, {0}, {0, 2}, {9, 7}, {9}, nil} {
		if got := r.Route(0, dst); !slices.Equal(got, want) {
			t.Errorf("route to %d is %v, want %v", dst, got, want)
		}
	}
}

func TestVideoPortsLeaveRoomForRTCP(t *testing.T) {
	p := &Plan{Videos: []Video{{Flows: []int{1}}, {Flows: []int{2, 3}}}}
	p.Flows = []Flow{{Kind: KindUDP}, {Kind: KindVideo}, {Kind: KindVideo, Object: Object{Video: 1}}, {Kind: KindVideo, Object: Object{Video: 1}}, {Kind: KindTCP}}
	want := map[uint16]int{10000: 0, 9600: 1, 9604: 2, 9606: 3, 10004: 4}
	for port := uint16(9000); port < 11000; port++ {
		flow, used := want[port]
		if got := p.FlowAt(IP(0), port); used && (got != flow || p.SinkPort(flow) != port) || !used && got != -1 {
			t.Errorf("port %d leads to flow %d", port, got)
		}
	}
}
