package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func toolOutput(t *testing.T, line ...string) string {
	t.Helper()
	cmd := exec.Command(line[0], line[1:]...)
	var said strings.Builder
	cmd.Stderr = &said
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", line, err, said.String())
	}
	return string(out)
}

// serve starts a program, and waits until it listens on a port.
func (l *openLab) serve(host, port string, program ...string) *labtest.Process {
	l.t.Helper()
	p := l.exec(host, program...).Start()
	labtest.Eventually(l.t, time.Minute, program[0]+" to listen", func() bool {
		return l.exec(host, "ss", "-Hlntu", "sport", "=", port).Wait(0).Out() != ""
	})
	return p
}

// iperf runs a client, and returns what its server printed.
func (l *openLab) iperf(flags ...string) string {
	l.t.Helper()
	server := l.serve("d1", "5201", "iperf3", "-s", "-1", "-f", "k", "-i", "0.5")
	l.exec("s1", append([]string{"iperf3", "-c", "d1", "-t", "4"}, flags...)...).Wait(0)
	return server.Wait(0).Out()
}

func medianRate(t *testing.T, iperf string) float64 {
	t.Helper()
	rates := numbersIn(t, iperf, `([\d.]+) Kbits/sec`)
	return 1000 * rates[len(rates)/2]
}

func TestIperfMeasuresTheRateAndTheLoss(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab)
	wantBetween(t, "TCP's share of the payload rate", medianRate(t, lab.iperf())/(4e6*1448/1500), 0.93, 1.05)
	wantBetween(t, "UDP's share of the payload rate", medianRate(t, lab.iperf("-u", "-b", "6M", "-l", "972"))/(4e6*972/1000), 0.95, 1.03)

	// iperf3 does not repeat the datagram that opens its stream, so the loss begins after that.
	lab.set("r1-r2", "rate=1Gbit")
	server := lab.serve("d1", "5201", "iperf3", "-s", "-1", "-i", "0.5", "--forceflush")
	client := lab.exec("s1", "iperf3", "-c", "d1", "-t", "5", "-u", "-b", "800k", "-l", "100").Start()
	labtest.Eventually(t, time.Minute, "the stream", func() bool { return strings.Contains(server.Out(), "connected to") })
	lab.set("r1-r2", "loss=10%")
	client.Wait(0)
	losses := numbersIn(t, server.Wait(0).Out(), `\(([\d.e+]+)%\)`)
	wantBetween(t, "the loss in percent", losses[len(losses)/2], 7, 13)
}

func TestTracerouteNamesEveryHop(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", "topology: {kind: chain, routers: 3, trunk: {delay: 10ms}}\nflows: []")
	for _, method := range []string{"--udp", "--icmp"} {
		lines := strings.Split(strings.TrimSpace(lab.exec("s1", "traceroute", method, "-q", "6", "-N", "1", "-m", "6", "d1").Wait(0).Out()), "\n")
		if len(lines) != 5 {
			t.Fatalf("traceroute printed %q", lines)
		}
		for i, hop := range []struct {
			name string
			ms   float64
		}{{"r1", 0}, {"r2", 20}, {"r3", 40}, {"d1", 40}} {
			wantText(t, lines[i+1], " "+hop.name+" (")
			wantBetween(t, "the round trip to "+hop.name, numbersIn(t, lines[i+1], `([\d.]+) ms`)[0], hop.ms, hop.ms+5)
		}
	}
}

func TestFFmpegStreamsAtTheLinksRate(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab, "--set", "topology.trunk.buffer=1000pkt")
	// 50 raw frames of 20,000 bytes are 8 Mbit.
	source := []string{"ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc=size=200x100:rate=25:duration=2", "-pix_fmt", "gray"}
	receiver := lab.serve("d1", "9000", "ffmpeg", "-nostdin", "-v", "error", "-i", "tcp://0.0.0.0:9000?listen", "-f", "md5", "-")
	lab.exec("s1", append(source, "-c:v", "rawvideo", "-f", "nut", "tcp://d1:9000")...).Wait(0)
	if got, want := receiver.Wait(0).Out(), toolOutput(t, append(source, "-f", "md5", "-")...); got != want {
		t.Errorf("the frames arrived as %s, want %s", got, want)
	}
	s := lab.down()
	busy := labtest.Link(t, s, "r1-r2").Utilization * s.DurationS
	wantBetween(t, "the seconds that the trunk was busy", busy, 2, 2.3)
}

