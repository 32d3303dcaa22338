package grammar

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// The limits of a scenario.
const (
	MaxNodes = 3000
	MaxLinks = 10_000
	MaxFlows = 20_000

	maxTime    = 30 * 24 * time.Hour
	maxMTU     = 9000
	maxChanges = 100_000
)

// version is the newest format of scenario files.
const version = 1

// Check checks a whole scenario, and leaves it in its clean form.
func Check(root *doc.Node) error {
	// A newer file's keys are unknown, and that would hide the cause.
	if v, err := units.ParseNumber(root.Text("version")); err == nil && v > version {
		return root.Get("version").Errorf("this scenario has version %s, and this queuelab reads up to version %d: install a newer queuelab",
			root.Text("version"), version)
	}
	return scenario().check(root, "a scenario")
}

func scenario() object {
	return object{what: "the scenario", example: "{topology: {kind: chain}, flows: [{kind: tcp}]}", fields: []field{
		{"$schema", text{}, "", "where an editor finds the JSON Schema"},
		{"version", integer(1, version), "1", "the version of the file format"},
		{"name", text{}, "", "the name of the run; by default that of the file"},
		{"description", text{verbatim: true}, "", "what the scenario is for"},
		{"duration", duration(time.Millisecond, maxTime), "30s", "the length of the run, warm-up included"},
		{"warmup", duration(0, maxTime), "", "the time that the summary leaves out; by default a fifth of the duration, up to 5s"},
		{"interval", duration(time.Millisecond, maxTime), "", "the time between samples; by default enough for at most 600"},
		{"seed", seed(), "1", "the seed of every random choice"},
		{"mtu", octets(100, maxMTU), "1500", "the largest IP packet, in bytes"},
		{"topology", topology(), required, "the network, such as {kind: chain, routers: 4}"},
		{"domains", list{domain(), "[{name: west, routers: [r1, r2]}]", 0, MaxNodes}, "", "the sets of routers that each have a bandwidth broker"},
		{"flows", list{flow(), "[{kind: tcp}], or [] for no traffic", 0, MaxFlows}, required, "the traffic, such as [{kind: tcp}], or [] for none"},
	}}
}

func domain() rule {
	return object{what: "a domain", example: "{name: west, routers: [r1, r2]}", fields: []field{
		{"name", text{}, required, "the name of the domain and of its broker"},
		{"routers", list{text{}, "[r1, r2]", 1, MaxNodes}, required, "the routers that the broker governs, such as [r1, r2]"},
		{"premium_share", percent(0, 1), "50%", "the part of each link's rate that the broker may reserve"},
		{"edge", oneOf("shape", "police"), "shape", "whether the edge delays or drops a premium flow's excess"},
	}}
}

func topology() rule {
	m := newManagers()
	settings := named{"link", link(m, nil, nil)}
	ends := []field{
		{"between", list{text{}, "[r1, r2]", 2, 2}, "", "the two ends of a link, to set both directions"},
		{"name", text{}, "", "one direction, such as r1-r2"},
	}
	common := []field{
		{"trunk", link(m, nil, map[string]string{"delay": "5ms", "buffer": "100pkt", "queue": "droptail"}), "{}", "every link between two routers"},
		{"access", link(m, nil, map[string]string{"delay": "0s", "buffer": "1000pkt", "queue": "droptail"}), "{}", "every link between a host and its router"},
		{"links", list{named{"one_link", link(m, ends, nil)}, "[{between: [r1, r2], rate: 1Mbit}]", 0, 3 * MaxLinks}, "", "single links and directions"},
	}
	machine := field{"machine", text{}, "", "the machine of a swarm on which the node runs"}
	image := field{"image", text{}, "", "a host's own Docker image"}
	perPath := []field{
		{"path_access", table{settings, "{g2: {delay: 20ms}}"}, "", "the two access links of single paths"},
		{"nodes", table{object{what: "a node", example: "{image: debian}", fields: []field{image, machine}}, "{s1: {image: debian}}"}, "", "settings of single hosts and routers"},
	}
	routers := func(least float64, fallback string) field {
		return field{"routers", integer(least, MaxNodes), fallback, "the number of routers in the line"}
	}

	k := &kinds{what: "topology", example: "{kind: chain, routers: 4}"}
	k.names.aliases = map[string]string{"dumbbell": "peer-to-peer"}
	add := func(name, help string, own []field, last ...field) {
		k.add(name, help, 0, object{fields: slices.Concat(own, common, last)})
	}
	add("peer-to-peer", "every path crosses all routers",
		[]field{routers(1, "2"), {"paths", integer(1, MaxNodes/2), "", "the number of pairs of hosts; by default as many as the flows name"}}, perPath...)
	add("parking-lot", "path gK enters at rK and leaves at the last router", []field{routers(2, "5")}, perPath...)
	add("chain", "g1 crosses all routers, and every other path one hop", []field{routers(2, "4")}, perPath...)

	name := field{"name", text{}, required, "the name of the node"}
	router := object{what: "a router", example: "{name: left}", fields: []field{name, machine}}
	host := object{what: "a host", example: "{name: alice, router: left}", fields: []field{
		name, {"router", text{}, "", "the router to which the host is linked"}, image, machine,
	}}
	add("graph", "named routers, hosts and links", []field{
		{"file", text{}, "", "a GraphML file of routers and links, such as the Topology Zoo has"},
		{"routers", list{either{text{}, router}, "[left, right]", 1, MaxNodes}, "", "the routers, such as [left, right]"},
		{"hosts", list{either{text{}, host}, "[{name: alice, router: left}]", 1, MaxNodes}, required, "the hosts, such as [{name: alice, router: left}]"},
		{"routes", oneOf("hops", "delay"), "", "whether routes have the fewest hops, as by default, or the least delay"},
	})
	return k
}
