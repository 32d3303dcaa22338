package queue

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func treeOf(kind string, classes ...Class) Spec {
	return Spec{Kind: kind, Args: Args{"classes": {Classes: classes}}}
}

func TestPriorityDefaults(t *testing.T) {
	r := newRig(t, Spec{Kind: "priority"}, Limit{Packets: 4})
	r.offerMany(3, Packet{})
	r.offer(Packet{DSCP: dscp.High})
	r.offer(Packet{DSCP: dscp.Premium})
	wantList(t, "drops", r.drops, dropped{2, Overflow, 0})
	wantList(t, "the order", r.drain(), 3, 4, 0, 1)
}

func TestUnlistedCodepointsGoToTheLastClass(t *testing.T) {
	r := newRig(t, treeOf("priority", Class{DSCP: []uint8{1}}, Class{DSCP: []uint8{2}}), Limit{})
	for _, d := range []uint8{9, 2, 1} {
		r.offer(Packet{DSCP: d})
	}
	wantList(t, "the order", r.drain(), 2, 0, 1)
}

func (r *rig) bytesByDSCP(packets int) (bytes [codepoints]float64) {
	for range packets {
		p := r.take()
		bytes[p.DSCP] += float64(p.Size)
	}
	return bytes
}

// Start-time fair queueing keeps two classes' service, over their weights,
// within one packet of each over its weight.
func TestWFQSharesBytesByWeight(t *testing.T) {
	weights, sizes := []float64{1, 2, 5}, []int{1000, 100, 700}
	r := newRig(t, treeOf("wfq", Class{}, Class{DSCP: []uint8{1}, Weight: 2}, Class{DSCP: []uint8{2}, Weight: 5}), Limit{})
	for d, size := range sizes {
		r.offerMany(3000, Packet{DSCP: uint8(d), Size: size})
	}
	for _, window := range []int{7, 100, 2000} {
		got := r.bytesByDSCP(window)
		for d := 1; d < 3; d++ {
			wantNear(t, "service over weight", got[d]/weights[d], got[0], 1000+float64(sizes[d])/weights[d])
		}
	}
}

func TestWFQGivesNoCreditForIdleTime(t *testing.T) {
	r := newRig(t, Spec{Kind: "wfq"}, Limit{})
	r.offerMany(1000, Packet{})
	r.bytesByDSCP(500)
	r.offerMany(1000, Packet{DSCP: dscp.High})
	wantNear(t, "the low class's bytes in 40 packets", r.bytesByDSCP(40)[0], 10_000, 1000)
}

func TestSPREDPushesOutWithinItsClass(t *testing.T) {
	r := newRig(t, treeOf("wfq", Class{DSCP: []uint8{dscp.High, dscp.Low}, Queue: Spec{Kind: "spred"}}, Class{}), Limit{Packets: 4})
	r.offerMany(2, Packet{})
	r.offerMany(2, Packet{DSCP: dscp.Low})
	r.offer(Packet{DSCP: dscp.High})
	wantList(t, "drops", r.drops, dropped{2, PushOut, 0})
}

// heldBack sends nothing before a set time.
type heldBack struct {
	Manager
	until time.Duration
}

func (h heldBack) Dequeue(now time.Duration) (*Packet, time.Duration) {
	if now < h.until {
		return nil, h.until
	}
	return h.Manager.Dequeue(now)
}

func TestClassesHonourRetryTimes(t *testing.T) {
	for _, kind := range []string{"priority", "wfq"} {
		r := newRig(t, treeOf(kind, Class{DSCP: []uint8{1}}, Class{DSCP: []uint8{2}}, Class{}), Limit{})
		for i, until := range []time.Duration{9 * milli, 5 * milli} {
			switch q := r.Manager.(type) {
			case *priority:
				q.children[i] = heldBack{q.children[i], until}
			case *wfq:
				q.order[i].child = heldBack{q.order[i].child, until}
			}
		}
		for _, d := range []uint8{1, 2, 0} {
			r.offer(Packet{DSCP: d})
		}
		for _, step := range []struct {
			sent  int32
			retry time.Duration
		}{{2, 5 * milli}, {1, 9 * milli}, {0, 0}} {
			wantList(t, kind, r.drain(), step.sent)
			if _, r.now = r.Dequeue(r.now); r.now != step.retry {
				t.Fatalf("%s asks for a retry at %v, want %v", kind, r.now, step.retry)
			}
		}
	}
}

func TestClassesSplitTheBuffer(t *testing.T) {
	limits, err := splitBuffer(Env{Limit: Limit{Bytes: 10_000}, MTU: 1000},
		[]Class{{Limit: Limit{Packets: 2}}, {}, {Limit: Limit{Bytes: 3000}}, {}})
	if err != nil {
		t.Fatal(err)
	}
	wantList(t, "limits", limits, Limit{Packets: 2}, Limit{Bytes: 2500}, Limit{Bytes: 3000}, Limit{Bytes: 2500})
}
