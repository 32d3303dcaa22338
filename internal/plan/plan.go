// Package plan is a scenario with everything resolved: defaults filled in, units
// parsed, counts expanded, names turned into indexes and files read. Everything
// after the parser works from a plan, and trusts it.
//
// Rates are in bit/s and sizes in bytes, both counting IP bytes.
package plan

import (
	"net/netip"
	"time"
)

// A Plan describes one run. It travels to the nodes in gob, so it holds no
// pointer to a number: gob would turn a pointer to zero into nil.
type Plan struct {
	Name string
	Seed uint64
	// Duration includes Warmup, which the summary leaves out.
	Duration, Warmup time.Duration
	// Interval is the time between samples.
	Interval time.Duration
	MTU      int

	Nodes []Node
	// Links holds directions in pairs: Links[i^1] is the reverse of Links[i].
	Links   []Link
	Flows   []Flow
	Videos  []Video
	Domains []Domain
	// LeastDelay makes routes take the least delay, in place of the fewest hops.
	LeastDelay bool

	// Kernel makes a benchmark's baseline out of a plan with one router and two
	// hosts: the kernel bridges in place of the router, with TBF on a shaped link to a host.
	Kernel bool
}

// A Node is a router or a host. A host has exactly one link, to a router.
type Node struct {
	// Name is the user's text, of any length. Interfaces and containers are
	// named by index.
	Name   string
	Router bool
	// Image is a host's own Docker image, if it has one.
	Image string
	// Machine pins the node to a machine of a swarm.
	Machine string
	// Place is set if a topology's file says where the router is.
	Place Optional[Place]
}

// A Domain is a set of routers governed by one bandwidth broker.
type Domain struct {
	Name    string
	Routers []int
	// PremiumShare is the part of each link's rate that the broker may reserve.
	PremiumShare float64
	// Shape makes the edge delay a premium flow's excess instead of dropping it.
	Shape bool
}

// Network holds every address of a lab: the benchmarking range of RFC 2544.
var Network = netip.MustParsePrefix("198.18.0.0/15")

const firstAddr = 198<<24 | 18<<16 | 1

// IP returns the one address of a node, as a number.
func IP(node int) uint32 { return firstAddr + uint32(node) }

// Addr returns the one address of a node.
func Addr(node int) netip.Addr {
	ip := IP(node)
	return netip.AddrFrom4([4]byte{byte(ip >> 24), byte(ip >> 16), byte(ip >> 8), byte(ip)})
}

// NodeAt returns the node that has the address, or -1.
func (p *Plan) NodeAt(ip uint32) int {
	if n := ip - firstAddr; n < uint32(len(p.Nodes)) {
		return int(n)
	}
	return -1
}

// drainTick is the length of an interval after Duration.
const drainTick = 50 * time.Millisecond

// Beat is the longest time between two reports of a node. It bounds the records
// that a node holds, and it is when the summary looks at the state of a sender,
// whatever the sampling interval.
func (p *Plan) Beat() time.Duration {
	if p.Duration > 10*time.Minute {
		return time.Second
	}
	return 100 * time.Millisecond
}

// NextSample returns the end of the sampling interval that holds t. Intervals end
// at multiples of Interval, at Warmup and at Duration. Short ones follow while
// the network drains.
func (p *Plan) NextSample(t time.Duration) time.Duration {
	if t >= p.Duration {
		return t + drainTick - (t-p.Duration)%drainTick
	}
	t = max(t, 0)
	next := min(t+p.Interval-t%p.Interval, p.Duration)
	if t < p.Warmup {
		next = min(next, p.Warmup)
	}
	return next
}

// NextTick returns when, after t, the nodes next report: at the end of each
// sampling interval, and at each multiple of [Plan.Beat] until Duration.
func (p *Plan) NextTick(t time.Duration) time.Duration {
	next := p.NextSample(t)
	if t = max(t, 0); t < p.Duration {
		next = min(next, t+p.Beat()-t%p.Beat())
	}
	return next
}
