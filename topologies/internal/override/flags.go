package override

import (
	"regexp"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// Scalar sets a key of the root map, as the flag of the same name does.
func Scalar(root *doc.Node, key, value string) {
	root.Put(key, doc.NewScalar(doc.FlagPos("--"+key+" "+value), value))
}

// Video gives every video flow the file, and reports whether there was one.
func Video(root *doc.Node, file string) (found bool) {
	for _, flow := range root.List("flows") {
		if strings.EqualFold(flow.Text("kind"), "video") {
			flow.Put("file", doc.NewScalar(doc.FlagPos("--video "+file), file))
			found = true
		}
	}
	return found
}

// Queue replaces the manager of every link between two routers. Where the
// scenario names the same kind, its parameters stay unless text gives them too.
func Queue(root *doc.Node, text string) error {
	pos := doc.FlagPos("--queue " + text)
	spec, err := doc.ParseFlag(pos, text)
	if err != nil {
		return err
	}
	if spec.Expand("kind"); !spec.Has("kind") {
		return pos.Errorf("write a manager's name, such as red, or a map, such as '{kind: red, max_p: 0.2}'")
	}
	topology := root.Get("topology")
	if topology == nil || topology.Kind != doc.Map {
		return nil // the grammar has the better message
	}
	if !topology.Has("trunk") {
		topology.Put("trunk", doc.NewMap(topology.Pos.Implied()))
	}
	if trunk := topology.Get("trunk"); trunk.Kind == doc.Map && !merge(trunk.Get("queue"), spec) {
		trunk.Put("queue", spec.Clone())
	}
	isRouter := routerTest(topology)
	for _, link := range topology.List("links") {
		if link.Has("queue") && joinsRouters(link, isRouter) && !merge(link.Get("queue"), spec) {
			link.Delete("queue")
		}
	}
	return nil
}

// merge puts spec's parameters into old, if both are of one kind.
func merge(old, spec *doc.Node) bool {
	if old == nil {
		return false
	}
	if old.Expand("kind"); !strings.EqualFold(old.Text("kind"), spec.Text("kind")) {
		return false
	}
	for _, e := range spec.Entries {
		old.Put(e.Key, e.Node.Clone())
	}
	return true
}

func routerTest(topology *doc.Node) func(name string) bool {
	if !strings.EqualFold(topology.Text("kind"), "graph") {
		return regexp.MustCompile(`^r[0-9]+$`).MatchString
	}
	routers, hosts := map[string]bool{}, map[string]bool{}
	for _, r := range topology.List("routers") {
		routers[itemName(r)] = true
	}
	for _, h := range topology.List("hosts") {
		hosts[itemName(h)] = true
	}
	if !topology.Has("file") {
		return func(name string) bool { return routers[name] }
	}
	// The file's routers are not known yet. What is tried may be a part of a host's name.
	return func(name string) bool {
		for host := range hosts {
			if name == host || strings.HasPrefix(host, name+"-") || strings.HasSuffix(host, "-"+name) {
				return false
			}
		}
		return true
	}
}

func joinsRouters(link *doc.Node, isRouter func(string) bool) bool {
	if link.Has("between") {
		return !slices.ContainsFunc(link.List("between"), func(end *doc.Node) bool { return !isRouter(end.Value) })
	}
	name := link.Text("name")
	for i, c := range name {
		if c == '-' && isRouter(name[:i]) && isRouter(name[i+1:]) {
			return true
		}
	}
	return false
}
