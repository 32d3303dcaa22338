package intserv

import (
	"slices"
	"testing"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

func TestEarliestFinishGoesFirstWithinEachPriority(t *testing.T) {
	r := newRig(nil)
	r.do(reserve.Install, controlled(1, 4e6))
	r.do(reserve.Install, guaranteed(2, 1e6, 5))
	r.do(reserve.Install, guaranteed(3, 2e6, 5))
	for port := range uint16(4) {
		r.burst(port, 1, false)
	}
	// The finish stamps are 0.25, 1 and 0.5 ms, but flow 1 is only controlled load.
	wantIDs(t, "order", ids(r.run(4)), 3, 2, 1, 0)
}

func TestPacketsAheadOfTheClockLeaveMarkedAndCostNothing(t *testing.T) {
	r := newRig(nil)
	r.do(reserve.Install, guaranteed(1, 2e6, 20))
	r.burst(1, 11, true)
	left := r.run(11)
	wantIDs(t, "order", ids(left), 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
	for i, d := range left {
		if want := i%5 == 0; (d.how == InProfile) != want {
			t.Errorf("packet %d left as %v; at a fifth of the link every fifth is in profile", i, d.how)
		}
	}
}

func TestWeightsShareWhatTheClocksLeave(t *testing.T) {
	r := newRig(func(c *Config) { c.BestEffortWeight = 3 })
	r.do(reserve.Install, guaranteed(1, 2e6, 250))
	r.burst(1, 250, false)
	r.burst(2, 300, false)
	r.burst(3, 200, false)
	left := r.run(200)
	got := []int{count(left, 1, InProfile), count(left, 1, OutOfProfile), count(left, 2, Unreserved), count(left, 3, Unreserved)}
	if want := []int{40, 40, 60, 60}; !slices.Equal(got, want) {
		t.Errorf("in profile, out of profile and two best-effort flows got %v of 200 slots, want %v", got, want)
	}
}

func TestBestEffortFlowsGetEqualBytes(t *testing.T) {
	r := newRig(func(c *Config) { c.MTU = 1500 })
	for range 200 {
		r.send(1, 1500, false)
		r.send(2, 500, false)
	}
	left := r.run(100)
	if large, small := count(left, 1, Unreserved), count(left, 2, Unreserved); large != 25 || small != 75 {
		t.Errorf("sent %d large and %d small packets, want 25 and 75", large, small)
	}
}

func TestARCScalesControlledLoadIntoWhatIsLeft(t *testing.T) {
	r := newRig(nil)
	r.do(reserve.Install, guaranteed(1, 4e6, 5))
	r.do(reserve.Install, controlled(2, 8e6))
	r.do(reserve.Install, controlled(3, 4e6))
	r.burst(2, 90, false)
	r.burst(3, 90, false)
	r.burst(4, 90, false)
	// 12 Mbit/s must fit into 6, so the flows run at 4 and 2.
	left := r.run(100)
	if a, b := count(left, 2, InProfile), count(left, 3, InProfile); a != 40 || b != 20 {
		t.Errorf("in profile: %d and %d of 100 slots, want 40 and 20", a, b)
	}
}

func TestAFlowAtItsFullRateKeepsItThoughOftenDelayed(t *testing.T) {
	r := newRig(nil)
	r.do(reserve.Install, guaranteed(1, 7e6, 250))
	r.do(reserve.Install, guaranteed(2, 3e6, 250))
	r.burst(1, 150, false)
	r.burst(2, 100, false)
	r.burst(3, 100, false)
	left := r.run(200)
	if a, b := count(left, 1, InProfile), count(left, 2, InProfile); a != 140 || b != 60 {
		t.Errorf("in profile: %d and %d of 200 slots, want 140 and 60", a, b)
	}
}
