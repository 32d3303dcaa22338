package release

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const module = "github.com/queuelab/queuelab"

// An api lists a module's exported names with their types, and the fields and
// methods of the internal types that a program can reach through them.
type api struct {
	lines []string
	seen  map[*types.TypeName]bool
}

// wiring names the internal types that only join queuelab's parts. A program can pass them on, and no more is promised.
var wiring = map[string]bool{"Report": true, "Stream": true, "Network": true, "Lab": true, "Clip": true, "Change": true, "Picture": true, "Clock": true}

func isInternal(p *types.Package) bool { return strings.Contains(p.Path()+"/", "/internal/") }

func TestExportedGoNamesStay(t *testing.T) {
	out, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module, module+"/router/queue/queuetest").Output()
	must(t, err)
	exports := map[string]string{}
	for line := range strings.SplitSeq(strings.TrimSpace(string(out)), "\n") {
		path, file, _ := strings.Cut(line, " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	a := api{seen: map[*types.TypeName]bool{}}
	for path := range exports {
		if !strings.HasPrefix(path, module) || strings.Contains(path, "/internal/") {
			continue
		}
		p, err := packages.Import(path)
		must(t, err)
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				a.declare(object)
			}
		}
	}
	keeps(t, "go-names.txt", a.lines)
}

func (a *api) add(format string, parts ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, parts...))
}

// nameOf leaves out the package of an internal type, which may move.
func nameOf(o types.Object) string {
	if o.Pkg() == nil || isInternal(o.Pkg()) {
		return o.Name()
	}
	return strings.TrimPrefix(o.Pkg().Path(), module+"/") + "." + o.Name()
}

func (a *api) declare(o types.Object) {
	if name, ok := o.(*types.TypeName); ok {
		a.members(name)
	} else {
		a.add("%s %s", nameOf(o), a.spell(o.Type()))
	}
}

func (a *api) members(name *types.TypeName) {
	if a.seen[name] {
		return
	}
	a.seen[name] = true
	switch under := name.Type().Underlying().(type) {
	case *types.Struct:
		a.add("%s struct", nameOf(name))
		for i := range under.NumFields() {
			if f := under.Field(i); f.Exported() {
				key, _, _ := strings.Cut(reflect.StructTag(under.Tag(i)).Get("json"), ",")
				a.add("%s", strings.TrimSpace(fmt.Sprintf("%s.%s %s %s", nameOf(name), f.Name(), a.spell(f.Type()), key)))
			}
		}
	default: // an interface stands whole, since a new method breaks those who implement it
		a.add("%s %s", nameOf(name), a.spell(under))
	}
	for m := range types.NewMethodSet(types.NewPointer(name.Type())).Methods() {
		if m.Obj().Exported() {
			a.add("%s.%s %s", nameOf(name), m.Obj().Name(), a.spell(m.Type()))
		}
	}
}

// spell writes a type without the names of parameters.
func (a *api) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if o := t.Obj(); o.Pkg() != nil && strings.HasPrefix(o.Pkg().Path(), module) && isInternal(o.Pkg()) && !wiring[o.Name()] {
			a.members(t.Origin().Obj())
		}
		return nameOf(t.Obj())
	case *types.Pointer:
		return "*" + a.spell(t.Elem())
	case *types.Slice:
		return "[]" + a.spell(t.Elem())
	case *types.Map:
		return "map[" + a.spell(t.Key()) + "]" + a.spell(t.Elem())
	case *types.Signature:
		if t.Variadic() {
			return "func..." + a.spell(t.Params()) + a.spell(t.Results())
		}
		return "func" + a.spell(t.Params()) + a.spell(t.Results())
	case *types.Tuple:
		var parts []string
		for v := range t.Variables() {
			parts = append(parts, a.spell(v.Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	case *types.Interface:
		var parts []string
		for m := range t.Methods() {
			parts = append(parts, m.Name()+" "+a.spell(m.Type()))
		}
		return "interface{" + strings.Join(parts, "; ") + "}"
	default:
		return t.String()
	}
}

func TestAProgramOfTheFirstReleaseBuildsAndRuns(t *testing.T) {
	out, err := exec.Command("go", "run", "./testdata/program", filepath.Join(t.TempDir(), "run")).CombinedOutput()
	// 500-byte packets at 400 kbit/s for 2 s, over an idle link.
	if want := "steady: 200 sent, 0 lost, ok, 20 samples\n"; err != nil || string(out) != want {
		t.Errorf("%v: got %q, want %q", err, out, want)
	}
}
