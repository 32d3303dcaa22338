package resolve

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// A path is a named pair of hosts.
type path struct {
	name     string
	src, dst int
}

func (r *resolver) topology(root *doc.Node) error {
	t := root.Get("topology")
	build := r.generate
	switch t.Text("kind") {
	case "graph":
		build = r.graph
	case "peer-to-peer":
		paths := lastPath(root.List("flows"))
		t.Default("paths", strconv.Itoa(paths), float64(paths))
	}
	if err := build(t); err != nil {
		return err
	}
	r.routing = plan.NewRouting(r.plan)
	if err := r.checkConnected(t); err != nil {
		return err
	}
	if err := r.configureLinks(t); err != nil {
		return err
	}
	// Only now are the delays known.
	if r.plan.LeastDelay = t.Text("routes") == "delay"; r.plan.LeastDelay {
		r.routing = plan.NewRouting(r.plan)
	}
	return nil
}

// lastPath returns the highest K for which a flow names gK, sK or dK, and at least 1.
func lastPath(flows []*doc.Node) int {
	last := 1
	for _, flow := range flows {
		for _, key := range []string{"path", "from", "to"} {
			for _, name := range grammar.Items(flow.Get(key)) {
				if k, err := strconv.Atoi(strings.TrimLeft(name.Value, "gGsd")); err == nil && k <= grammar.MaxNodes/2 {
					last = max(last, k)
				}
			}
		}
	}
	return last
}

func (r *resolver) addNode(name string, router bool) int {
	r.nodes[name] = len(r.plan.Nodes)
	r.plan.Nodes = append(r.plan.Nodes, plan.Node{Name: name, Router: router})
	return r.nodes[name]
}

// join adds both directions of a link.
func (r *resolver) join(a, b int) {
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		from, to := r.plan.Nodes[ends[0]], r.plan.Nodes[ends[1]]
		name := from.Name + "-" + to.Name
		r.links[name] = len(r.plan.Links)
		r.plan.Links = append(r.plan.Links, plan.Link{Name: name, From: ends[0], To: ends[1], Access: !from.Router || !to.Router})
	}
}

// generate builds a line of routers, and a pair of hosts for each path.
func (r *resolver) generate(t *doc.Node) error {
	routers := t.Int("routers")
	paths, ends := t.Int("paths"), func(int) (int, int) { return 0, routers - 1 }
	switch t.Text("kind") {
	case "parking-lot":
		paths, ends = routers-1, func(k int) (int, int) { return k, routers - 1 }
	case "chain":
		paths, ends = routers, func(k int) (int, int) {
			if k == 0 {
				return 0, routers - 1
			}
			return k - 1, k
		}
	}
	if err := checkNodeCount(t.Get("routers"), routers+2*paths); err != nil {
		return err
	}
	for i := range routers {
		if r.addNode("r"+strconv.Itoa(i+1), true); i > 0 {
			r.join(i-1, i)
		}
	}
	for k := range paths {
		number := strconv.Itoa(k + 1)
		p := path{"g" + number, r.addNode("s"+number, false), r.addNode("d"+number, false)}
		first, last := ends(k)
		r.join(p.src, first)
		r.join(last, p.dst)
		r.paths = append(r.paths, p)
	}
	for _, e := range t.Pairs("nodes") {
		node, err := r.find(doc.NewScalar(e.Pos, e.Key), aNode)
		if err != nil {
			return err
		}
		if r.plan.Nodes[node].Router && e.Node.Has("image") {
			return e.Node.Get("image").Errorf("%s is a router, and only a host can have its own image", e.Key)
		}
		r.describeNode(node, e.Node)
	}
	return nil
}

func checkNodeCount(at *doc.Node, nodes int) error {
	if nodes > grammar.MaxNodes {
		return at.Errorf("the topology has %d routers and hosts, more than the limit of %d", nodes, grammar.MaxNodes)
	}
	return nil
}

func (r *resolver) describeNode(node int, n *doc.Node) {
	r.plan.Nodes[node].Image, r.plan.Nodes[node].Machine = n.Text("image"), n.Text("machine")
}

