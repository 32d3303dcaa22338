package resolve

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/sources/kinds"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

const (
	maxVideos = 100
	// maxSpans bounds the arrivals of all flows together.
	maxSpans = 1_000_000
	// maxHops is the number of routers that a packet with the highest TTL crosses.
	maxHops = 254
)

// A group is one entry of "flows", before its count is expanded.
type group struct {
	node  *doc.Node
	kind  *kinds.Kind
	paths []path
	// counts[i] is the number of sources on paths[i].
	counts  []int
	sources int
	// parts are the flows of one source, but for name, place and time. Only a
	// video with objects has two.
	parts []part
	video plan.Video
}

// A part is a flow in the making, and the map that describes it.
type part struct {
	plan.Flow
	node *doc.Node
}

func (r *resolver) flows(root *doc.Node) error {
	if err := nameGroups(root.List("flows")); err != nil {
		return err
	}
	var groups []*group
	flows, videos := 0, 0
	for _, n := range root.List("flows") {
		g, err := r.group(n)
		if err != nil {
			return err
		}
		if flows += g.sources * len(g.parts); flows > grammar.MaxFlows {
			return n.At("count").Errorf("this brings the scenario to %d flows, more than the limit of %d", flows, grammar.MaxFlows)
		}
		if g.parts[0].Kind == plan.KindVideo {
			if videos += g.sources; videos > maxVideos {
				return n.At("count").Errorf("this brings the scenario to %d videos, more than the limit of %d", videos, maxVideos)
			}
		}
		groups = append(groups, g)
	}
	r.plan.Flows = slices.Grow(r.plan.Flows, flows)
	for _, g := range groups {
		if err := r.expand(g); err != nil {
			return err
		}
	}
	return nil
}

// nameGroups names the entries that have no name after their kind: tcp, tcp2, tcp3.
func nameGroups(entries []*doc.Node) error {
	taken := map[string]bool{}
	for _, n := range entries {
		if name := n.Get("name"); name != nil {
			if taken[name.Value] {
				return name.Errorf("there are two flows named %q: rename one", name.Value)
			}
			taken[name.Value] = true
		}
	}
	last := map[string]int{}
	for _, n := range entries {
		for kind := n.Text("kind"); !n.Has("name"); {
			name := kind
			if last[kind]++; last[kind] > 1 {
				name += strconv.Itoa(last[kind])
			}
			if !taken[name] {
				n.Default("name", name, 0)
			}
		}
	}
	return nil
}

func (r *resolver) group(n *doc.Node) (g *group, err error) {
	g = &group{node: n, kind: kinds.Of(plan.Kind(n.Text("kind")))}
	if g.paths, err = r.place(n); err != nil {
		return nil, err
	}
	if err := r.describe(g); err != nil {
		return nil, err
	}
	byLoad := g.kind.Shares&kinds.CountByLoad != 0 && n.Has("load")
	if !byLoad {
		n.Default("count", "1", 1)
	}
	for _, p := range g.paths {
		route, count := r.route(p.src, p.dst), n.Int("count")
		if len(route)-1 > maxHops {
			return nil, n.Errorf("the path %s crosses %d routers, and no IP packet lives through more than %d", p.name, len(route)-1, maxHops)
		}
		if byLoad {
			if count, err = r.countForLoad(g, route); err != nil {
				return nil, err
			}
		}
		for _, part := range g.parts {
			if err := r.checkService(part, route); err != nil {
				return nil, err
			}
		}
		g.counts = append(g.counts, count)
		if g.sources += count; g.sources > grammar.MaxFlows {
			return nil, n.At("count").Errorf("over all its paths, this gives more than the limit of %d flows", grammar.MaxFlows)
		}
	}
	return g, nil
}

// place returns the pairs of hosts between which an entry's flows run.
func (r *resolver) place(n *doc.Node) (paths []path, err error) {
	named := n.Has("from") || n.Has("to")
	switch {
	case named:
		paths, err = r.hostPair(n)
	case r.paths == nil:
		err = n.At("path").Errorf("a graph has no named paths: give the flow's hosts with from and to")
	default:
		n.Default("path", "g1", 0)
		paths, err = r.namedPaths(n.Get("path"))
	}
	for i, p := range paths {
		if n.Bool("reverse") {
			p.src, p.dst = p.dst, p.src
		}
		if named {
			p.name = r.plan.Nodes[p.src].Name + "-" + r.plan.Nodes[p.dst].Name
		}
		paths[i] = p
	}
	return paths, err
}

func (r *resolver) hostPair(n *doc.Node) ([]path, error) {
	if !n.Has("from") {
		return nil, n.Get("to").Errorf("a flow with to needs from as well: name the host that sends")
	}
	src, err := r.find(n.Get("from"), aHost)
	if err != nil {
		return nil, err
	}
	if peer := r.peer(src); peer >= 0 && plan.Kind(n.Text("kind")).Transport() == plan.ByProgram {
		// A program talks to whom it likes, so its far end is only a label.
		n.Default("to", r.plan.Nodes[peer].Name, 0)
	}
	if !n.Has("to") {
		return nil, n.Get("from").Errorf("a flow with from needs to as well: name the host that receives")
	}
	dst, err := r.find(n.Get("to"), aHost)
	if err != nil {
		return nil, err
	}
	if src == dst {
		return nil, n.Get("to").Errorf("a flow from %s to itself crosses no link: name another host", n.Text("to"))
	}
	return []path{{src: src, dst: dst}}, nil
}

