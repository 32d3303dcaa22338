package fabric

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

// However the routers are grouped, the same packets are lost, and the rest are due at the same times.
func TestGroupsLoseTheSamePackets(t *testing.T) {
	const routers = 5
	rapid.Check(t, func(t *rapid.T) {
		p := line(routers, plan.Link{Delay: 2 * ms, Buffer: queue.Limit{Packets: 8}, Loss: plan.Loss{Good: 0.05}})
		p.Seed = rapid.Uint64().Draw(t, "seed")
		for i := trunk; i < len(p.Links)-2; i++ {
			p.Links[i].Rate = rapid.SampledFrom([]float64{1e6, 2e6, 7e6}).Draw(t, "rate")
			p.Links[i].Queue.Kind = rapid.SampledFrom([]string{"droptail", "red", "codel"}).Draw(t, "queue")
		}
		groups := make([]Group, routers)
		for node := 1; node <= routers; node++ {
			g := rapid.IntRange(0, routers-1).Draw(t, "group")
			groups[g] = append(groups[g], node)
		}
		groups = slices.DeleteFunc(groups, func(g Group) bool { return g == nil })
		whole, apart := newRig(t, p), make([]*Network, routers+1)
		var got []Schedule
		for _, group := range groups {
			var n *Network
			n, err := New(p, group, nil, func(link int, packet *Packet) {
				if to := p.Links[link].To; to <= routers {
					apart[to].FromRouter(link, packet.Data, packet.Schedule)
				} else {
					got = append(got, packet.Schedule)
				}
				n.Free(packet)
			})
			if err != nil {
				t.Fatal(err)
			}
			for _, node := range group {
				apart[node] = n
			}
		}
		for now := time.Duration(0); now < time.Second; now += ms {
			if now < 200*ms {
				packet := udpTo(plan.IP(routers+1), 64, 40+int(now/ms)*37%1400)
				whole.FromHost(0, packet, now)
				apart[1].FromHost(0, packet, now)
			}
			for _, n := range apart[1:] {
				n.Advance(now)
			}
		}
		whole.Advance(time.Second)
		same := slices.EqualFunc(got, whole.got, func(a Schedule, b delivery) bool { return a == b.Schedule })
		if !same || len(got) == 0 || len(got) == 200 {
			t.Fatalf("in the groups %v, %d of 200 packets arrive; together %d, or at other times", groups, len(got), len(whole.got))
		}
	})
}

func TestNextOutputLooksAlongTheWholeRoute(t *testing.T) {
	r := newRig(t, line(200, plan.Link{Rate: 8e6, Delay: ms, Buffer: queue.Limit{Packets: 8}}))
	r.send(1000, 0)
	if got, want := r.NextOutput(), 199*2*ms; got != want {
		t.Errorf("the next output is at %v, want %v", got, want)
	}
}
