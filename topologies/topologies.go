// Package topologies reads scenarios, from files or built in, and resolves them
// into plans. docs/scenarios.md describes the format.
//
// Nothing here runs a scenario's commands. An error that the user can mend names
// the file, line and column, or the flag.
package topologies

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
	"github.com/queuelab/queuelab/topologies/internal/override"
	"github.com/queuelab/queuelab/topologies/internal/resolve"
)

// Overrides are the flags that change a scenario. A zero field changes nothing.
// Relative paths in them start at the working folder.
type Overrides struct {
	// Queue replaces the manager of every link between two routers. It is a name
	// or a YAML map. A link that has the same kind keeps its other parameters.
	Queue    string
	Duration string
	// Video is the file of every video flow.
	Video string
	Seed  *uint64
	// Set holds PATH=VALUE settings. They apply in order, after the other fields.
	Set []string
}

// A Scenario is a checked scenario with its overrides applied.
type Scenario struct {
	Plan *plan.Plan
	// YAML is the scenario with defaults filled in and absolute paths. It loads to an equal plan.
	YAML []byte
	// Notes are for the user to see: a trace's mean rate, a slow access link.
	Notes []string
}

// Load reads a built-in scenario or a file. A built-in name comes first: ./chain is the file.
func Load(nameOrPath string, o Overrides) (*Scenario, error) {
	if name, data, ok := builtin(nameOrPath); ok {
		return Parse(name, data, o)
	}
	data, err := doc.ReadFile(nameOrPath, doc.MaxBytes)
	if err == nil {
		return Parse(nameOrPath, data, o)
	}
	if info, statErr := os.Stat(nameOrPath); statErr == nil && info.IsDir() {
		return nil, badinput.Errorf("%s is a folder: name a scenario file, such as %s", nameOrPath, filepath.Join(nameOrPath, "scenario.yaml"))
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, badinput.Errorf("cannot read the scenario %s: %v", nameOrPath, err)
	}
	var names []string
	for _, b := range Builtins() {
		names = append(names, b.Name)
	}
	guess := ""
	dir, base := filepath.Split(nameOrPath)
	if near := doc.Nearest(nameOrPath, names); near != "" {
		guess = "did you mean " + strconv.Quote(near) + "? "
	} else if near := doc.Nearest(base, doc.Neighbours(nameOrPath)); near != "" {
		guess = "did you mean " + strconv.Quote(dir+near) + "? "
	}
	return nil, badinput.Errorf("there is no file or built-in scenario %q: %sThe built-in ones are %s", nameOrPath, guess, strings.Join(names, ", "))
}

// Parse reads a scenario from data. The filename appears in errors, gives the
// default name, and is where relative paths start.
func Parse(filename string, data []byte, o Overrides) (*Scenario, error) {
	root, err := read(filename, data)
	if err != nil {
		return nil, err
	}
	unused, err := o.apply(root)
	if err != nil {
		return nil, err
	}
	root.Default("name", defaultName(filename), 0)
	p, notes, err := resolve.Scenario(root)
	if err != nil {
		return nil, err
	}
	if o.Queue != "" && !hasTrunk(p) {
		unused = append(unused, "--queue has no effect: the scenario has no link between two routers")
	}
	return &Scenario{Plan: p, YAML: doc.Write(root), Notes: append(notes, unused...)}, nil
}

func read(filename string, data []byte) (*doc.Node, error) {
	if len(data) > doc.MaxBytes {
		return nil, badinput.Errorf("%s is larger than the limit of %s", filename, units.FormatSize(doc.MaxBytes))
	}
	src, err := doc.NewSource(filename, data)
	if err != nil {
		return nil, err
	}
	root, err := doc.Parse(src)
	if err != nil {
		return nil, err
	}
	if root.Kind != doc.Map {
		return nil, root.Errorf("this is not a scenario, which is a map with the keys topology and flows: `queuelab show chain` prints one to start from")
	}
	return root, nil
}

func defaultName(filename string) string {
	base := filepath.Base(filename)
	name := strings.Join(strings.Fields(strings.ToValidUTF8(strings.TrimSuffix(base, filepath.Ext(base)), "_")), " ")
	if name == "" {
		return "scenario"
	}
	return name
}

// apply returns a note for each flag that has nothing to change.
func (o Overrides) apply(root *doc.Node) (unused []string, err error) {
	if o.Queue != "" {
		if err := override.Queue(root, o.Queue); err != nil {
			return nil, err
		}
	}
	if o.Duration != "" {
		override.Scalar(root, "duration", o.Duration)
	}
	if o.Seed != nil {
		override.Scalar(root, "seed", strconv.FormatUint(*o.Seed, 10))
	}
	if o.Video != "" && !override.Video(root, o.Video) {
		unused = append(unused, "--video has no effect: the scenario has no video flow")
	}
	for _, setting := range o.Set {
		if err := override.Set(root, setting); err != nil {
			return nil, err
		}
	}
	return unused, nil
}

func hasTrunk(p *plan.Plan) bool {
	for _, l := range p.Links {
		if !l.Access {
			return true
		}
	}
	return false
}

//go:generate go test -run TestSchemaFileIsCurrent -update

// Schema returns the JSON Schema of scenario files, with every registered manager.
func Schema() []byte { return grammar.Schema() }
