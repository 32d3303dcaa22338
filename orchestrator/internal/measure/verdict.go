package measure

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

const lighten = "lower the rates, or use `queuelab simulate`"

// A judge weighs the evidence of one finished run.
type judge struct {
	*Collector
	figures.Fidelity
	result *figures.Summary
	phase  phase
	from   time.Duration
	// allowed is the tolerance for lateness, which the link tightest sets.
	allowed  time.Duration
	tightest string
	// invalidReasons counts the first Reasons, each of which makes the run invalid.
	invalidReasons int
}

func (c *Collector) judge(s *figures.Summary) figures.Fidelity {
	j := judge{Collector: c, result: s, Fidelity: figures.Fidelity{Verdict: figures.OK, Reasons: []string{}}}
	if c.simulated {
		j.stranded()
		return j.Fidelity
	}
	j.phase, j.from = c.window()
	j.allowed, j.tightest = c.tolerance(s.Links)
	j.silence()
	j.pause()
	j.lateness()
	j.bursts()
	j.unaccounted()
	j.stranded()
	j.oversize()
	j.missed()
	j.missedVideo()
	j.socketBuffers()
	j.starvedReceivers()
	j.cpu()
	j.unfilled()
	return j.Fidelity
}

// find records a finding. Those that make the run invalid come first.
func (j *judge) find(v figures.Verdict, reason string) {
	switch v {
	case figures.Invalid:
		j.Verdict, j.Reasons = v, slices.Insert(j.Reasons, j.invalidReasons, reason)
		j.invalidReasons++
	case figures.Degraded:
		if j.Reasons = append(j.Reasons, reason); j.Verdict == figures.OK {
			j.Verdict = v
		}
	}
}

// silence finds what a node never told. Without its final report, nothing says
// that it kept up to the end, and what its links did to each flow is missing.
func (j *judge) silence() {
	const remedy = "see why the run stopped, and run it again"
	if j.end == 0 {
		j.find(figures.Invalid, "the run ended before its first sample, so nothing was measured: "+remedy)
	} else if i := j.health.unfinished(); i >= 0 {
		j.find(figures.Degraded, fmt.Sprintf(
			"node %s made no final report, so its last moments are unknown and the figures could not be checked: %s", j.plan.Nodes[i].Name, remedy))
	}
}

func (j *judge) lateness() {
	h := &j.health.lateness[j.phase]
	p90, p99 := h.Quantile(0.9), h.Quantile(0.99)
	j.LatenessP99Us, j.LatenessMaxUs = 1000*ms(p99), 1000*ms(h.Max)
	v, share, late := grade(ratio(p99, j.allowed), degradedP99, invalidP99), 1, p99
	if ratio(p90, j.allowed) > invalidP90 {
		v, share, late = figures.Invalid, 10, p90
	}
	remedy := "stop other work on this machine, "
	if !slices.ContainsFunc(j.health.nodes, func(n nodeHealth) bool { return n.realTime }) {
		remedy += "allow real-time priority (see `queuelab doctor`), "
	}
	j.find(v, fmt.Sprintf("%d%% of the packets were %s or more late, and link %s tolerates %s: %s%s",
		share, brief(late), j.tightest, brief(j.allowed), remedy, lighten))
}

func (j *judge) oversize() {
	j.find(j.gradePackets(j.health.oversize), fmt.Sprintf(
		"%d frames were larger than the MTU, so an offload is on: leave the lab's interfaces as queuelab sets them, and see `queuelab doctor`",
		j.health.oversize))
}

// worstFlow returns the flow with the highest figure, if any is above zero.
func (j *judge) worstFlow(figure func(*flow, *tally) float64) (worst *flow, highest float64) {
	for i := range j.flows {
		f := &j.flows[i]
		if v := figure(f, &f.tallies[j.phase]); v > highest {
			worst, highest = f, v
		}
	}
	return worst, highest
}

func (j *judge) missed() {
	f, share := j.worstFlow(func(_ *flow, t *tally) float64 { return ratio(t.missed, t.missed+t.received+t.lost) })
	if f == nil {
		return
	}
	v := grade(share, degradedMissed, invalidMissed)
	if v == figures.Invalid && f.tallies[j.phase].missed <= invalidPackets {
		v = figures.Degraded
	}
	j.find(v, fmt.Sprintf("the source of %s missed %.1f%% of its packets, as the machine cannot send that fast: use larger packets, %s",
		f.spec.Name, 100*share, lighten))
}

// missedVideo counts every packet, and the warm-up too: one that is not sent damages the frames up to the next intra frame.
func (j *judge) missedVideo() {
	for i := range j.flows {
		f := &j.flows[i]
		if missed := f.tallies[0].missed + f.tallies[1].missed; missed > 0 && f.spec.Kind == plan.KindVideo {
			j.find(figures.Degraded, fmt.Sprintf("the source of %s left out %d packets while the machine held it up, which damages the picture: stop other work on this machine",
				f.spec.Name, missed))
		}
	}
}

