// Package wire joins network namespaces with veth pairs and configures them as
// the nodes of a plan.
//
// The orchestrator reduces the plan to a [Layout], and a process with rights
// over the namespaces applies it. All is done from inside the namespaces, so it
// ends with them.
package wire

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/plan"
)

// A Layout holds the nodes in the plan's order. It travels as JSON.
type Layout []Node

// A Node is one namespace, unless it is a guest.
type Node struct {
	Name string
	Addr netip.Addr
	// Gateway is the address of a host's router. A router has none.
	Gateway netip.Addr
	// Hostname is what a host calls itself: its name, if that can be a machine's.
	Hostname string `json:",omitempty"`
	Ends     []End
	// Guest marks a router that lives in the namespace of another.
	Guest bool `json:",omitempty"`
}

func (n *Node) host() bool { return n.Gateway.IsValid() }

// An End is one interface of a veth pair.
type End struct {
	Name string
	// Link is the plan's link that leaves by this end.
	Link int
	MTU  int
	// Burst is the most segments that a host's TCP sends at once.
	Burst int
	// Peer is the node with the other end, which is called PeerName.
	Peer     int
	PeerName string
}

// NewLayout returns the wiring of a plan.
func NewLayout(p *plan.Plan) Layout {
	layout := make(Layout, len(p.Nodes))
	for i, n := range p.Nodes {
		layout[i] = Node{Name: n.Name, Addr: plan.Addr(i)}
		if !n.Router {
			layout[i].Hostname = hostname(p, i)
		}
	}
	rates := sendingRates(p)
	for i := range p.Links {
		l := &p.Links[i]
		node := &layout[l.From]
		end := End{Name: p.Interface(i), Link: i, MTU: p.MTU, Peer: l.To, PeerName: p.Interface(i ^ 1)}
		switch {
		case !p.Nodes[l.From].Router:
			node.Gateway, end.Burst = plan.Addr(l.To), burst(rates[l.From], p.MTU)
		case p.Nodes[l.To].Router:
			end.MTU += plan.ShimBytes
		}
		node.Ends = append(node.Ends, end)
	}
	return layout
}

// Group moves each router into the namespace of the node that first gives for
// it. A link within a namespace needs no veths.
func (l Layout) Group(first []int) Layout {
	grouped := slices.Clone(l)
	for i := range grouped {
		grouped[i].Ends, grouped[i].Guest = nil, first[i] != i
	}
	for i, n := range l {
		for _, end := range n.Ends {
			if end.Peer = first[end.Peer]; end.Peer != first[i] {
				grouped[first[i]].Ends = append(grouped[first[i]].Ends, end)
			}
		}
	}
	return grouped
}

// Nameserver is a host's. Nothing listens there, so a name outside the lab fails at once.
const Nameserver = "127.0.0.1"

var machineName = regexp.MustCompile(`^[a-zA-Z0-9][\w.-]{0,62}$`)

func hostname(p *plan.Plan, node int) string {
	if name := p.Nodes[node].Name; machineName.MatchString(name) {
		return name
	}
	return "host-" + strings.ReplaceAll(plan.Addr(node).String(), ".", "-")
}

// A Name is one line of a lab's /etc/hosts.
type Name struct {
	Addr netip.Addr
	Name string
}

// Names returns the nodes whose names a hosts file can hold.
func (l Layout) Names() []Name {
	unfit := func(r rune) bool { return r == '#' || r == ':' || unicode.IsSpace(r) || !unicode.IsPrint(r) }
	var names []Name
	for _, n := range l {
		if n.Name != "" && !strings.ContainsFunc(n.Name, unfit) {
			names = append(names, Name{n.Addr, n.Name})
		}
		if n.Hostname != "" && n.Hostname != n.Name {
			names = append(names, Name{n.Addr, n.Hostname})
		}
	}
	return names
}