// peer returns the other end of a host's path or, in a graph, the first other host, or -1.
func (r *resolver) peer(host int) int {
	for _, p := range r.paths {
		if p.src == host || p.dst == host {
			return p.src + p.dst - host
		}
	}
	for i, n := range r.plan.Nodes {
		if !n.Router && i != host {
			return i
		}
	}
	return -1
}

func (r *resolver) namedPaths(n *doc.Node) ([]path, error) {
	switch word := strings.ToLower(n.Value); {
	case word == "all":
		n.Value = word
		return slices.Clone(r.paths), nil
	case word == "cross" && len(r.paths) == 1:
		return nil, n.Errorf("cross is every path but g1, and this topology has no other: write g1, or add paths")
	case word == "cross":
		n.Value = word
		return slices.Clone(r.paths[1:]), nil
	}
	var paths []path
	for _, name := range grammar.Items(n) {
		p, err := r.findPath(name, "all", "cross")
		if err != nil {
			return nil, err
		}
		if slices.Contains(paths, p) {
			return nil, name.Errorf("the path %s is listed twice: use count for more flows", p.name)
		}
		name.Value = p.name
		paths = append(paths, p)
	}
	return paths, nil
}

// findPath offers the other words, beside the paths, if there is no such path.
func (r *resolver) findPath(name *doc.Node, others ...string) (path, error) {
	k, err := strconv.Atoi(strings.TrimLeft(name.Value, "gG"))
	if err == nil && k >= 1 && k <= len(r.paths) && strings.EqualFold(name.Value, r.paths[k-1].name) {
		return r.paths[k-1], nil
	}
	if slices.Contains(others, name.Value) {
		return path{}, name.Errorf("%s cannot be in a list: write path: %[1]s", name.Value)
	}
	for _, p := range r.paths {
		others = append(others, p.name)
	}
	return path{}, name.Errorf("unknown path %q: %s", name.Value, doc.Suggest(name.Value, others))
}

func (r *resolver) expand(g *group) error {
	n, numbered, made := g.node, slices.Max(g.counts) > 1, 0
	for i, p := range g.paths {
		for k := range g.counts[i] {
			name := n.Text("name")
			if len(g.paths) > 1 {
				name += "/" + p.name
			}
			if numbered {
				name += "/" + strconv.Itoa(k+1)
			}
			offset := time.Duration(n.Float("stagger") * float64(made) / float64(g.sources))
			spans, err := r.activity(n, name, offset)
			if err != nil {
				return err
			}
			if err := r.addSource(g, name, p, k, spans); err != nil {
				return err
			}
			made++
		}
	}
	return nil
}

// addSource adds the flows of a group's k-th source on a path.
func (r *resolver) addSource(g *group, name string, p path, k int, spans []plan.Span) error {
	video := g.video
	for _, part := range g.parts {
		f := part.Flow
		f.Name, f.Group, f.Spans = name, g.node.Text("name"), spans
		f.Path, f.Src, f.Dst, f.Route = p.name, p.src, p.dst, r.route(p.src, p.dst)
		if err := r.placeFlow(g, &f, k); err != nil {
			return err
		}
		if f.Kind == plan.KindVideo {
			f.Object.Video = len(r.plan.Videos)
			video.Name, video.Flows = name, append(video.Flows, len(r.plan.Flows))
		}
		if f.Object.Name != "" {
			f.Name += "/" + f.Object.Name
		}
		if r.flowNames[f.Name] {
			return g.node.Get("name").Errorf("this gives a second flow named %q: rename it", f.Name)
		}
		r.flowNames[f.Name] = true
		r.plan.Flows = append(r.plan.Flows, f)
	}
	if video.Flows != nil {
		r.plan.Videos = append(r.plan.Videos, video)
	}
	return nil
}

// activity returns the spans of one source, whose start is put off by offset.
func (r *resolver) activity(n *doc.Node, name string, offset time.Duration) ([]plan.Span, error) {
	start, stop, end := n.Duration("start")+offset, r.plan.Duration, "the run ends"
	if n.Has("stop") && n.Duration("stop") < stop {
		stop, end = n.Duration("stop"), "it stops"
	}
	if start >= stop {
		at := n.At("start")
		if offset > 0 {
			at = n.Get("stagger")
		}
		return nil, at.Errorf("%s would start at %s, but %s at %s: start it earlier, or end later",
			name, units.FormatDuration(start), end, units.FormatDuration(stop))
	}
	arrivals := n.Get("arrivals")
	if arrivals == nil {
		return []plan.Span{{Start: start, Stop: stop}}, nil
	}
	rng := plan.Rand(r.plan.Seed, "arrivals", name)
	draw := func(key string) time.Duration { return 1 + time.Duration(rng.ExpFloat64()*arrivals.Float(key)) }
	var spans []plan.Span
	for at := start + draw("mean_gap"); at < stop; at += draw("mean_gap") {
		if r.spans++; r.spans > maxSpans {
			return nil, arrivals.Errorf("the flows arrive more than the limit of %d times in all: lengthen mean_gap and mean_hold", maxSpans)
		}
		leave := min(at+draw("mean_hold"), stop)
		spans = append(spans, plan.Span{Start: at, Stop: leave})
		at = leave
	}
	return spans, nil
}