func (j *judge) socketBuffers() {
	f, share := j.worstFlow(func(f *flow, t *tally) float64 {
		if !j.crossesShapedLink(f.spec) {
			return 0 // nothing but the hosts could limit it
		}
		return min(ratio(t.bufferLimited, f.activeTime()), 1)
	})
	if f != nil {
		j.find(grade(share, degradedBufferLimited, invalidBufferLimited), fmt.Sprintf(
			"socket buffers, not the network, held %s back for %.0f%% of its time: share the load among more flows, or lower the rate, delay or buffer",
			f.spec.Name, 100*share))
	}
}

func (j *judge) crossesShapedLink(f *plan.Flow) bool {
	return slices.ContainsFunc(f.Route, func(link int) bool { return j.links[link].extremes.PeakShapedRate > 0 })
}

// unfilled finds a TCP flow that the machine held back. Such a flow slows down
// until nothing is late or lost, so no other check sees it.
func (j *judge) unfilled() {
	_, cores := j.busiest(false)
	busy := j.health.machineBusy()
	const remedy = "stop other work on this machine, or lower the links' rates to what `queuelab bench` measures"
	f, idle := j.worstFlow(func(f *flow, t *tally) float64 { return j.idleShare(f, t, false) })
	if idle > 1-degradedFill && (cores >= fillNodeCores || busy >= fillMachineBusy) {
		j.find(grade(idle, 1-degradedFill, 1-invalidFill), fmt.Sprintf(
			"%s met no drop or mark and still filled no link beyond %.0f%%, so the CPU set its rate: %s", f.spec.Name, 100*(1-idle), remedy))
		return
	}
	// With drops the scenario may be the cause, so this is never more than a doubt.
	f, idle = j.worstFlow(func(f *flow, t *tally) float64 { return j.idleShare(f, t, true) })
	if idle > 1-degradedFill && busy > saturatedMachine && j.CPUCores >= fillNodeCores {
		j.find(figures.Degraded, fmt.Sprintf(
			"%s filled no link beyond %.0f%% while the machine's cores were %.0f%% busy, so the CPU may have set its rate: %s",
			f.spec.Name, 100*(1-idle), 100*busy, remedy))
	}
}

// idleShare returns what an unlimited TCP flow left unused of its fullest link.
// It is zero for a flow that the scenario limits, and unless signalled is set,
// for one that met a drop or a mark.
func (j *judge) idleShare(f *flow, t *tally, signalled bool) float64 {
	active := f.activeTime()
	if !f.endless() || f.spec.TCP.MaxRate > 0 || f.spec.TCP.Window > 0 || !j.crossesShapedLink(f.spec) ||
		f.spec.Conditioner.Action != "" || f.spec.Service != plan.BestEffort ||
		t.tcpRows == 0 || ms(active) < fillRTTs*ratio(t.rttSum, t.tcpRows) {
		return 0
	}
	var fullest float64
	for _, forward := range f.spec.Route {
		for _, i := range []int{forward, forward ^ 1} {
			l := &j.links[i]
			if l.Reorder || !l.timeline.Steady() || !signalled && l.signalled() {
				return 0
			}
			fullest = max(fullest, j.result.Links[i].Utilization)
		}
	}
	return 1 - min(fullest*ratio(j.end-j.from, active), 1)
}

func (l *link) signalled() bool {
	return slices.ContainsFunc(l.totals[:], func(t linkTotal) bool { return t.marks > 0 || len(t.drops) > 0 })
}

// busiest returns the node, or the router, that used the most cores.
func (j *judge) busiest(routersOnly bool) (name string, cores float64) {
	for i, n := range j.health.nodes {
		node := &j.plan.Nodes[i]
		if used := ratio(n.cpu, j.end); used > cores && (node.Router || !routersOnly) {
			name, cores = node.Name, used
		}
	}
	return name, cores
}

func (j *judge) cpu() {
	for i, n := range j.health.nodes {
		if j.CPUCores += ratio(n.cpu, j.end); j.plan.Nodes[i].Router {
			j.RouterRSSBytes = max(j.RouterRSSBytes, n.rss)
		}
	}
	if j.allowed == 0 {
		return // with no shaped link, the CPU is meant to be the limit
	}
	busy := j.health.machineBusy()
	if router, cores := j.busiest(true); cores > saturatedRouterCores {
		j.find(figures.Degraded, fmt.Sprintf("router %s used %.0f%% of a core and had no time to spare: %s", router, 100*cores, lighten))
	} else if busy > saturatedMachine && j.LatenessP99Us > degradedP99*1000*ms(j.allowed) {
		j.find(figures.Degraded, fmt.Sprintf("the machine's cores were %.0f%% busy, and the lab used %.1f of them: stop other work, or use more cores",
			100*busy, j.CPUCores))
	}
}

// brief rounds a duration to three digits.
func brief(d time.Duration) time.Duration {
	return d.Round(time.Duration(math.Pow10(int(math.Log10(float64(max(d, 100)))) - 2)))
}
