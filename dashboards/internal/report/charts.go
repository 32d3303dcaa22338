package report

import (
	"fmt"
	"html/template"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
)

// keep files a drawing under plots/, and returns its path. The name may be a user's text.
func (b *builder) keep(name, drawing string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	slug := strings.Join(words, "-")
	slug = slug[:min(len(slug), 100)]
	file := path.Join(plotsDir, slug+".svg")
	for n := 2; b.plots[file] != "" || !mayReplace(b.root.Name(), file); n++ {
		file = path.Join(plotsDir, fmt.Sprintf("%s-%d.svg", slug, n))
	}
	b.plots[file] = drawing
	return file
}

// A gallery collects the figures of one section.
type gallery struct {
	*builder
	// prefix begins the names of its files.
	prefix  string
	figures []figure
}

// add leaves out series without a point, and a chart without a series.
func (g *gallery) add(name, note string, c plot.Chart) {
	c.Series = slices.DeleteFunc(c.Series, func(s plot.Series) bool { return (&plot.Chart{Series: []plot.Series{s}}).Empty() })
	if len(c.Series) == 0 {
		return
	}
	drawing := c.SVG(plot.Column)
	g.figures = append(g.figures, figure{Title: c.Title, Note: note, SVG: template.HTML(drawing), File: g.keep(g.prefix+" "+name, drawing)})
}

// A trace is one series of a chart: a group of flows, a link or a track, in one run.
type trace struct {
	name  string
	style int
	run   *run
	group group
	link  string
	track track
}

func draw(traces []trace, points func(trace) []plot.Point) []plot.Series {
	var series []plot.Series
	for _, t := range traces {
		series = append(series, plot.Series{Name: t.name, Style: t.style, Points: points(t)})
	}
	return series
}

func overTime(title string, y plot.Axis, traces []trace, points func(trace) []plot.Point) plot.Chart {
	c := plot.Chart{Title: title, X: plot.Axis{Label: "Time", Unit: "s"}, Y: y, Series: draw(traces, points)}
	for _, t := range traces {
		c.X.Max, c.Warmup = max(c.X.Max, t.run.series.flowTime.end), t.run.manifest.WarmupS
	}
	return c
}

func meansOver(t timeline) string { return "Means over " + milliseconds(1000*t.step) + "." }

// titled adds the subject of a chart to its title, if all series have the same.
func titled(title, subject string) string {
	if subject == "" {
		return title
	}
	return title + ": " + subject
}

func (g *gallery) queueCharts(subject string, traces []trace) {
	if len(traces) == 0 {
		return
	}
	note := meansOver(traces[0].run.series.queueTime)
	g.add("queue", note, overTime(titled("Queue length", subject), plot.Axis{Label: "Queue length", Unit: "packets"}, traces,
		func(t trace) []plot.Point { return t.run.occupancy(t.link) }))
	g.add("queue delay", note, overTime(titled("Queueing delay", subject), plot.Axis{Label: "Queueing delay", Unit: "ms"}, traces,
		func(t trace) []plot.Point { return t.run.queueDelay(t.link) }))
	g.gaugeCharts(subject, traces)
}

func (g *gallery) flowCharts(subject string, traces []trace) {
	if len(traces) == 0 {
		return
	}
	note := meansOver(traces[0].run.series.flowTime)
	g.add("throughput "+subject, note+" The flows of a group are added up.",
		overTime(titled("Throughput", subject), plot.Axis{Label: "Throughput", Unit: plot.BitRate}, traces,
			func(t trace) []plot.Point { return t.run.throughput(t.group) }))
	g.add("loss "+subject, note+" Of the datagrams sent.",
		overTime(titled("Loss", subject), plot.Axis{Label: "Loss", Unit: "%"}, traces,
			func(t trace) []plot.Point { return t.run.loss(t.group) }))
	g.add("delay cdf "+subject, "Socket to socket for datagrams, and as the links computed it for TCP.", cdfChart("One-way delay", subject, traces, (*run).delayCDF))
	completion := cdfChart("Completion time", subject, traces, (*run).completionCDF)
	completion.Y.Label = "Cumulative share of transfers"
	g.add("completion cdf "+subject, "Of the transfers that finished. The table counts the others.", completion)
	g.add("round trip cdf "+subject, "Of the probes that were answered.", cdfChart("Round trip", subject, traces, (*run).roundTripCDF))
	g.add("bursts "+subject, "Runs of consecutive losses, with their number in brackets.", burstChart(subject, traces))
}

