package drawn

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/sources/kinds"
	"github.com/queuelab/queuelab/topologies"
)

var (
	scenarios = flag.Int("scenarios", 150, "how many scenarios the search draws")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first")
)

// A trial is one drawn scenario. Its failures print it.
type trial struct {
	*testing.T
	Scenario
	seed uint64
	dir  string
}

// search checks n scenarios of a sort that queuelab accepts, and requires it to accept most.
func search(t *testing.T, sort Sort, n int, check func(*trial, *topologies.Scenario, *figures.Summary)) {
	refused := 0
	for seed, left := *firstSeed, n; left > 0; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			tr := &trial{T: t, Scenario: Draw(sort, seed), seed: seed, dir: t.TempDir()}
			defer func() {
				if t.Failed() {
					t.Logf("the scenario:\n%s", tr.Text)
				}
			}()
			scenario, err := tr.Load(tr.dir)
			if err == nil {
				err = orchestrator.CheckJob(t.Context(), tr.job(scenario))
			}
			if badinput.Is(err) {
				t.Logf("refused: %v", err)
				refused++
				left++
				return
			} else if err != nil {
				t.Fatal(err)
			}
			check(tr, scenario, tr.simulate(scenario))
		})
		if left--; refused > n+10 {
			t.Fatalf("%d of %d scenarios were refused", refused, seed-*firstSeed+1)
		}
	}
}

func (t *trial) job(s *topologies.Scenario) orchestrator.Job {
	return orchestrator.Job{Scenario: s, Runtime: orchestrator.Simulate, Dir: filepath.Join(t.dir, "run")}
}

// simulate requires the run to pass its audit, and returns the summary as its folder has it.
func (t *trial) simulate(s *topologies.Scenario) *figures.Summary {
	t.Helper()
	job := t.job(s)
	if err := os.RemoveAll(job.Dir); err != nil {
		t.Fatal(err)
	}
	// A run takes milliseconds, unless it never ends.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	result, err := orchestrator.Run(ctx, job)
	if err != nil {
		t.Fatal(err)
	}
	// A drawn run may well be too short for its buffers, and is right to say so.
	if f := result.Summary.Fidelity; f.Verdict == figures.Invalid {
		t.Fatal(strings.Join(f.Reasons, "\n"))
	} else if f.Verdict == figures.Degraded {
		t.Logf("degraded: %s", f.Reasons[0])
	}
	return result.Summary
}

