package intserv

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

func TestAdmissionByRateAndByBuffer(t *testing.T) {
	r := newRig(nil)
	for port := range uint16(5) {
		r.do(reserve.Install, guaranteed(port, 1.5e6, 40))
	}
	for _, c := range []struct {
		request reserve.Request
		reason  string
	}{
		{guaranteed(9, 1.5e6, 50), ""},
		{controlled(9, 1.5e6), ""},
		{guaranteed(0, 3e6, 90), ""}, // in place of what it holds
		{guaranteed(9, 1.5e6, 51), "needs a buffer of 51 packets, but the guaranteed partition has 50 left"},
		{controlled(9, 1.501e6), "needs 1.501 Mbit/s, but of 9 Mbit/s, 7.5 Mbit/s is guaranteed and 0 bit/s is controlled load"},
	} {
		if got := r.do(reserve.Test, c.request); got != (reserve.Reply{Granted: c.reason == "", Reason: c.reason}) {
			t.Errorf("%+v: got %+v, want the reason %q", c.request, got, c.reason)
		}
	}
}

func TestControlledLoadCountsAtItsPeakUntilMeasured(t *testing.T) {
	r := newRig(nil)
	r.do(reserve.Install, controlled(1, 4e6))
	counted := func() float64 { return 9e6 - r.do(reserve.Test, controlled(2, 0)).Left }
	if r.now = time.Minute; counted() != 4e6 {
		t.Errorf("a flow that has not begun counts %g", counted())
	}
	for range 250 {
		r.burst(1, 1, false)
		r.run(10)
	}
	if math.Abs(counted()-1e6) > 1 {
		t.Errorf("a flow of 1 Mbit/s counts %g", counted())
	}
	if r.now += 2 * time.Second; counted() > 1e-3 {
		t.Errorf("a silent flow counts %g", counted())
	}
}

func TestAReleasedFlowLingersThenDrainsInOrder(t *testing.T) {
	r := newRig(nil)
	req := guaranteed(1, 5e6, 10)
	req.Linger = 4 * slot
	r.do(reserve.Install, req)
	r.do(reserve.Release, req)
	r.burst(1, 6, false)
	if r.do(reserve.Test, guaranteed(2, 9e6, 1)).Granted {
		t.Error("the rate of a lingering flow was given away")
	}
	left := r.run(5)
	if !r.do(reserve.Test, guaranteed(2, 9e6, 1)).Granted {
		t.Error("the rate of an ended flow is still held")
	}
	r.burst(1, 2, false)
	left = append(left, r.run(5)...)
	r.burst(1, 1, false)
	left = append(left, r.run(1)...)
	wantIDs(t, "order", ids(left), 0, 1, 2, 3, 4, 5, 6, 7, 8)
	if in, be := count(left, 1, InProfile), count(left, 1, Unreserved); in != 2 || be != 1 {
		t.Errorf("%d packets left in profile and %d as best effort, want 2 and 1", in, be)
	}
}

func TestAnySequenceKeepsOrderAndBoundsAndLeavesNoState(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := Room{rapid.IntRange(1, 30).Draw(t, "packets"), rapid.IntRange(kbit, 30*kbit).Draw(t, "bytes")}
		r := newRig(func(c *Config) {
			c.Guaranteed, c.ControlledLoad, c.BestEffort = Split(limit, kbit, [3]float64{1, 1, 1})
			c.TrustMarks, c.TailDrop = rapid.Bool().Draw(t, "trust"), rapid.Bool().Draw(t, "tail")
			c.Estimate.WindowBits, c.Estimate.MaxWindow = 3000, 3*ms
		})
		ports, sizes := rapid.Uint16Range(0, 4), rapid.IntRange(40, kbit)
		inside, last := map[int32]int{}, map[uint16]int32{}
		leave := func(id int32) {
			if inside[id] == 0 {
				t.Fatalf("packet %d left twice", id)
			}
			delete(inside, id)
		}
		r.cfg.Drop = func(id int32, _ Fate) { leave(id) }
		serve := func() {
			want := min(1, len(inside))
			left := r.run(1)
			if len(left) != want {
				t.Fatalf("%d packets left while %d waited", len(left), len(inside))
			}
			for _, d := range left {
				if leave(d.id); d.id < last[d.port] {
					t.Fatalf("flow %d was reordered", d.port)
				}
				last[d.port] = d.id
			}
		}
		try := func(req reserve.Request) {
			if r.do(reserve.Test, req).Granted {
				r.do(reserve.Install, req)
			}
		}
		release := func(port uint16, linger time.Duration) {
			r.do(reserve.Release, reserve.Request{Flow: reserve.Key{Port: port}, Linger: linger})
		}
		t.Repeat(map[string]func(*rapid.T){
			"arrive": func(t *rapid.T) {
				port, size, marked := ports.Draw(t, "port"), sizes.Draw(t, "size"), rapid.Bool().Draw(t, "marked")
				for range rapid.IntRange(1, 12).Draw(t, "count") {
					inside[int32(len(r.portOf))] = size
					r.send(port, size, marked)
				}
			},
			"serve":      func(*rapid.T) { serve() },
			"wait":       func(*rapid.T) { r.now += ms },
			"guaranteed": func(t *rapid.T) { try(guaranteed(ports.Draw(t, "port"), 2e6, 2)) },
			"controlled": func(t *rapid.T) { try(controlled(ports.Draw(t, "port"), 1e6)) },
			"release":    func(t *rapid.T) { release(ports.Draw(t, "port"), slot) },
			"": func(t *rapid.T) {
				var total Room
				for _, size := range inside {
					total = total.plus(one(size))
				}
				if !limit.holds(total) {
					t.Fatalf("the node holds %v", total)
				}
			},
		})
		for port := range uint16(5) {
			release(port, 0)
		}
		for range limit.Packets + 1 {
			serve()
		}
		if flows := len(r.reserved) + len(r.unreserved) + len(r.timers.items); flows > 0 || r.allotted != (Room{}) || math.Abs(r.gs.rate)+math.Abs(r.cl.rate) > 1e-3 {
			t.Fatalf("left over: %d flows, buffer %v, rates %g and %g", flows, r.allotted, r.gs.rate, r.cl.rate)
		}
	})
}
