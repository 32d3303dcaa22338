package report

import (
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// runStatement says what became of the first video, or else of the bottleneck,
// and then what became of the rest.
func runStatement(r *run) (lead string, findings []string) {
	const mostVideos, mostGroups = 3, 6
	s := r.summary
	var all []string
	for _, v := range s.Videos[:min(len(s.Videos), mostVideos)] {
		all = append(all, videoSentence(v))
	}
	if len(r.links) > 0 {
		all = append(all, linkSentence(r.links[0], r.linkInfo(r.busiest())))
	}
	for _, g := range coarseGroups(s.Flows, mostGroups) {
		all = append(all, groupSentence(g))
	}
	if len(all) == 0 {
		return "The folder holds no figures.", nil
	}
	if s.TCPFairness != nil && len(slices.DeleteFunc(slices.Clone(s.Flows), func(f figures.Flow) bool { return plan.Kind(f.Kind) != plan.KindTCP })) > 1 {
		all = append(all, fmt.Sprintf("Jain’s fairness index over the TCP flows was %.2f.", *s.TCPFairness))
	}
	if asked := len(s.Admissions); asked > 0 {
		refused := len(slices.DeleteFunc(slices.Clone(s.Admissions), func(a figures.Admission) bool { return a.Admitted }))
		all = append(all, fmt.Sprintf("Admission control granted %d of %s and refused %d.", asked-refused, plural(asked, "request"), refused))
	}
	if s.Stopped != "" {
		all = slices.Insert(all, 1, "The run ended early: "+s.Stopped)
	}
	return all[0], all[1:]
}

func videoSentence(v figures.Video) string {
	text := fmt.Sprintf("The video “%s” arrived with a PSNR of %s", v.Name, decibels.format(v.PSNRdB))
	if lost := v.ReferencePSNRdB - v.PSNRdB; lost >= 0.05 {
		return fmt.Sprintf("%s, %.1f%sdB below the same stream without loss.", text, lost, space)
	}
	return text + ", as good as the same stream without loss."
}

func linkSentence(l figures.Link, info figures.LinkInfo) string {
	text := fmt.Sprintf("No link was congested. The busiest, %s,", l.Name)
	if congested(l) {
		text = fmt.Sprintf("The bottleneck, %s with %s,", l.Name, l.Queue)
	}
	parts := []string{"carried " + rate(l.ThroughputBps)}
	if info.RateBps > 0 {
		parts[0] = fmt.Sprintf("was %s busy at %s", percent.format(l.Utilization), rate(info.RateBps))
	}
	if n := figures.Total(l.Drops); n > 0 {
		parts = append(parts, "dropped "+percent.format(float64(n)/float64(l.Arrivals))+" of its packets")
	} else {
		parts = append(parts, "dropped nothing")
	}
	if l.Marks > 0 {
		parts = append(parts, "marked "+percent.format(float64(l.Marks)/float64(l.Arrivals)))
	}
	parts = append(parts, "kept packets waiting for "+milliseconds(l.QueueDelayMeanMs)+" on average")
	return text + " " + list(parts) + "."
}

func groupSentence(g group) string {
	name, t := g.name, g.totals()
	if len(g.flows) > 1 {
		name += " (" + plural(len(g.flows), "flow") + ")"
	}
	if status := g.flows[0].ExitStatus; status != nil && len(g.flows) == 1 {
		return fmt.Sprintf("%s ended with exit status %d.", name, *status)
	}
	parts := []string{"delivered " + rate(t.throughput)}
	switch {
	case t.loss.sum > 0:
		parts = append(parts, "lost "+percent.format(t.loss.value())+" of its packets")
	case t.loss.weight > 0:
		parts = append(parts, "lost nothing")
	}
	text := name + " " + list(parts)
	switch {
	case t.byRoundTrip():
		text += ", with a mean round trip of " + milliseconds(t.rtt.value())
	case t.delay.weight > 0:
		text += ", with a mean delay of " + milliseconds(t.delay.value())
	}
	return text + "."
}
