package report

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
)

const (
	// videoBudget takes 12.7 MB in base64, which leaves the plots room below 15 MB.
	videoBudget = 9_500_000
	// mostReadouts is the longest video, in frames, whose PSNR the player shows as a number.
	mostReadouts = 20_000
)

type player struct {
	Tiles []tile
	Curve *figure
	// Felt are the curves of rate and delay.
	Felt []*figure
	// Worst is the time of the frame that lost the most, or empty if none lost anything.
	Worst string
	// Opening is the time at which the player waits: after the warm-up, in which a call finds its rate.
	Opening float64
}

type tile struct {
	Title, Note, Colour string
	Source              bool
	Width, Height       int
	Start, FPS          float64
	// PSNR has a number for each frame.
	PSNR string
	// Freezes has a start and a length, in seconds, for each.
	Freezes string
	// Data is the src attribute of an embedded video, and File the URL of any other.
	Data template.HTMLAttr
	File string
}

// A clip is one received video.
type clip struct {
	figures.Video
	title string
	style int
	run   *run
}

func (c clip) frames() []frame { return c.run.series.frames[track{c.Name, figures.Picture}] }

// scores names the objects too: a manager may save one at the cost of the other,
// which the score of the whole picture hides.
func (c clip) scores() string {
	text := fmt.Sprintf("Overall %s, SSIM%s%.3f", decibels.format(c.PSNRdB), space, c.SSIM)
	var objects []string
	for _, f := range c.run.summary.Flows {
		if object, ok := strings.CutPrefix(f.Name, c.Name+"/"); ok && f.PSNRdB != nil {
			objects = append(objects, object+space+decibels.format(*f.PSNRdB))
		}
	}
	return strings.Join(slices.DeleteFunc([]string{text, strings.Join(objects, ", "), c.feeling()}, func(line string) bool { return line == "" }), "\n")
}

// clips lists the videos of runs, those of one name together. Where each run has
// one, it keeps the style that the run has in other charts.
func clips(runs []trace) []clip {
	var all []clip
	several := slices.ContainsFunc(runs, func(t trace) bool { return len(t.run.summary.Videos) > 1 })
	rank := map[string]int{}
	for _, t := range runs {
		for i, v := range t.run.summary.Videos {
			c := clip{v, cmp.Or(t.name, v.Name), t.style, t.run}
			if several && t.name != "" {
				c.title = v.Name + ", " + t.name
			}
			all, rank[v.Name] = append(all, c), i
		}
	}
	if several {
		slices.SortStableFunc(all, func(a, b clip) int { return rank[a.Name] - rank[b.Name] })
		for i := range all {
			all[i].style = i
		}
	}
	return all
}

// videoSection plays the videos of runs, each after its source.
func (b *builder) videoSection(runs []trace, prefix string) section {
	s := section{Title: "Video"}
	all := clips(runs)
	shown := all[:min(len(all), plot.Colours)]
	if len(shown) < len(all) {
		s.Notes = append(s.Notes, fmt.Sprintf("These are the first %d of %d videos. The others are in the run folders.", len(shown), len(all)))
	}
	p := &player{Curve: b.psnrCurve(shown, prefix), Felt: b.feltCurves(shown, prefix), Worst: worstFrame(shown)}
	type source struct {
		hash  [sha256.Size]byte
		start float64
	}
	seen := map[source]bool{}
	for _, c := range shown {
		p.Opening = c.run.manifest.WarmupS
		if name, data := b.readVideo(c, c.Source); data != nil {
			if key := (source{sha256.Sum256(data), c.StartS}); !seen[key] {
				seen[key] = true
				t := b.tile(c, name, data)
				t.Title, t.Source = "Source", true
				t.Note = fmt.Sprintf("%s, %d×%d, %s", c.Name, c.Width, c.Height, number(c.FPS)+space+"frames/s")
				p.Tiles = append(p.Tiles, t)
			}
		}
		if name, data := b.readVideo(c, c.Received); data != nil {
			t := b.tile(c, name, data)
			t.Title, t.Colour, t.PSNR = c.title, plot.Colour(c.style), readouts(c)
			t.Note, t.Freezes = c.scores(), c.freezes()
			p.Tiles = append(p.Tiles, t)
		}
	}
	if slices.ContainsFunc(p.Tiles, func(t tile) bool { return t.Data == "" }) {
		s.Notes = append(s.Notes, "Not every video fits in this file. Those that do not are played from the folder, so keep the report in it.")
	}
	if len(p.Tiles) > 0 {
		s.Player = p
	} else {
		s.Drawing = p.Curve
	}
	return s
}

