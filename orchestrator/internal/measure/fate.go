package measure

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A stage says what the absence of a datagram can mean.
type stage int

const (
	running   stage = iota // it may yet arrive
	drained                // it is lost
	abandoned              // it may have been in flight when the run was cut
)

const (
	// slack covers a machine's ordinary lateness.
	slack = 250 * time.Millisecond
	// A flow of which nothing arrives keeps its share of pendingBudget
	// datagrams, but no fewer than leastPending.
	pendingBudget = 1 << 20
	leastPending  = 1 << 12
)

// fate decides when a datagram that has not arrived is lost. Time alone never
// does: a queue may hold it for as long as it likes.
type fate struct {
	// horizon is how long a datagram can trail one that was sent after it.
	horizon time.Duration
	// overtaken is true once one of the flow's datagrams has passed another, or if a wire lets it.
	overtaken bool
	// crossing is the longest trip through full buffers.
	crossing   time.Duration
	maxPending int64
	// follower is the first datagram after the head of the ring that is known
	// to have arrived, or where the search for it stands.
	follower int64
	sweep    sweep
}

// A sweep follows an imagined packet that leaves each link only after all that
// were there before it. When it reaches the sink, nothing sent before it is still on its way.
type sweep struct {
	sent, at time.Duration
	hop      int
	// cleared is the sending time of the last sweep that arrived.
	cleared time.Duration
}

func newFate(f *plan.Flow, links []link, flows int) fate {
	ft := fate{maxPending: max(pendingBudget/int64(flows), leastPending)}
	ft.foresee(f, links)
	return ft
}

// foresee works out the waits from what is known of the links. It is called again when that changes.
func (ft *fate) foresee(f *plan.Flow, links []link) {
	ft.horizon, ft.crossing = slack, slack
	for _, i := range f.Route {
		l := &links[i]
		e := &l.extremes
		packet, buffer := l.bytes()
		ft.crossing += e.Sending(buffer+packet) + e.MostDelay + e.MostJitter
		ft.horizon += e.Sending(buffer) + e.MostDelay + e.MostJitter - e.LeastDelay
		ft.overtaken = ft.overtaken || l.Reorder
	}
}

// oneClass reports whether all of a flow's packets ask for the same treatment.
// Among several classes, a scheduler may keep one waiting for any time.
func oneClass(f *plan.Flow) bool {
	return !f.Alternate && !f.Object.ByFrameType && f.Conditioner.Action == "" && f.Service == plan.BestEffort
}

// advanceSweep allows for the longest stall so far, which delays real packets.
func (f *flow) advanceSweep(links []link, stall time.Duration) {
	s := &f.sweep
	for ; s.hop < len(f.spec.Route); s.hop++ {
		l := &links[f.spec.Route[s.hop]]
		if l.cleared <= s.at {
			return
		}
		s.at = f.now + plan.HandAhead + l.extremes.MostDelay + l.extremes.MostJitter
	}
	if f.heard() >= s.at+2*slack+stall {
		*s = sweep{cleared: s.sent, sent: f.now, at: f.now + slack}
	}
}

// isLost judges d, the head of the ring, which has not arrived.
func (f *flow) isLost(d *datagram, st stage) bool {
	if st == drained || d.sent < f.sweep.cleared {
		return true
	}
	if f.base < f.highest && !f.overtaken {
		f.follower = max(f.follower, f.base+1)
		for !f.at(f.follower).received {
			f.follower++
		}
		if st == abandoned || oneClass(f.spec) && f.at(f.follower).arrived+f.horizon <= f.heard() {
			return true
		}
	}
	return f.next-f.base > f.maxPending && d.sent+f.crossing <= f.heard()
}
