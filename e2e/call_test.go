package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

// callScenario is a small call of up to 400 kbit/s, whose encodings all the tests share.
func callScenario(t *testing.T, seconds int, trunk, keys string) string {
	t.Helper()
	return labtest.File(t, "call.yaml", fmt.Sprintf(`
duration: %ds
mtu: 576
topology: {kind: dumbbell, trunk: {delay: 20ms, %s}}
flows: [{name: call, kind: video, codec: h264, size: 160x90, fps: 15, rate: 400kbit, %s}]
`, seconds, trunk, keys))
}

func simulateCall(t *testing.T, trunk, keys string) (figures.Video, figures.Flow) {
	t.Helper()
	s := labtest.Command(t, "simulate", callScenario(t, 20, trunk, keys), "--json").Wait(0).Summary()
	if s.Fidelity.Verdict != figures.OK {
		t.Errorf("%s: %+v", keys, s.Fidelity)
	}
	return s.Videos[0], s.Flows[0]
}

func TestAdaptiveCallBeatsTheFixedOneOnHalfItsRate(t *testing.T) {
	const trunk = "rate: 200kbit, buffer: 30pkt"
	fixed, _ := simulateCall(t, trunk, "adapt: none")
	adaptive, flow := simulateCall(t, trunk, "adapt: tfrc")
	if sent := *flow.SentBps; sent < 140e3 || sent > 200e3 || adaptive.PSNRdB < fixed.PSNRdB+5 || adaptive.PSNRdB >= adaptive.ReferencePSNRdB {
		t.Errorf("%.0f bit/s give %.1f dB of %.1f, and the fixed stream %.1f", sent, adaptive.PSNRdB, adaptive.ReferencePSNRdB, fixed.PSNRdB)
	}
}

func TestRetransmissionsRestoreThePictureAndAreCharged(t *testing.T) {
	v, flow := simulateCall(t, "rate: 2Mbit, loss: 3%", "repair: nack")
	if *flow.Lost == 0 || v.PSNRdB < v.ReferencePSNRdB-0.5 || math.Abs(*flow.SentBps-*v.RetransmittedBps-400e3) > 4e3 || *v.RepairedPackets > int(*flow.Lost) {
		t.Errorf("%.1f dB of %.1f; %.0f of %.0f bit/s repair %d of %d losses",
			v.PSNRdB, v.ReferencePSNRdB, *v.RetransmittedBps, *flow.SentBps, *v.RepairedPackets, *flow.Lost)
	}
}

func TestGCCRunsLiveAloneAndTsharkReadsTheCall(t *testing.T) {
	scenario := callScenario(t, 4, "rate: 2Mbit, loss: 10%", "adapt: gcc, repair: nack, deadline: 2s")
	if refusal := labtest.Command(t, "simulate", scenario).Wait(2).Err(); !strings.Contains(refusal, "Choose adapt: tfrc or prague") {
		t.Error(refusal)
	}
	dir := filepath.Join(t.TempDir(), "run")
	s := labtest.Command(t, "run", scenario, "--runtime", "netns", "--pcap", "r1-r2", "--pcap", "r2-r1", "--out", dir, "--json").Finish().Summary()
	if v := s.Videos[0]; v.Frames == 0 || s.Fidelity.UnaccountedPackets != 0 {
		t.Errorf("%+v, %+v", v, s.Fidelity)
	}
	read := func(filter string) int {
		return strings.Count(toolOutput(t, "tshark", "-r", filepath.Join(dir, "capture.pcapng"),
			"-d", "udp.port==9600,rtp", "-o", "h264.dynamic.payload.type:96", "-Y", filter), "\n")
	}
	for filter, wanted := range map[string]bool{
		"h264.slice_type": true, "rtcp.rtpfb.fmt == 15": true, "rtcp.rtpfb.fmt == 1": true, "rtp.p_type == 97": true, "_ws.malformed": false,
	} {
		if n := read(filter); n > 0 != wanted {
			t.Errorf("%d packets match %s", n, filter)
		}
	}
}