func (t *trial) variant(s Scenario, set ...string) *topologies.Scenario {
	t.Helper()
	scenario, err := s.Load(t.dir, set...)
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

// tokens returns a summary as JSON, piece by piece.
func (t *trial) tokens(s figures.Summary) (tokens []json.Token) {
	s.RunID = ""
	text, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	for decoder := json.NewDecoder(strings.NewReader(string(text))); ; {
		token, err := decoder.Token()
		if err != nil {
			return tokens
		}
		tokens = append(tokens, token)
	}
}

// same names the first figure in which two summaries differ by more than rounding.
func (t *trial) same(relation string, a, b *figures.Summary) {
	t.Helper()
	other := *b
	if other.RunID = a.RunID; reflect.DeepEqual(*a, other) {
		return
	}
	before, after := t.tokens(*a), t.tokens(*b)
	var subject json.Token
	for i := range min(len(before), len(after)) {
		if i > 0 && before[i-1] == "name" {
			subject = before[i]
		}
		x, isNumber := before[i].(float64)
		y, _ := after[i].(float64)
		if before[i] != after[i] && (!isNumber || math.Abs(x-y) > 1e-9*max(math.Abs(x), 1)) {
			t.Errorf("%s changed %v of %v from %v to %v", relation, before[i-1], subject, before[i], after[i])
			return
		}
	}
}

// filesAddUp reads the last run back from its folder.
func (t *trial) filesAddUp(s *figures.Summary) {
	run, err := results.Open(filepath.Join(t.dir, "run"))
	if err != nil || len(run.Missing) > 0 {
		t.Fatalf("%v: %+v", err, run)
	}
	samples, err := run.Samples()
	if err != nil {
		t.Fatal(err)
	}
	left := map[[2]string]int64{}
	for _, f := range run.Summary.Flows {
		if left[[2]string{f.Name, "bytes"}] = f.Bytes; f.Lost != nil {
			left[[2]string{f.Name, "lost"}] = *f.Lost
		}
	}
	for _, l := range s.Links {
		left[[2]string{l.Name, "departures"}], left[[2]string{l.Name, "drops"}] = l.Departures, figures.Total(l.Drops)
	}
	for _, f := range samples.Flow {
		if !f.Warmup {
			left[[2]string{f.Flow, "bytes"}] -= f.Bytes
			left[[2]string{f.Flow, "lost"}] -= f.Lost
		}
	}
	for _, q := range samples.Queue {
		if !q.Warmup {
			left[[2]string{q.Link, "departures"}] -= q.Departures
			left[[2]string{q.Link, "drops"}] -= figures.Total(q.Drops)
		}
	}
	if maps.DeleteFunc(left, func(_ [2]string, n int64) bool { return n == 0 }); len(left) > 0 {
		t.Errorf("the summary has this much more than the CSV files: %v", left)
	}
}

// restate gives each link a change to what it already is.
func restate(p *plan.Plan, seed uint64) {
	random := plan.Rand(seed, "restate", "")
	for i := range p.Links {
		l := &p.Links[i]
		at := time.Duration(random.Int64N(int64(p.Duration)))
		s := l.Timeline().At(at)
		change := plan.Change{At: at, Down: plan.Some(s.Down)}
		if s.Trace == nil { // a setting takes the place of what a trace gives
			change.Rate, change.Delay, change.Loss = plan.Some(s.Rate), plan.Some(s.Delay), plan.Some(s.Loss)
		}
		place := len(l.Changes)
		for place > 0 && l.Changes[place-1].At > at {
			place--
		}
		l.Changes = slices.Insert(slices.Clone(l.Changes), place, change)
	}
}

func relations(t *trial, scenario *topologies.Scenario, s *figures.Summary) {
	t.filesAddUp(s)
	interval := max(scenario.Plan.Duration/time.Duration(1+t.seed%13), time.Millisecond)
	t.same("another interval", s, t.simulate(t.variant(t.Scenario, "interval="+span(interval))))
	restate(scenario.Plan, t.seed)
	t.same("a change to the same settings", s, t.simulate(scenario))
}

func TestSearch(t *testing.T) { search(t, Any, *scenarios, relations) }

func TestSearchWithVideo(t *testing.T) {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	search(t, WithVideo, max(*scenarios/100, 1), relations)
}

var quantity = regexp.MustCompile(`\d+(us|bit)\b`)

// twiceAsFast doubles every rate and halves every time.
func twiceAsFast(s Scenario) Scenario {
	s.Text = quantity.ReplaceAllStringFunc(s.Text, func(q string) string {
		n, _ := strconv.Atoi(strings.TrimRight(q, "usbit")) // the pattern has matched digits
		if strings.HasSuffix(q, "us") {
			return fmt.Sprint(n/2, "us")
		}
		return fmt.Sprint(2*n, "bit")
	})
	return s
}

// An evenSource sends on even nanoseconds.
type evenSource struct{ endpoint.Source }

func (s evenSource) Next() time.Duration {
	at := s.Source.Next()
	if at == endpoint.Never {
		return at
	}
	return at &^ 1
}

// simulateEvenly cuts the random times of a scenario to even nanoseconds, which can be halved.
// The clock counts whole ones, so two events at 2n and 2n+1 would tie at twice the speed.
func (t *trial) simulateEvenly(s *topologies.Scenario) *figures.Summary {
	for i := range s.Plan.Flows {
		spans := s.Plan.Flows[i].Spans
		for j, span := range spans {
			spans[j] = plan.Span{Start: span.Start &^ 1, Stop: span.Stop &^ 1}
		}
	}
	for _, name := range []plan.Kind{plan.KindUDP, plan.KindVoice} {
		kind := kinds.Of(name)
		source := kind.Source
		kind.Source = func(s kinds.Setup) endpoint.Source { return evenSource{source(s)} }
		defer func() { kind.Source = source }()
	}
	return t.simulate(s)
}

func TestTwiceAsFastKeepsTheLosses(t *testing.T) {
	search(t, Scalable, max(*scenarios/3, 1), func(t *trial, scenario *topologies.Scenario, _ *figures.Summary) {
		slow, fast := t.simulateEvenly(scenario), t.simulate(t.variant(twiceAsFast(t.Scenario)))
		for i, f := range slow.Flows {
			if g := fast.Flows[i]; *f.Sent != *g.Sent || *f.Lost != *g.Lost {
				t.Errorf("%s lost %d of %d, and at twice the speed %d of %d", f.Name, *f.Lost, *f.Sent, *g.Lost, *g.Sent)
			}
		}
	})
}
