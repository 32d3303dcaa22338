package intserv

import (
	"slices"
	"testing"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

func TestSplit(t *testing.T) {
	paper := [3]float64{250, 500, 1000}
	for _, c := range []struct {
		total  Room
		shares [3]float64
		want   [3]Room
	}{
		{Room{Packets: 1750}, paper, [3]Room{{250, Unlimited}, {500, Unlimited}, {1000, Unlimited}}},
		{Room{Bytes: 70000}, paper, [3]Room{{Unlimited, 10000}, {Unlimited, 20000}, {Unlimited, 40000}}},
		{Room{1, 1800}, paper, [3]Room{{0, 100}, {0, 200}, {1, 1500}}},
		{Room{10, 15000}, [3]float64{1, 0, 0}, [3]Room{{9, 13500}, {0, 0}, {1, 1500}}},
		{Room{10, 15000}, [3]float64{0, 0, 1}, [3]Room{{}, {}, {10, 15000}}},
	} {
		if gs, cl, be := Split(c.total, 1500, c.shares); [3]Room{gs, cl, be} != c.want {
			t.Errorf("%v in %v: got %v %v %v, want %v", c.total, c.shares, gs, cl, be, c.want)
		}
	}
}

// Choudhury and Hahne: each of n greedy queues settles at α·B / (1 + α·n).
func TestDynamicThreshold(t *testing.T) {
	for _, c := range []struct {
		alpha       float64
		flows, each int
	}{{1, 1, 500}, {1, 3, 250}, {1, 4, 200}, {2, 2, 400}} {
		for _, room := range []Room{{1000, Unlimited}, {Unlimited, 1000 * kbit}} {
			r := newRig(func(cfg *Config) { cfg.Alpha, cfg.BestEffort = c.alpha, room })
			for i := range 1000 * c.flows {
				r.burst(uint16(i%c.flows), 1, false)
			}
			if got := count(r.run(1000), 0, Unreserved); got != c.each || r.fates[0] != OverThreshold {
				t.Errorf("%+v in %v: a queue held %d, and the first fate was %v", c, room, got, r.fates[0])
			}
		}
	}
}

func small(trustMarks, tailDrop bool) *rig {
	return newRig(func(c *Config) {
		c.Guaranteed.Packets, c.ControlledLoad.Packets, c.TrustMarks, c.TailDrop = 6, 6, trustMarks, tailDrop
	})
}

func TestSPPushesOutMarkedPacketsFromWithinAQueue(t *testing.T) {
	r := small(true, false)
	r.do(reserve.Install, guaranteed(1, 1e6, 6))
	for _, marked := range []bool{false, true, false, true, false, false} {
		r.burst(1, 1, marked)
	}
	r.burst(1, 1, true)
	r.burst(1, 3, false)
	wantIDs(t, "dropped", r.dropped, 6, 1, 3, 9)
	if want := []Fate{NoRoom, PushedOut, PushedOut, NoRoom}; !slices.Equal(r.fates, want) {
		t.Errorf("fates %v, want %v", r.fates, want)
	}
	wantIDs(t, "sent", ids(r.run(10)), 0, 2, 4, 5, 7, 8)
}

func TestSPPushesNothingOutInVain(t *testing.T) {
	r := newRig(func(c *Config) { c.Guaranteed.Bytes, c.TrustMarks = 1000, true })
	r.do(reserve.Install, guaranteed(1, 1e6, 6))
	r.send(1, 800, false)
	r.send(1, 100, true)
	r.send(1, 201, false)
	r.send(1, 200, false)
	wantIDs(t, "dropped", r.dropped, 2, 1)
}

func TestAnAllotmentIsSafeFromAnUnpolicedFlow(t *testing.T) {
	r := small(false, false)
	r.do(reserve.Install, guaranteed(1, 1e6, 3))
	r.do(reserve.Install, guaranteed(2, 1e6, 3))
	r.burst(1, 6, false)
	r.burst(2, 3, true)
	wantIDs(t, "dropped", r.dropped, 3, 4, 5)
}

func TestFullControlledLoadPartition(t *testing.T) {
	for name, c := range map[string]struct {
		trustMarks, tailDrop, marked bool
		dropped                      []int32
	}{
		// The longest queue loses its own arrival, then its head until the two are level.
		"SP+":                            {dropped: []int32{6, 0, 1, 2, 10}},
		"tail drop":                      {tailDrop: true, dropped: []int32{6, 7, 8, 9, 10}},
		"marks on a conforming flow":     {marked: true, dropped: []int32{6, 0, 1, 2, 10}},
		"the same with the paper's rule": {marked: true, trustMarks: true, dropped: []int32{6, 7, 8, 9, 10}},
	} {
		r := small(c.trustMarks, c.tailDrop)
		r.do(reserve.Install, controlled(1, 1e6))
		r.do(reserve.Install, controlled(2, 1e6))
		r.burst(1, 7, false)
		r.burst(2, 4, c.marked)
		wantIDs(t, name+": dropped", r.dropped, c.dropped...)
	}
}

func TestSPPlusTakesMarkedPacketsBeforeTheLongestQueue(t *testing.T) {
	r := small(false, false)
	for port := range uint16(3) {
		r.do(reserve.Install, controlled(port, 1e3))
	}
	r.burst(0, 6, true)
	r.run(6)
	r.burst(0, 2, true) // the second is beyond the bucket of 1 and the allowance of 6
	r.burst(1, 4, false)
	r.burst(2, 2, false)
	wantIDs(t, "dropped", r.dropped, 7, 8)
}

func TestPartitionsShareNothing(t *testing.T) {
	r := small(false, false)
	r.do(reserve.Install, guaranteed(1, 1e6, 6))
	r.do(reserve.Install, controlled(2, 1e6))
	for port := range uint16(3) {
		r.burst(port, 2000, false)
	}
	left := r.run(1000)
	for port, want := range []int{500, 6, 6} {
		p := uint16(port)
		if got := count(left, p, Unreserved) + count(left, p, InProfile) + count(left, p, OutOfProfile); got != want {
			t.Errorf("flow %d kept %d packets, want %d", port, got, want)
		}
	}
}
