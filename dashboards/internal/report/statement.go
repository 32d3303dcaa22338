package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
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
	for _, g := range coarseGroups(s, mostGroups) {
		if text := groupSentence(g); text != "" {
			all = append(all, text)
		}
	}
	if len(all) == 0 {
		return "The folder holds no figures.", nil
	}
	for _, m := range metric.Table {
		if m.Run != nil && m.In(metric.Report, s) && !math.IsNaN(m.Run(s)) {
			all = append(all, fmt.Sprintf("The %s was %s.", m.Name, written(m, m.Run(s))))
		}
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
	name := g.name
	if len(g.flows) > 1 {
		name += " (" + plural(len(g.flows), "flow") + ")"
	}
	if status := g.flows[0].ExitStatus; status != nil && len(g.flows) == 1 {
		return fmt.Sprintf("%s ended with exit status %d.", name, *status)
	}
	var parts []string
	if g.has("throughput_bps") {
		parts = append(parts, "delivered "+rate(g.value("throughput_bps")))
	}
	if loss := g.value("loss"); loss > 0 {
		parts = append(parts, "lost "+percent.format(loss)+" of its packets")
	} else if loss == 0 {
		parts = append(parts, "lost nothing")
	}
	if g.has("transfers") {
		parts = append(parts, "finished "+plural(int(g.value("transfers")), "transfer"))
	}
	if left := g.value("unfinished"); left > 0 {
		parts = append(parts, "left "+whole(int64(left))+" unfinished")
	}
	if len(parts) == 0 {
		return ""
	}
	text := name + " " + list(parts)
	if m := g.latency(); g.has(m.Key) {
		text += ", with a mean " + strings.TrimPrefix(m.Name, "mean ") + " of " + written(m, g.value(m.Key))
	}
	return text + "."
}
