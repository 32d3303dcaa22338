package topologies

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

const ms = time.Millisecond

// parse also checks that the resolved scenario loads to the same plan.
func parse(t *testing.T, text string, set ...string) *Scenario {
	t.Helper()
	return parseWith(t, text, Overrides{Set: set})
}

func parseWith(t *testing.T, text string, o Overrides) *Scenario {
	t.Helper()
	s, err := Parse("testdata/test.yaml", []byte(text), o)
	if err != nil {
		t.Fatal(err)
	}
	checkResolved(t, s)
	return s
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func checkResolved(t failer, s *Scenario) {
	t.Helper()
	again, err := Parse("/elsewhere/other.yaml", s.YAML, Overrides{})
	if err != nil {
		t.Fatalf("the resolved scenario does not load: %v\n%s", err, s.YAML)
	}
	if !reflect.DeepEqual(s.Plan, again.Plan) || string(s.YAML) != string(again.YAML) {
		t.Fatalf("the resolved scenario\n%s\nloads differently, as\n%s", s.YAML, again.YAML)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func wantBadInput(t *testing.T, err error, want string) {
	t.Helper()
	if !badinput.Is(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v\nwant bad input with %q", err, want)
	}
}

func wantNote(t *testing.T, s *Scenario, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(s.Notes, "\n"), want) {
		t.Errorf("the notes %q lack %q", s.Notes, want)
	}
}

func link(t *testing.T, p *plan.Plan, name string) plan.Link {
	t.Helper()
	i := slices.IndexFunc(p.Links, func(l plan.Link) bool { return l.Name == name })
	if i < 0 {
		t.Fatalf("there is no link %s", name)
	}
	l := p.Links[i]
	l.RoundTrip = 0 // it shows in the buffers that it sizes
	return l
}

func flow(t *testing.T, p *plan.Plan, name string) plan.Flow {
	t.Helper()
	i := slices.IndexFunc(p.Flows, func(f plan.Flow) bool { return f.Name == name })
	if i < 0 {
		t.Fatalf("there is no flow %s among %s", name, flowNames(p))
	}
	return p.Flows[i]
}

func flowNames(p *plan.Plan) string {
	var names []string
	for _, f := range p.Flows {
		names = append(names, f.Name)
	}
	return strings.Join(names, " ")
}

// route lists the nodes that a flow visits.
func route(p *plan.Plan, f plan.Flow) string {
	text := p.Nodes[f.Src].Name
	for _, l := range f.Route {
		text += " " + p.Nodes[p.Links[l].To].Name
	}
	return text
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// samples returns the built-in scenarios, the manual's examples, and one that has every key.
func samples(t testing.TB) []string {
	all := []string{readFile(t, "testdata/version1.yaml")}
	for _, b := range Builtins() {
		all = append(all, readFile(t, filepath.Join("builtin", b.Name+".yaml")))
	}
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readFile(t, "../docs/scenarios.md"), -1) {
		all = append(all, block[1])
	}
	return all
}
