// Package resolve turns a scenario's tree into a plan. It makes the checks that
// span several values, and writes the defaults that depend on other values back
// into the tree, which then states the plan in full.
package resolve

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

type resolver struct {
	plan  *plan.Plan
	notes []string

	nodes, links map[string]int
	// paths[k] is g(k+1). A graph has none.
	paths   []path
	routing *plan.Routing
	routes  map[[2]int][]int
	// settings[i] is the merged map that describes link i.
	settings []*doc.Node
	// fromFile[i] holds what a topology's file says of links 2i and 2i+1.
	fromFile []*doc.Node
	traces   map[traceKey]*plan.Trace
	changes  map[*doc.Node][]plan.Change
	// sized holds the buffers in bandwidth-delay products that have had their note.
	sized map[*doc.Node]bool

	flowNames map[string]bool
	spans     int
}

// Scenario resolves root, which it leaves clean and complete. The notes say what
// the user may not expect.
func Scenario(root *doc.Node) (p *plan.Plan, notes []string, err error) {
	if err := grammar.Check(root); err != nil {
		return nil, nil, err
	}
	root.Delete("$schema")
	r := &resolver{
		plan:  &plan.Plan{Name: root.Text("name"), MTU: root.Int("mtu")},
		nodes: map[string]int{}, links: map[string]int{}, routes: map[[2]int][]int{},
		traces: map[traceKey]*plan.Trace{}, changes: map[*doc.Node][]plan.Change{},
		sized: map[*doc.Node]bool{}, flowNames: map[string]bool{},
	}
	if r.plan.Seed, err = strconv.ParseUint(root.Text("seed"), 10, 64); err != nil {
		return nil, nil, err
	}
	// The last check puts the new defaults in their order.
	for _, step := range []func(root *doc.Node) error{r.times, r.topology, r.domains, r.flows, r.interval, r.buffers, grammar.Check} {
		if err := step(root); err != nil {
			return nil, nil, err
		}
	}
	r.noteSlowAccess()
	r.noteNoL4S()
	return r.plan, r.notes, nil
}

func (r *resolver) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}

func defaultDuration(n *doc.Node, key string, d time.Duration) {
	n.Default(key, units.FormatDuration(d), float64(d))
}

func (r *resolver) times(root *doc.Node) error {
	p := r.plan
	p.Duration = root.Duration("duration")
	usual := min(5*time.Second, p.Duration/5)
	if w := root.Get("warmup"); root.Duration("warmup") >= p.Duration {
		if w.Pos.FromFlag() || !root.Get("duration").Pos.FromFlag() {
			return w.Errorf("a warmup of %s leaves nothing of a duration of %s, which includes it: shorten the one or lengthen the other",
				w.Value, root.Text("duration"))
		}
		r.note("the warm-up is cut from %s to %s to fit a duration of %s", w.Value, units.FormatDuration(usual), root.Text("duration"))
		root.Delete("warmup")
	}
	defaultDuration(root, "warmup", usual)
	p.Warmup = root.Duration("warmup")
	return nil
}

// interval takes fewer samples of many flows. Each flow has a row in each sample,
// and those rows would cost far more than the packets.
func (r *resolver) interval(root *doc.Node) error {
	const mostSamples, mostRows = 600, 600_000
	p := r.plan
	usual := roundInterval(p.Duration, mostSamples)
	chosen := max(usual, roundInterval(p.Duration, max(mostRows/max(len(p.Flows), 1), 1)))
	if root.Get("interval") == nil && chosen > usual {
		r.note("with %d flows the samples are %s apart, to keep the run folder small: set interval for more of them", len(p.Flows), units.FormatDuration(chosen))
	}
	defaultDuration(root, "interval", chosen)
	p.Interval = root.Duration("interval")
	return nil
}

// roundInterval returns the shortest round time that divides a run into at most so many samples.
func roundInterval(run time.Duration, samples int) time.Duration {
	for decade := 100 * time.Millisecond; ; decade *= 10 {
		for _, interval := range []time.Duration{decade, 2 * decade, 5 * decade} {
			if time.Duration(samples)*interval >= run {
				return interval
			}
		}
	}
}

func (r *resolver) domains(root *doc.Node) error {
	owner := map[int]string{}
	for _, n := range root.List("domains") {
		d := plan.Domain{Name: n.Text("name"), PremiumShare: n.Float("premium_share"), Shape: n.Text("edge") == "shape"}
		if slices.ContainsFunc(r.plan.Domains, func(other plan.Domain) bool { return other.Name == d.Name }) {
			return n.Get("name").Errorf("there are two domains named %q: rename one", d.Name)
		}
		for _, name := range n.List("routers") {
			router, err := r.find(name, aRouter)
			if err != nil {
				return err
			}
			if other, taken := owner[router]; taken {
				return name.Errorf("%s is already in the domain %q: a router has one broker", name.Value, other)
			}
			owner[router] = d.Name
			d.Routers = append(d.Routers, router)
		}
		r.plan.Domains = append(r.plan.Domains, d)
	}
	return nil
}

// file checks the file that a key names, and makes its path absolute, in the
// tree too. It returns "" for a missing key.
func file(n *doc.Node, key string) (string, error) {
	v := n.Get(key)
	if v == nil {
		return "", nil
	}
	path := v.Value
	if home, err := os.UserHomeDir(); err == nil && len(path) > 2 && path[:2] == "~/" {
		path = filepath.Join(home, path[2:])
	} else if !filepath.IsAbs(path) {
		path = filepath.Join(v.Pos.Source.Dir, path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", v.Errorf("%s: %v", key, err)
	}
	switch info, err := os.Stat(path); {
	case err != nil:
		remedy := "a relative path starts at the scenario's folder"
		if v.Pos.Source.Flag || filepath.IsAbs(v.Value) {
			remedy = "check the path"
		}
		if near := doc.Nearest(filepath.Base(path), doc.Neighbours(path)); near != "" {
			remedy = fmt.Sprintf("did you mean %q?", near)
		}
		return "", v.Errorf("cannot read %s (%v): %s", path, doc.Cause(err), remedy)
	case !info.Mode().IsRegular():
		return "", v.Errorf("%s is a folder, a pipe or a device: name an ordinary file", path)
	}
	v.Value = path
	return path, nil
}

// roughRate writes a computed rate to four digits, for a message.
func roughRate(bps float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(bps, 'e', 3, 64), 64) // reads what it wrote
	return units.FormatRate(rounded)
}
