package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
)

func runTables(r *run) []table {
	all := []table{flowTable(r.summary.Flows), linkTable(r), videoTable(r.summary.Videos), refusalTable(r.summary.Admissions)}
	return slices.DeleteFunc(all, func(t table) bool { return len(t.Rows) == 0 })
}

func (t *table) addRow(texts ...string) {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	t.Rows = append(t.Rows, row)
}

// trimmed drops the columns in which no figure applies, and the rows beyond limit.
func (t table) trimmed(limit int) table {
	if len(t.Rows) > limit {
		t.Note = strings.TrimSpace(fmt.Sprintf("%s The first %d of %s; summary.json has them all.", t.Note, limit, plural(len(t.Rows), "row")))
		t.Rows = t.Rows[:limit]
	}
	for column := len(t.Head) - 1; column >= t.Labels; column-- {
		if !slices.ContainsFunc(t.Rows, func(row []cell) bool { return row[column].Text != absent }) {
			t.Head = slices.Delete(t.Head, column, column+1)
			for i, row := range t.Rows {
				t.Rows[i] = slices.Delete(row, column, column+1)
			}
		}
	}
	return t
}

func flowTable(flows []figures.Flow) table {
	const mostRows = 30
	t := table{Title: "Flows", Labels: 2, Head: []string{"Group", "Kind", "Flows", "Throughput", "Loss", "Mean delay", "p99 delay", "Round trip", "PSNR"}}
	for _, g := range groups(flows, mostRows) {
		sum, kind := g.totals(), g.flows[0].Kind
		if slices.ContainsFunc(g.flows, func(f figures.Flow) bool { return f.Kind != kind }) {
			kind = "mixed"
		}
		if sum.delay.weight == 0 {
			sum.worstP99 = math.NaN()
		}
		t.addRow(g.name, kind, whole(int64(len(g.flows))), rate(sum.throughput), percent.format(sum.loss.value()),
			milliseconds(sum.delay.value()), milliseconds(sum.worstP99), milliseconds(sum.rtt.value()), decibels.format(sum.psnr.value()))
		if len(g.flows) > 1 {
			t.Note = "A group’s throughput is the sum over its flows, and its p99 delay is that of its worst flow."
		}
	}
	return t.trimmed(mostRows)
}

func linkTable(r *run) table {
	t := table{Title: "Links, busiest first", Labels: 2, Head: []string{"Link", "Manager", "Rate", "Utilisation", "Mean queue", "Mean wait", "Marks", "Drops", "By reason"}}
	for i, l := range r.links {
		if l.Access && i > 0 && !congested(l) && figures.Total(l.Drops) == 0 {
			continue
		}
		linkRate, utilisation, marks := absent, absent, absent
		if info := r.linkInfo(l.Name); info.RateBps > 0 {
			linkRate, utilisation = rate(info.RateBps), fmt.Sprintf("%.1f%%", 100*l.Utilization)
		}
		if l.Marks > 0 {
			marks = whole(l.Marks)
		}
		var reasons []string
		for _, reason := range slices.Sorted(maps.Keys(l.Drops)) {
			if l.Drops[reason] > 0 {
				reasons = append(reasons, whole(l.Drops[reason])+" "+reason)
			}
		}
		t.addRow(l.Name, l.Queue, linkRate, utilisation, fmt.Sprintf("%.1f%spkt", l.QueuePacketsMean, space),
			milliseconds(l.QueueDelayMeanMs), marks, whole(figures.Total(l.Drops)), cmp.Or(strings.Join(reasons, ", "), absent))
	}
	return t.trimmed(12)
}

func videoTable(videos []figures.Video) table {
	t := table{Title: "Videos", Labels: 1, Head: []string{"Video", "Frames", "PSNR", "PSNR without loss", "SSIM", "SSIM without loss"}}
	for _, v := range videos {
		t.addRow(v.Name, whole(int64(v.Frames)), decibels.format(v.PSNRdB), decibels.format(v.ReferencePSNRdB),
			fmt.Sprintf("%.3f", v.SSIM), fmt.Sprintf("%.3f", v.ReferenceSSIM))
	}
	return t.trimmed(12)
}

func refusalTable(admissions []figures.Admission) table {
	t := table{Title: "Refused requests", Labels: 4, Head: []string{"Flow", "Service", "Link", "Reason", "Time"}}
	for _, a := range admissions {
		if !a.Admitted {
			t.addRow(a.Flow, a.Service, a.Link, a.Reason, seconds(a.TimeS))
		}
	}
	return t.trimmed(10)
}