func (r *resolver) graph(t *doc.Node) error {
	if !t.Has("routers") && !t.Has("file") {
		return t.Errorf(`a topology of kind graph needs the key "routers", such as [left, right], or a GraphML "file"`)
	}
	if err := r.graphFile(t); err != nil {
		return err
	}
	if err := checkNodeCount(t.Get("hosts"), len(r.plan.Nodes)+len(t.List("routers"))+len(t.List("hosts"))); err != nil {
		return err
	}
	taken := map[string]bool{}
	for _, n := range r.plan.Nodes {
		taken[strings.ToLower(n.Name)] = true
	}
	for _, key := range []string{"routers", "hosts"} {
		for _, n := range t.List(key) {
			name := n.At("name")
			// Names go into /etc/hosts, where case does not count and these characters end a name.
			switch folded := strings.ToLower(name.Value); {
			case taken[folded]:
				return name.Errorf("there are two nodes named %q, in one letter case or another: rename one", name.Value)
			case folded == "localhost", strings.ContainsFunc(folded, unicode.IsSpace), strings.Contains(folded, "#"):
				return name.Errorf("%q cannot be a host name in the lab: avoid spaces, # and localhost", name.Value)
			default:
				taken[folded] = true
			}
			r.describeNode(r.addNode(name.Value, key == "routers"), n)
		}
	}
	attached := map[int]int{}
	for _, n := range t.List("hosts") {
		if !n.Has("router") {
			continue
		}
		router, err := r.find(n.Get("router"), aRouter)
		if err != nil {
			return err
		}
		if err := r.connect(n, r.nodes[n.Text("name")], router, attached); err != nil {
			return err
		}
	}
	for _, n := range t.List("links") {
		if !n.Has("between") {
			continue
		}
		a, b, err := r.between(n)
		if err != nil {
			return err
		}
		if err := r.connect(n.Get("between"), a, b, attached); err != nil {
			return err
		}
	}
	for _, n := range t.List("hosts") {
		name := n.At("name")
		if _, ok := attached[r.nodes[name.Value]]; !ok {
			return name.Errorf("the host %s has no link: write {name: %[1]s, router: %s}", name.Value, r.plan.Nodes[0].Name)
		}
	}
	return nil
}

func (r *resolver) between(n *doc.Node) (a, b int, err error) {
	if a, err = r.find(n.List("between")[0], aNode); err != nil {
		return 0, 0, err
	}
	b, err = r.find(n.List("between")[1], aNode)
	return a, b, err
}

// link returns the direction from a to b.
func (r *resolver) link(a, b int) (link int, ok bool) {
	link, ok = r.links[r.plan.Nodes[a].Name+"-"+r.plan.Nodes[b].Name]
	return link, ok && r.plan.Links[link].From == a
}

// connect joins two nodes of a graph unless they are joined. attached maps a host to its router.
func (r *resolver) connect(at *doc.Node, a, b int, attached map[int]int) error {
	if _, ok := r.link(a, b); ok {
		return nil
	}
	nodes := r.plan.Nodes
	switch {
	case a == b:
		return at.Errorf("a link cannot join %s to itself", nodes[a].Name)
	case !nodes[a].Router && !nodes[b].Router:
		return at.Errorf("%s and %s are both hosts: put a router between them", nodes[a].Name, nodes[b].Name)
	case len(r.plan.Links) == 2*grammar.MaxLinks:
		return at.Errorf("the topology has more than the limit of %d links", grammar.MaxLinks)
	}
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		from, to := nodes[ends[0]], nodes[ends[1]]
		name := from.Name + "-" + to.Name
		if _, taken := r.links[name]; taken || name == to.Name+"-"+from.Name {
			return at.Errorf("the link from %s to %s would share the name %s with another: rename a node, with _ in place of -", from.Name, to.Name, name)
		}
		if from.Router {
			continue
		}
		if router, taken := attached[ends[0]]; taken {
			return at.Errorf("the host %s already has a link, to %s: a host has exactly one", from.Name, nodes[router].Name)
		}
		attached[ends[0]] = ends[1]
	}
	r.join(a, b)
	return nil
}

// checkConnected needs to look only at routers, since each host has one.
func (r *resolver) checkConnected(t *doc.Node) error {
	listed := t.List("routers")
	fromFile := len(r.plan.Nodes) - len(listed) - len(t.List("hosts"))
	for i, node := range r.plan.Nodes {
		if i > 0 && node.Router && r.routing.Next(0, i) == plan.NoRoute {
			n := t.At("file")
			if i >= fromFile {
				n = listed[i-fromFile]
			}
			return n.Errorf("no links lead from %s to %s: add one, such as {between: [%[1]s, %[2]s]}", r.plan.Nodes[0].Name, r.plan.Nodes[i].Name)
		}
	}
	return nil
}

// A role is the sort of node that a key must name.
type role string

const (
	aNode   role = "node"
	aRouter role = "router"
	aHost   role = "host"
)

func (want role) fits(n plan.Node) bool { return want == aNode || n.Router == (want == aRouter) }

func (r *resolver) find(name *doc.Node, want role) (int, error) {
	node, ok := r.nodes[name.Value]
	if ok && want.fits(r.plan.Nodes[node]) {
		return node, nil
	}
	var names []string
	for _, n := range r.plan.Nodes {
		if want.fits(n) {
			names = append(names, n.Name)
		}
	}
	if ok {
		return 0, name.Errorf("%s is not a %s: %s", name.Value, want, doc.Suggest("", names))
	}
	return 0, name.Errorf("unknown %s %q: %s", want, name.Value, doc.Suggest(name.Value, names))
}

// route returns the links between two hosts. Flows share the slice.
func (r *resolver) route(src, dst int) []int {
	key := [2]int{src, dst}
	if r.routes[key] == nil {
		// Starting at the router saves a routing table for each host.
		first := r.routing.Out(src)[0]
		r.routes[key] = append([]int{first}, r.routing.Route(r.plan.Links[first].To, dst)...)
	}
	return r.routes[key]
}
