package sources

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// firstTable is clear of the kernel's own routing tables.
const firstTable = 1000

// routeTraits are the properties of a TCP connection that no socket option sets, but a route does.
type routeTraits struct {
	ecn                bool
	mtu, initialWindow int
}

// routes gives each set of traits a routing table in the host's namespace,
// which a socket chooses by its mark. Other sockets are not affected.
type routes struct {
	tables map[routeTraits]int
	rules  []*netlink.Rule
	routes map[routeKey]*netlink.Route
}

type routeKey struct {
	table int
	to    netip.Addr
}

// mark returns the socket mark that gives connections to an address the traits, or zero if none is needed.
func (r *routes) mark(to netip.Addr, traits routeTraits) (int, error) {
	if traits == (routeTraits{}) {
		return 0, nil
	}
	table, err := r.table(traits)
	if err == nil && r.routes[routeKey{table, to}] == nil {
		err = r.add(table, to, traits)
	}
	if err != nil {
		return 0, fmt.Errorf("TCP with ECN, iw or an mss below %d needs a route of its own, and so CAP_NET_ADMIN and a kernel with policy routing: %w",
			minMaxSeg-ipv4.TCPTimestampsLen, err)
	}
	return table, nil
}

func (r *routes) table(traits routeTraits) (int, error) {
	if table, ok := r.tables[traits]; ok {
		return table, nil
	}
	if r.tables == nil {
		r.tables, r.routes = map[routeTraits]int{}, map[routeKey]*netlink.Route{}
	}
	table := firstTable + len(r.tables)
	rule := netlink.NewRule()
	rule.Family, rule.Priority, rule.Table, rule.Mark = unix.AF_INET, table, table, uint32(table)
	if err := netlink.RuleAdd(rule); err != nil {
		return 0, err
	}
	r.tables[traits], r.rules = table, append(r.rules, rule)
	return table, nil
}

// add copies the host's ordinary route to an address into a table.
func (r *routes) add(table int, to netip.Addr, traits routeTraits) error {
	found, err := netlink.RouteGet(to.AsSlice())
	if err != nil {
		return err
	} else if len(found) == 0 {
		return unix.ENETUNREACH
	}
	route := &netlink.Route{
		Table: table, Dst: &net.IPNet{IP: to.AsSlice(), Mask: net.CIDRMask(32, 32)},
		LinkIndex: found[0].LinkIndex, Gw: found[0].Gw, MTU: traits.mtu, InitCwnd: traits.initialWindow,
	}
	if route.Gw != nil {
		route.SetFlag(netlink.FLAG_ONLINK)
	}
	if traits.ecn {
		route.Features = unix.RTAX_FEATURE_ECN
	}
	if err := netlink.RouteAdd(route); err != nil {
		return err
	}
	r.routes[routeKey{table, to}] = route
	return nil
}

func (r *routes) close() (err error) {
	for _, rule := range r.rules {
		err = errors.Join(err, netlink.RuleDel(rule))
	}
	for _, route := range r.routes {
		// A route goes with its interface, which may be gone already.
		if e := netlink.RouteDel(route); !errors.Is(e, unix.ESRCH) && !errors.Is(e, unix.ENODEV) {
			err = errors.Join(err, e)
		}
	}
	return err
}