// readVideo returns a file's path in the report's folder and its content, or nil.
func (b *builder) readVideo(c clip, file string) (string, []byte) {
	if file == "" {
		return "", nil
	}
	if !filepath.IsLocal(file) {
		b.lackInRun(c.run.dir, file+" lies outside the folder")
		return "", nil
	}
	name := path.Join(c.run.dir, file)
	data, err := b.read(name)
	switch {
	case err != nil:
		b.lack("%s %v", name, err)
	case len(data) < 8 || string(data[4:8]) != "ftyp":
		b.lack("%s is not an MP4 file", name)
	default:
		return name, data
	}
	return "", nil
}

func (b *builder) tile(c clip, name string, data []byte) tile {
	t := tile{Width: c.Width, Height: c.Height, Start: c.StartS, FPS: max(c.FPS, 0.01)}
	if size := int64(len(data)); size <= b.videoBudget {
		b.videoBudget -= size
		t.Data = template.HTMLAttr(`src="data:video/mp4;base64,` + base64.StdEncoding.EncodeToString(data) + `"`)
	} else {
		t.File = "./" + (&url.URL{Path: name}).EscapedPath()
	}
	return t
}

func readouts(c clip) string {
	var numbers []string
	for _, f := range c.frames() {
		index := (f.time-c.StartS)*c.FPS + 0.5
		if !(index >= 0 && index < mostReadouts) {
			continue
		}
		for len(numbers) <= int(index) {
			numbers = append(numbers, "")
		}
		numbers[int(index)] = strconv.FormatFloat(f.psnr, 'f', 1, 64)
	}
	return strings.Join(numbers, " ")
}

// worstFrame looks only after the warm-up.
func worstFrame(clips []clip) string {
	at, deepest := "", 0.5
	for _, c := range clips {
		for _, f := range c.frames() {
			if lost := f.reference - f.psnr; lost > deepest && f.time >= c.run.manifest.WarmupS {
				at, deepest = strconv.FormatFloat(f.time+0.25/c.FPS, 'f', 4, 64), lost
			}
		}
	}
	return at
}

func (b *builder) psnrCurve(clips []clip, prefix string) *figure {
	chart := func(points int) *plot.Chart {
		c := &plot.Chart{Title: "PSNR", X: plot.Axis{Label: "Time", Unit: "s"}, Y: plot.Axis{Label: "PSNR", Unit: "dB", Floating: true}}
		var references []plot.Series
		for _, v := range clips {
			received, reference := psnr(v.frames(), points)
			c.Series = append(c.Series, plot.Series{Name: v.title, Style: v.style, Points: received})
			c.X.Max, c.Warmup = max(c.X.Max, v.run.manifest.DurationS), v.run.manifest.WarmupS
			if !slices.ContainsFunc(references, func(s plot.Series) bool { return slices.Equal(s.Points, reference) }) {
				references = append(references, plot.Series{Name: "without loss", Style: plot.Reference, Points: reference})
			}
		}
		// One grey line cannot stand for streams that were encoded differently.
		if len(references) == 1 {
			c.Series = append(c.Series, references[0])
		}
		return c
	}
	c := chart(videoPoints)
	if c.Empty() {
		return nil
	}
	note := frameNote(clips[0].frames(), videoPoints)
	if c.Warmup > 0 {
		note += " The warm-up is shaded."
	}
	return b.playerCurve(c, prefix+" psnr", note)
}
