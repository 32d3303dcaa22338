package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func TestSimulatedTCPRepeatsOnAnyNumberOfCores(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "tcp.yaml", `
duration: 10s
topology: {kind: dumbbell, trunk: {rate: 5Mbit, buffer: 20pkt}}
flows:
  - {kind: tcp, cc: reno, count: 2}
  - {kind: tcp, cc: cubic, reverse: true}
  - {kind: tcp, cc: bbr, count: 3, arrivals: {mean_gap: 1s, mean_hold: 1s}}`)
	samples := func(seed, cores string) []byte {
		p := labtest.Command(t, "simulate", file, "--seed", seed, "--out", "out")
		p.Env = append(p.Env, "GOMAXPROCS="+cores)
		text, err := os.ReadFile(filepath.Join(p.Wait(0).Dir, "out", "flow.csv"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	first := samples("1", "1")
	if !bytes.Equal(first, samples("1", "8")) {
		t.Error("one seed gave two results")
	}
	if bytes.Equal(first, samples("2", "1")) {
		t.Error("two seeds gave one result")
	}
}

func TestTsharkFollowsASimulatedConnection(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "tcp.yaml", `
duration: 4s
warmup: 0s
topology: {kind: dumbbell, trunk: {rate: 4Mbit, buffer: 20pkt, queue: codel}}
flows:
  - {name: lossy, kind: tcp, cc: reno}
  - {name: clean, kind: tcp, cc: bbr, ecn: true, max_rate: 200kbit, start: 2s, from: s1, to: s2}
  - {kind: udp, path: g2, rate: 8kbit}`)
	p := labtest.Command(t, "simulate", file, "--out", "out", "--json", "--pcap", "s1-r1", "--pcap", "r1-s1").Wait(0)
	count := func(filter string) int64 {
		out, err := exec.Command("tshark", "-r", filepath.Join(p.Dir, "out", "capture.pcapng"),
			"-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE", "-Y", filter).Output()
		if err != nil {
			t.Fatalf("tshark -Y %q: %v", filter, err)
		}
		return int64(strings.Count(string(out), "\n"))
	}
	// Without loss there is nothing to remark on but the closing reset. With loss, nothing but its repair.
	const complaints = `_ws.malformed || _ws.expert.severity == error || tcp.analysis.lost_segment || tcp.analysis.ack_lost_segment ||
		tcp.analysis.spurious_retransmission || tcp.port == 10001 && tcp.analysis.flags`
	if n := count("tcp.flags.reset == 0 && (" + complaints + ")"); n > 0 {
		t.Errorf("tshark complains of %d packets", n)
	}
	want := *labtest.Flow(t, p.Summary(), "lossy").Retransmissions
	if n := count("tcp.analysis.retransmission || tcp.analysis.out_of_order"); n != want || want == 0 {
		t.Errorf("tshark finds %d retransmissions, and the summary %d", n, want)
	}
}