func cdfChart(quantity, subject string, traces []trace, points func(*run, group) []plot.Point) plot.Chart {
	return plot.Chart{
		Title: titled(quantity+" CDF", subject), Kind: plot.Curves,
		X: plot.Axis{Label: quantity, Unit: "ms"}, Y: plot.Axis{Label: "Cumulative share of packets", Max: 1},
		Series: draw(traces, func(t trace) []plot.Point { return points(t.run, t.group) }),
	}
}

func burstChart(subject string, traces []trace) plot.Chart {
	var all []group
	for _, t := range traces {
		all = append(all, t.group)
	}
	bins := newBurstBins(all)
	c := plot.Chart{
		Title: titled("Loss bursts", subject), Kind: plot.Bars, Categories: bins.labels(),
		X: plot.Axis{Label: "Burst length (packets)"}, Y: plot.Axis{Label: "Share of bursts", Unit: "%"},
	}
	var bursts int64
	for _, t := range traces {
		// Datagrams that lost nothing stay in the legend, with their zero.
		if points, total := bins.histogram(t.group); t.group.has("loss") {
			bursts += total
			c.Series = append(c.Series, plot.Series{Name: fmt.Sprintf("%s (%s)", t.name, whole(total)), Style: t.style, Points: points})
		}
	}
	if bursts == 0 {
		c.Series = nil
	}
	return c
}

// runCharts draws one run: its congested links, its groups of flows and its videos' objects.
func (b *builder) runCharts(r *run, prefix string) []figure {
	const mostLinks, mostGroups = 3, 6
	g := gallery{builder: b, prefix: prefix}
	var links, flows, objects []trace
	for i, l := range r.links {
		if i == 0 || i < mostLinks && congested(l) {
			links = append(links, trace{name: l.Name, style: i, run: r, link: l.Name})
		}
	}
	for i, group := range groups(r.summary, mostGroups) {
		flows = append(flows, trace{name: group.name, style: i, run: r, group: group})
	}
	g.queueCharts("", links)
	g.flowCharts("", flows)
	g.add("queue delay cdf", "Time spent in buffers along the whole path.", cdfChart("Queueing delay", "", flows, (*run).queueDelayCDF))
	g.numberCharts([]trace{{run: r}})
	for i, object := range r.series.objects() {
		if i < plot.Colours {
			objects = append(objects, trace{name: object.String(), style: i, run: r, track: object})
		}
	}
	g.psnrChart("psnr objects", "PSNR of each object", objects)
	return g.figures
}

// psnrChart draws the tracks of traces.
func (g *gallery) psnrChart(name, title string, traces []trace) {
	const points = videoPoints / 2
	if len(traces) == 0 {
		return
	}
	g.add(name, frameNote(traces[0].run.series.frames[traces[0].track], points),
		overTime(title, plot.Axis{Label: "PSNR", Unit: "dB", Floating: true}, traces, func(t trace) []plot.Point {
			received, _ := psnr(t.run.series.frames[t.track], points)
			return received
		}))
}

// objectOverlays draws the variants over each other for each of the first objects.
func (b *builder) objectOverlays(variants []trace) []figure {
	const mostObjects = 4
	g, objects := gallery{builder: b}, variants[0].run.series.objects()
	for _, object := range objects[:min(len(objects), mostObjects)] {
		for i := range variants {
			variants[i].track = object
		}
		g.psnrChart("psnr "+object.String(), titled("PSNR", object.String()), variants)
	}
	return g.figures
}

func frameNote(frames []frame, points int) string {
	if n := framesPerPoint(frames, points); n > 1 {
		return fmt.Sprintf("Luma, as means over %d frames.", n)
	}
	return "Luma, frame by frame."
}
