package plan

import (
	"slices"
	"syscall"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// FlowKey returns what a flow's packets are recognised by.
func (p *Plan) FlowKey(flow int) reserve.Key {
	k := reserve.Key{Dst: IP(p.Flows[flow].Dst), Port: p.SinkPort(flow), Protocol: syscall.IPPROTO_UDP}
	if p.Flows[flow].Kind.Transport() == OverTCP {
		k.Protocol = syscall.IPPROTO_TCP
	}
	return k
}

// IsBorder reports whether a link enters a domain from a host, or from a router
// that no broker governs. Domains trust each other's marks.
func (p *Plan) IsBorder(link int) bool {
	l := &p.Links[link]
	return p.domainOf(l.From) == nil && p.domainOf(l.To) != nil
}

// Governor returns the domain whose broker allots a link, or nil: the one that
// the link leaves or, at a border, the one that it enters.
func (p *Plan) Governor(link int) *Domain {
	if d := p.domainOf(p.Links[link].From); d != nil {
		return d
	}
	return p.domainOf(p.Links[link].To)
}

func (p *Plan) domainOf(node int) *Domain {
	for i := range p.Domains {
		if slices.Contains(p.Domains[i].Routers, node) {
			return &p.Domains[i]
		}
	}
	return nil
}
