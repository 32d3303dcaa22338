package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
)

// ratePoints is few enough that an intra frame makes no spike.
const ratePoints = 60

// feeling says in words what the viewer of a clip felt, or nothing for a run that did not measure it.
func (c clip) feeling() string {
	var parts []string
	switch {
	case c.Freezes == nil || c.FreezeS == nil:
	case *c.Freezes == 0:
		parts = append(parts, "No freeze")
	case *c.Freezes == 1:
		parts = append(parts, "1 freeze of "+number(*c.FreezeS)+space+"s")
	default:
		parts = append(parts, fmt.Sprintf("%d freezes, %s%ss in all", *c.Freezes, number(*c.FreezeS), space))
	}
	if d := c.FrameDelayMs; d != nil && parts != nil {
		parts = append(parts, "mean delay "+number(d.Mean)+space+"ms")
	}
	return strings.Join(parts, "; ")
}

// freezes lists the start and the length of each freeze, for the player.
func (c clip) freezes() string {
	var numbers []string
	for _, f := range c.frames() {
		if f.FreezeS > 0 {
			numbers = append(numbers, strconv.FormatFloat(f.time, 'f', 4, 64)+","+strconv.FormatFloat(f.FreezeS, 'f', 4, 64))
		}
	}
	return strings.Join(numbers, " ")
}

// means gives a figure's mean over runs of frames. A frame for which it is NaN is left out.
func means(frames []frame, points int, of func(*frame) float64) (line []plot.Point) {
	for run := range slices.Chunk(frames, framesPerPoint(frames, points)) {
		at, sum, n := 0.0, 0.0, 0.0
		for i := range run {
			at += run[i].time / float64(len(run))
			if value := of(&run[i]); !math.IsNaN(value) {
				sum, n = sum+value, n+1
			}
		}
		line = append(line, plot.Point{X: at, Y: sum / n})
	}
	return line
}

// given takes zero for a figure that does not apply.
func given(value float64) float64 {
	if value == 0 {
		return math.NaN()
	}
	return value
}

// feltCurves draws the videos' sending rates beside their links', and their frames' delays.
func (b *builder) feltCurves(clips []clip, prefix string) (curves []*figure) {
	x := plot.Axis{Label: "Time", Unit: "s"}
	rate := &plot.Chart{Title: "Sending rate", X: x, Y: plot.Axis{Label: "Sending rate", Unit: plot.BitRate}}
	delay := &plot.Chart{Title: "Frame delay", X: x, Y: plot.Axis{Label: "Frame delay", Unit: "ms"}}
	var links []plot.Series
	for _, v := range clips {
		// A fixed MPEG-4 object's rate and delay follow its pacing, and tell little.
		if v.Freezes == nil || len(v.frames()) == 0 || v.hasObjects() {
			continue
		}
		line := func(name string, style, points int, of func(*frame) float64) plot.Series {
			return plot.Series{Name: name, Style: style, Points: means(v.frames(), points, of)}
		}
		rate.Series = append(rate.Series, line(v.title, v.style, ratePoints, func(f *frame) float64 { return f.SentBps }))
		delay.Series = append(delay.Series, line(v.title, v.style, videoPoints/2, func(f *frame) float64 { return given(f.DelayMs) }))
		link := line("the link", plot.Reference, videoPoints/2, func(f *frame) float64 { return f.CapacityBps })
		shaped := slices.ContainsFunc(link.Points, func(p plot.Point) bool { return p.Y > 0 })
		if shaped && !slices.ContainsFunc(links, func(s plot.Series) bool { return slices.Equal(s.Points, link.Points) }) {
			links = append(links, link)
		}
		for _, c := range []*plot.Chart{rate, delay} {
			c.X.Max, c.Warmup = max(c.X.Max, v.run.manifest.DurationS), v.run.manifest.WarmupS
		}
	}
	// One grey line cannot stand for links that differ.
	if len(links) == 1 {
		rate.Series = append(rate.Series, links[0])
	}
	if !rate.Empty() {
		curves = append(curves, b.playerCurve(rate, prefix+" video rate", "All that the video sent, padding and repairs included. The link is the narrowest on its route."))
	}
	if !delay.Empty() {
		curves = append(curves, b.playerCurve(delay, prefix+" frame delay", "From capture until the frame is complete. A gap is where no frame was."))
	}
	return curves
}

func (c clip) hasObjects() bool {
	return slices.ContainsFunc(c.run.series.objects(), func(t track) bool { return t.video == c.Name })
}

// playerCurve is a chart that lies under the player, and has its cursor.
func (b *builder) playerCurve(c *plot.Chart, name, note string) *figure {
	return &figure{
		Note: note, File: b.keep(name, c.SVG(plot.Column)),
		SVG:    template.HTML(c.SVG(plot.Size{Width: wide, Frame: 130})),
		Narrow: template.HTML(c.SVG(plot.Size{Width: narrow, Frame: 130})),
	}
}
