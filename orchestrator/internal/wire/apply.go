package wire

import (
	"errors"
	"fmt"
	"net"
	"runtime"
	"time"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/plan"
)

// Apply wires fresh namespaces, one for each node. When it returns, every link
// carries packets.
func (l Layout) Apply(spaces []ns.NetNS) error { return l.ApplyPart("/proc", spaces) }

// ApplyPart is Apply for the nodes of one machine: the others' namespaces are
// nil, and the interfaces that lead to them are in place, and down. Settings are
// written to the proc file system that is mounted at proc.
func (l Layout) ApplyPart(proc string, spaces []ns.NetNS) error {
	steps := []func(h *netlink.Handle, node int) error{
		func(h *netlink.Handle, _ int) error { return checkFresh(h) },
		func(_ *netlink.Handle, node int) error { return setSysctls(proc, l[node].host()) },
		func(h *netlink.Handle, node int) error { return l.connect(h, node, spaces) },
		l.settle,
	}
	return OnSpareThread(func() error {
		for _, step := range steps {
			for node := range l {
				if spaces[node] == nil {
					continue
				}
				if err := inside(spaces[node], node, step); err != nil {
					return fmt.Errorf("wire node %s: %w", l[node].Name, err)
				}
			}
		}
		return nil
	})
}

// OnSpareThread runs f on a thread that is never used again, so f may move it
// to other namespaces. Unlike ns.Do it needs no right to move back, and no /proc
// of its own PID namespace.
func OnSpareThread(f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() {
			// /proc/self shows the main thread, so that one stays where it is.
			defer runtime.UnlockOSThread()
			result <- OnSpareThread(f)
			return
		}
		result <- f()
	}()
	return <-result
}

func inside(space ns.NetNS, node int, step func(*netlink.Handle, int) error) error {
	if err := space.Set(); err != nil {
		return err
	}
	h, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer h.Close()
	return step(h, node)
}

// checkFresh keeps a mistaken process number from rewiring a real network.
func checkFresh(h *netlink.Handle) error {
	links, err := h.LinkList()
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return err
	}
	for _, link := range links {
		if a := link.Attrs(); a.Flags&net.FlagUp != 0 && a.Flags&net.FlagLoopback == 0 {
			return fmt.Errorf("its network namespace is in use: %s is up", a.Name)
		}
	}
	return nil
}

// connect makes the pairs that lead to later nodes, and raises the node's own ends.
func (l Layout) connect(h *netlink.Handle, node int, spaces []ns.NetNS) error {
	n := &l[node]
	const loopbackIndex = 1
	if err := h.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: loopbackIndex}}); err != nil {
		return fmt.Errorf("raise lo: %w", err)
	}
	for _, end := range n.Ends {
		if end.Peer > node && spaces[end.Peer] != nil {
			if err := addPair(h, end, spaces[end.Peer]); err != nil {
				return fmt.Errorf("make the veth pair %s (the kernel needs its veth module): %w", end.Name, err)
			}
		}
		if err := raise(h, end, n.host()); err != nil {
			return fmt.Errorf("set up %s: %w", end.Name, err)
		}
	}
	return nil
}

func addPair(h *netlink.Handle, end End, peer ns.NetNS) error {
	// The kernel may take a second to notice the carrier of a veth whose ends
	// have the same index. It numbers the peer from 2, so this end gets a high one.
	const firstIndex = 10000
	attrs := netlink.NewLinkAttrs()
	attrs.Name, attrs.MTU, attrs.Index = end.Name, end.MTU, firstIndex+end.Link
	attrs.NumTxQueues, attrs.NumRxQueues = 1, 1
	pair := netlink.NewVeth(attrs)
	pair.PeerName, pair.PeerNamespace = end.PeerName, netlink.NsFd(peer.Fd())
	return h.LinkAdd(pair)
}

func raise(h *netlink.Handle, end End, host bool) error {
	link, err := h.LinkByName(end.Name)
	if err != nil {
		return err
	}
	if err := disableOffloads(end.Name); err != nil {
		return fmt.Errorf("turn offloads off: %w", err)
	}
	if host {
		if err := errors.Join(h.LinkSetHardwareAddr(link, plan.HostMAC), h.LinkSetGSOMaxSegs(link, end.Burst)); err != nil {
			return err
		}
	}
	return h.LinkSetUp(link)
}

// settle waits for the node's carriers, and gives a host its address and route.
func (l Layout) settle(h *netlink.Handle, node int) error {
	n := &l[node]
	for _, end := range n.Ends {
		link, err := awaitCarrier(h, end.Name)
		if err == nil && n.host() {
			err = address(h, link, n)
		}
		if err != nil {
			return fmt.Errorf("set up %s: %w", end.Name, err)
		}
	}
	return nil
}

// awaitCarrier waits for the kernel's worker that replaces the noop qdisc,
// which drops everything.
func awaitCarrier(h *netlink.Handle, name string) (netlink.Link, error) {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		link, err := h.LinkByName(name)
		if err != nil || link.Attrs().OperState == netlink.OperUp {
			return link, err
		}
	}
	return nil, errors.New("it has no carrier")
}

func address(h *netlink.Handle, link netlink.Link, n *Node) error {
	index, gateway := link.Attrs().Index, net.IP(n.Gateway.AsSlice())
	own := &netlink.Addr{IPNet: &net.IPNet{IP: n.Addr.AsSlice(), Mask: net.CIDRMask(32, 32)}}
	if err := h.AddrAdd(link, own); err != nil {
		return fmt.Errorf("add the address: %w", err)
	}
	neighbour := &netlink.Neigh{LinkIndex: index, State: netlink.NUD_PERMANENT, IP: gateway, HardwareAddr: plan.GatewayMAC}
	if err := h.NeighAdd(neighbour); err != nil {
		return fmt.Errorf("add the neighbour: %w", err)
	}
	// Browsers look for a default route. It ends at the router, which knows only the lab's addresses.
	if err := h.RouteAdd(&netlink.Route{LinkIndex: index, Gw: gateway, Flags: int(netlink.FLAG_ONLINK)}); err != nil {
		return fmt.Errorf("add the route: %w", err)
	}
	return nil
}
