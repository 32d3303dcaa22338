package measure

import (
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
)

// gradePackets weighs packets that went wrong against those that the run is about.
func (j *judge) gradePackets(n int64) figures.Verdict {
	return grade(float64(n), 0, max(invalidPackets,
		invalidPacketShare*float64(j.health.packets), invalidShareOfDrops*float64(j.health.countedDrops)))
}

// hopsAreWhole reports whether the routers have told what became of each packet that the summary covers.
func (c *Collector) hopsAreWhole() bool {
	ph, _ := c.window()
	return c.settled() && (ph == measured || c.plan.Warmup == 0)
}

// settled is false for a run that was cut while a missing packet may have been on its way.
func (c *Collector) settled() bool {
	return c.health.complete() && (!c.cut || c.health.inFlight() == 0)
}

// unaccounted takes the largest of three counts, since one packet can be in all.
func (j *judge) unaccounted() {
	h := &j.health
	n, where := h.kernelDrops, ""
	var most int64
	for i, node := range h.nodes {
		if node.kernelDrops > most {
			most, where = node.kernelDrops, "in the kernel's sockets and interfaces, most at node "+j.plan.Nodes[i].Name
		}
	}
	if j.settled() {
		if h.framesLost > n {
			n, where = h.framesLost, "between routers"
		}
		var beyond int64
		for i := range j.flows {
			beyond += j.flows[i].lostBeyondDrops()
		}
		if beyond > n {
			n, where = beyond, "between source and sink"
		}
	}
	j.UnaccountedPackets = n
	j.find(j.gradePackets(n), fmt.Sprintf(
		"%d packets were lost %s, and not by a link of the scenario: stop other work on this machine, %s", n, where, lighten))
}

func (f *flow) lostBeyondDrops() int64 {
	beyond := f.tallies[measured].lost - f.tallies[measured].borderlineLost - f.stranded.Travelling
	for _, h := range f.hops {
		if slices.Contains(f.spec.Route, h.Link) {
			beyond -= h.Drops
		}
	}
	return max(beyond, 0)
}

// givenUp returns the datagrams that count as lost, and arrived after all.
func (f *flow) givenUp() int64 { return min(f.late, f.tallies[warmup].lost+f.tallies[measured].lost) }

// stranded finds datagrams that count as lost only because the run did not wait for them.
func (j *judge) stranded() {
	if j.cut {
		return
	}
	var all, moving int64
	for i := range j.flows {
		f := &j.flows[i]
		if !f.spec.Kind.Datagram() {
			continue
		}
		n := f.stranded.Waiting + f.stranded.Travelling
		if all += n; n > 0 && !slices.ContainsFunc(f.spec.Route, func(link int) bool { return j.links[link].standsStillFrom(j.now) }) {
			moving += n
			j.UnaccountedPackets += f.stranded.Travelling
		}
	}
	if all > 0 {
		j.result.Notes = append(j.result.Notes, fmt.Sprintf("%d datagrams were still in the network when the run ended, and count as lost.", all))
	}
	if moving > 0 {
		j.find(figures.Degraded, fmt.Sprintf(
			"%d datagrams count as lost because the network had not drained when the run ended: stop the flows earlier, or make the buffers smaller", moving))
	}
}
