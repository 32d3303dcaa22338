package plan

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

// Floyd and Warshall's algorithm gives the right delays. Links with none make ties, in which a packet could circle.
func TestRoutesOfLeastDelay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const nodes = 7
		p := &Plan{Nodes: make([]Node, nodes), LeastDelay: true}
		var least [nodes][nodes]time.Duration
		for a := range nodes {
			for b := range nodes {
				if a == b {
					continue
				}
				if least[a][b] = Forever; (a+1)%nodes == b || rapid.Bool().Draw(t, "linked") {
					least[a][b] = time.Duration(rapid.IntRange(0, 3).Draw(t, "delay"))
					p.Links = append(p.Links, Link{From: a, To: b, Delay: least[a][b]})
				}
			}
		}
		for via := range nodes {
			for a := range nodes {
				for b := range nodes {
					least[a][b] = min(least[a][b], least[a][via]+least[via][b])
				}
			}
		}
		r := NewRouting(p)
		for a := range nodes {
			for b := range nodes {
				at, delay := a, time.Duration(0)
				for hops := 0; at != b && hops < nodes; hops++ {
					l := &p.Links[r.Next(at, b)]
					at, delay = l.To, delay+l.Delay
				}
				if at != b || delay != least[a][b] {
					t.Fatalf("from %d to %d: at %d after %v, want %v", a, b, at, delay, least[a][b])
				}
			}
		}
	})
}
