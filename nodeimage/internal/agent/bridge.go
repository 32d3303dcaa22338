package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net"
	"os"

	"github.com/vishvananda/netlink"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// A bridgeRole leaves the forwarding to the kernel, as the baseline of benchmarks.
type bridgeRole struct {
	setup  *control.Setup
	report reporter
	finish func()
}

func newBridge(s *control.Setup, report reporter) (role, error) {
	if err := makeBridge(s.Plan, s.Node); err != nil {
		return nil, fmt.Errorf("make the kernel's bridge: %w", err)
	}
	return &bridgeRole{setup: s, report: report}, nil
}

func makeBridge(p *plan.Plan, node int) error {
	// A baseline that went through the firewall's hooks would flatter us.
	err := os.WriteFile("/proc/sys/net/bridge/bridge-nf-call-iptables", []byte("0"), 0)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0", MTU: p.MTU, Flags: net.FlagUp}}
	if err := netlink.LinkAdd(bridge); err != nil {
		return err
	}
	for _, link := range plan.NewRouting(p).Out(node) {
		veth, err := netlink.LinkByName(p.Interface(link))
		if err == nil {
			err = netlink.LinkSetMaster(veth, bridge)
		}
		if l := &p.Links[link]; err == nil && !math.IsInf(l.Rate, 1) {
			err = netlink.QdiscAdd(tokenBucket(veth, l, p.MTU))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// tokenBucket returns TBF with a byte FIFO that treats full packets as the link would.
func tokenBucket(veth netlink.Link, l *plan.Link, mtu int) netlink.Qdisc {
	const ethernet, burstSeconds = 14, 1e-3 // TBF counts the Ethernet header
	frame := float64(mtu + ethernet)
	bytesPerSecond := l.Rate / 8 * frame / float64(mtu)
	// A bucket of less than two frames overflows whenever its timer is late, which lowers the rate.
	return &netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: veth.Attrs().Index, Handle: netlink.MakeHandle(1, 0), Parent: netlink.HANDLE_ROOT},
		Rate:       uint64(bytesPerSecond),
		Limit:      uint32(float64(max(l.Buffer.Bytes/mtu, l.Buffer.Packets)) * frame),
		Buffer:     netlink.Xmittime(uint64(bytesPerSecond), uint32(max(2*frame, bytesPerSecond*burstSeconds))),
	}
}

// addressPeer lets one of the two hosts on a bridge send straight to the other.
func addressPeer(s *control.Setup) error {
	mac := func(node int) net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, 1, byte(node)} }
	out := plan.NewRouting(s.Plan).Out(s.Node)[0]
	veth, err := netlink.LinkByName(s.Plan.Interface(out))
	if err == nil {
		err = netlink.LinkSetHardwareAddr(veth, mac(s.Node))
	}
	for peer, n := range s.Plan.Nodes {
		if err == nil && !n.Router && peer != s.Node {
			err = netlink.NeighSet(&netlink.Neigh{
				LinkIndex: veth.Attrs().Index, State: netlink.NUD_PERMANENT,
				IP: plan.Addr(s.Plan.Links[out].To).AsSlice(), HardwareAddr: mac(peer),
			})
		}
	}
	return err
}

func (b *bridgeRole) handle(cmd *control.Command, _ *control.Reply) error {
	switch cmd.Op {
	case control.OpStart:
		b.finish = tick(b.setup, clock.Lab{Epoch: cmd.Epoch}, func(r *telemetry.Report) { b.report(r, nil) })
	case control.OpFinish:
		b.finish()
	default:
		return fmt.Errorf("a bridge has no operation %d", cmd.Op)
	}
	return nil
}

func (*bridgeRole) close() {}
