package queue

import (
	"encoding/binary"
	"testing"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func voicePacket(flow, seq uint16) Packet {
	rtp := make([]byte, 12)
	rtp[0] = 0x80
	binary.BigEndian.PutUint16(rtp[2:], seq)
	return Packet{DSCP: dscp.Plus, Flow: Flow{DstPort: flow}, Payload: rtp}
}

func TestPLoPSparesThePacketAfterALoss(t *testing.T) {
	for _, kind := range []string{"plop", "oplp"} {
		r := newRig(t, Spec{Kind: kind}, Limit{Packets: 3})
		r.offer(Packet{})
		r.offer(voicePacket(2, 1))
		r.offer(voicePacket(3, 1))
		r.offer(voicePacket(1, 1)) // a first loss
		r.offer(voicePacket(1, 2)) // survives, and the oldest foreground packet pays
		r.offer(Packet{})          // the background sees drop-tail
		r.offer(voicePacket(1, 3)) // the profile starts again
		r.offer(voicePacket(2, 2)) // flow 2 has just paid
		r.offer(voicePacket(3, 2)) // so has flow 3, but only survivors are left
		wantList(t, kind, r.drops,
			dropped{3, Overflow, 0}, dropped{1, PushOut, 0}, dropped{5, Overflow, 0}, dropped{6, Overflow, 0},
			dropped{2, PushOut, 0}, dropped{8, forceFailure, 0})

		// A force failure is a loss too, so the next packet is spared.
		r.take()
		r.offer(voicePacket(4, 1))
		if !r.offer(voicePacket(3, 3)) {
			t.Errorf("%s dropped the packet after a force failure", kind)
		}
		wantList(t, kind, r.drain(), 4, 7, 10)
	}
}

func TestPLoPFollowsALongerProfile(t *testing.T) {
	r := newRig(t, Spec{Kind: "plop", Args: Args{"profile": {List: []float64{1, 0, 0}}}}, Limit{Packets: 10})
	for flow := range uint16(10) {
		r.offer(voicePacket(100+flow, 1))
	}
	var kept []bool
	for seq := range uint16(7) {
		kept = append(kept, r.offer(voicePacket(1, seq)))
	}
	wantList(t, "kept", kept, false, true, true, false, true, true, false)
}

func TestPLoPMakesRoomInBytesOrTouchesNothing(t *testing.T) {
	sized := func(flow uint16, size int) Packet { p := voicePacket(flow, 1); p.Size = size; return p }
	r := newRig(t, Spec{Kind: "plop"}, Limit{Bytes: 1400})
	r.offer(Packet{})
	r.offer(sized(2, 200))
	r.offer(sized(3, 200))
	r.offer(sized(1, 100))
	r.offer(sized(1, 401))
	r.offer(sized(1, 400))
	wantList(t, "drops", r.drops, dropped{3, Overflow, 0}, dropped{4, forceFailure, 0}, dropped{1, PushOut, 0}, dropped{2, PushOut, 0})
}

func TestFlowTableForgetsTheLeastRecentlyUsed(t *testing.T) {
	table := newFlowTable[int](2)
	var visits []int
	for _, port := range []uint16{1, 2, 1, 3, 1, 2, 3, 2} {
		n := table.get(Flow{DstPort: port})
		*n++
		visits = append(visits, *n)
	}
	wantList(t, "visits", visits, 1, 1, 2, 1, 3, 1, 1, 2)
	if len(table.index) != 2 || len(table.entries) != 3 {
		t.Errorf("the table grew to %d keys and %d entries", len(table.index), len(table.entries))
	}
}

func TestOPLPKnowsWhichPacketsAreNeighbours(t *testing.T) {
	for name, c := range map[string]struct {
		passed     []uint16
		arrival    uint16
		plop, oplp bool // whether the arrival is kept
	}{
		"after a loss upstream":  {[]uint16{7}, 9, false, true},
		"across the wrap":        {[]uint16{65534}, 0, false, true},
		"two after that loss":    {[]uint16{7, 9}, 10, false, false},
		"a gap that was filled":  {[]uint16{6, 9, 7}, 8, false, false},
		"late, just before loss": {[]uint16{6, 9}, 7, false, true},
		"a new numbering":        {[]uint16{7}, 30000, false, false},
	} {
		for kind, want := range map[string]bool{"plop": c.plop, "oplp": c.oplp} {
			r := newRig(t, Spec{Kind: kind}, Limit{Packets: 1})
			for _, seq := range c.passed {
				r.offer(voicePacket(1, seq))
				r.take()
			}
			r.offer(voicePacket(2, 1))
			if got := r.offer(voicePacket(1, c.arrival)); got != want {
				t.Errorf("%s, %s: kept is %t", name, kind, got)
			}
		}
	}
}

// Flow 1 has lost number 3 upstream. PLoP drops number 2; OPLP goes on to another flow.
func TestOPLPSparesThePacketBeforeALoss(t *testing.T) {
	for kind, victim := range map[string]int32{"plop": 0, "oplp": 2} {
		r := newRig(t, Spec{Kind: kind}, Limit{Packets: 3})
		r.offer(voicePacket(1, 2))
		r.offer(voicePacket(1, 4))
		r.offer(voicePacket(2, 1))
		r.offer(voicePacket(3, 1))
		r.offer(voicePacket(3, 2))
		wantList(t, kind, r.drops, dropped{3, Overflow, 0}, dropped{victim, PushOut, 0})
	}
}

func TestPLoPNeverChargesTheFlowThatItSpares(t *testing.T) {
	for _, kind := range []string{"plop", "oplp"} {
		r := newRig(t, Spec{Kind: kind}, Limit{Packets: 3})
		r.offer(voicePacket(1, 1))
		r.offer(voicePacket(1, 2))
		r.offer(voicePacket(2, 1))
		r.offer(voicePacket(1, 3)) // a first loss
		r.offer(voicePacket(1, 4)) // flow 2 pays, though flow 1 is at the head
		r.offer(voicePacket(1, 5))
		r.offer(voicePacket(1, 6)) // no other flow is left
		r.offer(voicePacket(3, 1))
		r.offer(voicePacket(3, 2)) // flow 1's packets can still pay for another's
		if last := r.drops[len(r.drops)-1]; last.id > 1 || last.why != PushOut {
			t.Errorf("%s: the last drop is %v", kind, last)
		}
		wantList(t, kind, r.drops[:4], dropped{3, Overflow, 0}, dropped{2, PushOut, 0}, dropped{5, Overflow, 0}, dropped{6, forceFailure, 0})
	}
}