// packetsIn returns the fields of the packets that match a filter, a line each.
func packetsIn(t *testing.T, dir, filter string, fields ...string) string {
	t.Helper()
	line := []string{"tshark", "-n", "-r", filepath.Join(dir, "capture.pcapng"), "-Y", filter, "-T", "fields",
		"-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"}
	for _, f := range fields {
		line = append(line, "-e", f)
	}
	return toolOutput(t, line...)
}

func TestTsharkSeesTrueTimesAndDrops(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab, "--pcap", "r1-r2", "--set", "topology.trunk.rate=400kbit")
	seconds := func() float64 { return float64(time.Now().UnixNano()) / 1e9 }
	// A burst of 60 packets of 1000 bytes, for a buffer of 20.
	before := seconds()
	lab.exec("s1", "bash", "-c", "exec 3>/dev/udp/d1/9; for i in {1..60}; do printf %972s x >&3; done; sleep 1").Wait(0)
	after := seconds()
	link := labtest.Link(t, lab.down(), "r1-r2")

	packets := packetsIn(t, lab.Dir, "udp", "frame.interface_name", "frame.len", "frame.time_epoch", "frame.comment")
	sent := numbersIn(t, packets, `r1-r2\t1000\t([\d.]+)\t\n`)
	wantBetween(t, "the first packet's time", sent[0], before, after)
	wantBetween(t, "the gap between packets", sent[11]-sent[10], 0.019999, 0.020001)
	if int64(len(sent)) != link.Departures || len(link.Drops) != 1 {
		t.Errorf("the capture has %d packets, and the link is %+v", len(sent), link)
	}
	for reason, count := range link.Drops {
		if got := strings.Count(packets, "\tdropped: "+reason+"\n"); int64(got) != count {
			t.Errorf("%d packets are marked as dropped for %s, want %d", got, reason, count)
		}
	}
}

func TestECNTCPIsMarkedAndNotDropped(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "ecn.yaml", "duration: 4s\nwarmup: 0s\n"+
		"topology: {kind: dumbbell, trunk: {rate: 4Mbit, delay: 10ms, buffer: 1000pkt, queue: {kind: codel, ecn: true}}}\n"+
		"flows: [{name: ftp, kind: tcp, ecn: true}]")
	p := labtest.Command(t, "run", file, "--runtime", "netns", "--pcap", "r1-r2", "--out", "out", "--json").Finish()
	link := labtest.Link(t, p.Summary(), "r1-r2")
	if link.Marks == 0 || figures.Total(link.Drops) != 0 {
		t.Errorf("%d marks and the drops %v", link.Marks, link.Drops)
	}
	wantBetween(t, "the mean queueing delay of a sender that heeds marks", link.QueueDelayMeanMs, 0, 100)
	packets := packetsIn(t, filepath.Join(p.Dir, "out"), "tcp", "ip.dsfield.ecn", "ip.checksum.status", "tcp.checksum.status")
	if marked := int64(strings.Count(packets, "3\t1\t1\n")); marked < link.Marks {
		t.Errorf("%d packets carry CE and good checksums, want %d", marked, link.Marks)
	}
	if bad := regexp.MustCompile(`(?m)^\d\t1\t1\n`).ReplaceAllString(packets, ""); bad != "" {
		t.Errorf("packets with bad checksums:\n%s", bad)
	}
}

func TestATraceDrivesALiveLink(t *testing.T) {
	t.Parallel()
	// Two opportunities in 10 ms, each for one packet of 1500 bytes.
	trace := labtest.File(t, "slow.trace", "1\n10\n")
	lab := newLogin(t, true).up("demo", "topology: {kind: dumbbell, links: [{name: r1-r2, trace: "+trace+", buffer: 20pkt}]}\nflows: []")
	wantText(t, lab.command("ps", "demo").Wait(0).Out(), "trace, 2.4")
	wantBetween(t, "the share of the trace's rate", medianRate(t, lab.iperf("-u", "-b", "4M", "-l", "1472"))/(200*8*1472), 0.96, 1.04)
	wantText(t, strings.Join(lab.down().Notes, "\n"), "10ms")
	if _, err := os.Stat(filepath.Join(lab.Dir, "report.html")); err != nil {
		t.Error(err)
	}
}
