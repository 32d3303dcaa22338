package e2e

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// With this first argument the test binary is a user's program in a host.
const oddSender = "send-odd-packets"

func init() {
	if len(os.Args) == 4 && os.Args[1] == oddSender {
		if err := sendOddPackets(netip.MustParseAddr(os.Args[2]), netip.MustParseAddr(os.Args[3])); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
}

// An oddPacket has the reason for which its first link drops it, or none.
type oddPacket struct {
	reason    string
	etherType uint16
	data      []byte
}

func oddPackets(src, dst netip.Addr) []oddPacket {
	// packet returns 60 bytes of UDP, changed and then given a right header checksum.
	packet := func(change func(b []byte)) []byte {
		b := slices.Concat([]byte{0x45, 0, 0, 60, 0, 1, 0, 0, 64, ipv4.UDP, 0, 0}, src.AsSlice(), dst.AsSlice(), make([]byte, 40))
		change(b)
		binary.BigEndian.PutUint16(b[10:], ipv4.Checksum(b[:4*(b[0]&15)]))
		return b
	}
	whole := packet(func([]byte) {})
	damaged := slices.Clone(whole)
	damaged[10]++
	packets := []oddPacket{
		{"malformed", unix.ETH_P_IP, whole[:1]},
		{"malformed", unix.ETH_P_IP, whole[:19]},
		{"malformed", unix.ETH_P_IP, whole[:40]},
		{"malformed", unix.ETH_P_IP, packet(func(b []byte) { b[0] = 0x44 })},
		{"malformed", unix.ETH_P_IP, packet(func(b []byte) { b[0] = 0x65 })},
		{"malformed", unix.ETH_P_IP, packet(func(b []byte) { b[3] = 10 })},
		{"checksum", unix.ETH_P_IP, damaged},
		{"not_ipv4", unix.ETH_P_IPV6, whole},
		{"not_ipv4", unix.ETH_P_ARP, whole},
		{"not_ipv4", unix.ETH_P_802_EX1, whole},                                                       // the type of the routers' own frames
		{"", unix.ETH_P_IP, packet(func(b []byte) { b[0] = 0x46; copy(b[20:], []byte{1, 1, 1, 0}) })}, // options
		{"", unix.ETH_P_IP, packet(func(b []byte) { b[0] = 0x4f })},                                   // options and nothing else
		{"", unix.ETH_P_IP, packet(func(b []byte) { b[6] = 0x20 })},                                   // a first fragment
		{"", unix.ETH_P_IP, packet(func(b []byte) { b[7] = 5 })},                                      // a last fragment
		{"", unix.ETH_P_IP, packet(func(b []byte) { b[3] = 23 })},                                     // part of a UDP header
	}
	random := rand.NewChaCha8([32]byte{})
	for size := range 100 {
		noise := make([]byte, 1+15*size)
		_, _ = random.Read(noise) // never fails
		noise[0] |= 0x80
		packets = append(packets, oddPacket{"malformed", unix.ETH_P_IP, noise})
	}
	return packets
}

func sendOddPackets(src, dst netip.Addr) error {
	eth0, err := net.InterfaceByName("eth0")
	if err != nil {
		return err
	}
	if !slices.Equal(eth0.HardwareAddr, plan.HostMAC) {
		return fmt.Errorf("this is not a host of a lab: eth0 is %v", eth0.HardwareAddr)
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return err
	}
	for _, p := range oddPackets(src, dst) {
		frame := slices.Concat([]byte(plan.GatewayMAC), plan.HostMAC, binary.BigEndian.AppendUint16(nil, p.etherType), p.data)
		if err := unix.Sendto(fd, frame, 0, &unix.SockaddrLinklayer{Ifindex: eth0.Index}); err != nil {
			return err
		}
		time.Sleep(time.Millisecond)
	}
	return nil
}

func TestMalformedPacketsAreForwardedOrCounted(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab, "--queue", "fq_codel", "--pcap", "s1-r1")
	address := func(name string) netip.Addr {
		return netip.MustParseAddr(lab.Nodes[slices.IndexFunc(lab.Nodes, func(n nodeStatus) bool { return n.Name == name })].Address)
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	lab.exec("s1", self, oddSender, address("s1").String(), address("d1").String()).Wait(0)
	// The router lives, and carries a ping in three fragments.
	lab.exec("s1", "ping", "-n", "-c", "1", "-s", "4000", "d1").Wait(0)

	want := map[string]int64{"": 3}
	for _, p := range oddPackets(address("s1"), address("d1")) {
		want[p.reason]++
	}
	s := lab.down()
	first, last := labtest.Link(t, s, "s1-r1"), labtest.Link(t, s, "r2-d1")
	if first.Arrivals != figures.Total(want) || last.Departures != want[""] || s.Fidelity.UnaccountedPackets != 0 {
		t.Errorf("%d packets arrived and %d were forwarded, want %v; %+v", first.Arrivals, last.Departures, want, s.Fidelity)
	}
	for reason, count := range first.Drops {
		if count != want[reason] {
			t.Errorf("%d drops for %s, want %d", count, reason, want[reason])
		}
	}
	wantText(t, packetsIn(t, lab.Dir, "frame.comment", "frame.comment"), "dropped: checksum", "dropped: malformed", "dropped: not_ipv4")
}
