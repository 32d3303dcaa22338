package printout

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text/table"
)

func crowded(flows, paths int) *figures.Summary {
	s := &figures.Summary{
		Name: "big\x1b[31m", Runtime: "netns", DurationS: 30, WarmupS: 5, Stopped: "interrupted", Notes: []string{"a note"},
		Fidelity: figures.Fidelity{Verdict: figures.Degraded, Reasons: []string{strings.Repeat("a long reason ", 20)}},
		Flows: []figures.Flow{{Name: "news/foreground", Group: "news", Kind: "video", Path: "g1", PSNRdB: new(31.5), ReferencePSNRdB: new(33.25)},
			{Name: "news/background", Group: "news", Kind: "video", Path: "g1"}, {Name: "ping", Kind: "command", ExitStatus: new(2)}},
		Links: []figures.Link{{Name: "s1-r1", Access: true, Arrivals: 9},
			{Name: "r9-d9", Access: true, Arrivals: 9, Drops: map[string]int64{"overflow": 2, "early": 7}}},
		Admissions: []figures.Admission{{Flow: "noise/0", Admitted: true}, {Flow: "noise/1", Link: "r1-r2", Reason: "no room"}},
	}
	for i := range flows {
		sent, loss := int64(100+200*(i/paths%2)), 0.2*float64(i/paths%2)
		s.Flows = append(s.Flows, figures.Flow{Name: fmt.Sprint("noise/", i), Group: "noise", Kind: "udp", Path: fmt.Sprint("g", i%paths),
			ThroughputBps: 7000, Bytes: 3125, Sent: &sent, Loss: &loss, DelayMs: &figures.Delay{Mean: 5, P99: float64(i)}})
	}
	// The flows take turns, so the group has less than the sum of their rates.
	s.Groups = []figures.Group{{Name: "noise", ThroughputBps: 1000 * float64(flows)}}
	for i := range paths {
		s.Links = append(s.Links, figures.Link{Name: fmt.Sprintf("r%d-r%d", i, i+1), Arrivals: 1})
	}
	return s
}

func TestSummary(t *testing.T) {
	for _, c := range []struct {
		flows, paths int
		row          string
	}{
		{30, 5, "noise x6 udp g4 6.00 kbit/s 1200 15.0% 5.00 29.0"},
		{1000, 100, "noise x1000 udp 100 paths 1.00 Mbit/s 200000 15.0% 5.00 999"},
	} {
		var out strings.Builder
		if err := Summary(&out, crowded(c.flows, c.paths)); err != nil {
			t.Fatal(err)
		}
		words := strings.Join(strings.Fields(out.String()), " ")
		for _, want := range []string{c.row, "news/background video", "news/foreground 31.50 33.25", "9 early=7 overflow=2", "ping exit status 2",
			"noise 1 1 r1-r2: no room", "Note: a note", "Stopped early: interrupted", "Fidelity: degraded - a long reason", `big\x1b[31m`} {
			if !strings.Contains(words, want) {
				t.Errorf("no %q in\n%s", want, &out)
			}
		}
		lines := strings.Split(out.String(), "\n")
		for _, line := range lines {
			if utf8.RuneCountInString(line) > table.Width || strings.Contains(line, "s1-r1") || len(lines) > 55 {
				t.Fatalf("the line %q of %d in\n%s", line, len(lines), &out)
			}
		}
	}
}

func TestComparisonShowsDifferencesAndFitsTheTerminal(t *testing.T) {
	const group = "load\x1b[2J"
	compared := func(variants int) string {
		c := &figures.Comparison{Seeds: []uint64{1, 2}, Rows: []figures.Row{{Subject: group, Metric: "loss"}}}
		for i := range variants {
			c.Variants = append(c.Variants, figures.Variant{Label: fmt.Sprint("mtu=", 1100+100*i)})
			c.Rows[0].Values = append(c.Rows[0].Values, figures.Estimate{Mean: 0.152 + float64(i)/100, CI95: new(0.259), N: 2})
			c.Rows[0].Differences = append(c.Rows[0].Differences, figures.Estimate{Mean: float64(i) / 100, CI95: new(0.0), N: 2})
		}
		return Comparison(c)
	}
	if text := strings.Join(strings.Fields(compared(2)), " "); !strings.Contains(text, "loss, % 15.2 ± 25.9 16.2 ± 25.9 +1.00 ± 0 *") {
		t.Error(text)
	}
	text := compared(8)
	for line := range strings.Lines(text) {
		if utf8.RuneCountInString(line) > table.Width+1 || strings.Contains(line, "\x1b") {
			t.Errorf("%q", line)
		}
	}
	if !strings.Contains(text, "mtu=1800") {
		t.Error(text)
	}
}
