package virtual

import (
	"encoding/binary"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/topologies"
)

// fakeClip has the sizes of a second of video at up to 2 Mbit/s, with intra frames three
// times as large as the others. A payload begins with its rung, its encoding and whether it is intra.
func fakeClip(rungs, encodings int) *media.Stream {
	f := picture.Format{FPS: 30}
	s := &media.Stream{Period: time.Second, Ticks: media.ClockRate, Peak: 2.4e6}
	for level := range rungs {
		rung := media.Rung{Rate: 2e6 * math.Pow(0.75, float64(rungs-1-level))}
		for encoding := range encodings {
			frames := make([]media.Frame, 30)
			for i := range frames {
				bytes, intra := int(rung.Rate/8/32), byte(0)
				if frames[i].Intra = i == encoding*30/encodings; frames[i].Intra {
					bytes, intra = 3*bytes, 1
				}
				for ; bytes > 0; bytes -= 1440 {
					payload := make([]byte, max(min(bytes, 1440)-40, 3))
					copy(payload, []byte{byte(level), byte(encoding), intra})
					frames[i].Packets = append(frames[i].Packets, media.Packet{At: f.Capture(i), Timestamp: uint32(f.Ticks(i)), Marker: bytes <= 1440, Payload: payload})
				}
			}
			rung.Encodings = append(rung.Encodings, frames)
		}
		s.Ladder = append(s.Ladder, rung)
	}
	return s
}

// A call is the records of the first flow.
type call struct {
	telemetry.Video
	sent []telemetry.Sent
	got  []telemetry.Received
}

func playCall(t *testing.T, trunk, flows string, clip *media.Stream) *call {
	t.Helper()
	text := fmt.Sprintf("duration: 30s\ntopology: {kind: dumbbell, trunk: {%s}}\nflows: [{kind: video, codec: h264, rate: 2Mbit, %s}]\n", trunk, flows)
	scenario, err := topologies.Parse("call.yaml", []byte(text), topologies.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	w, err := New(scenario.Plan, nil, func(int) *media.Stream { return clip })
	if err != nil {
		t.Fatal(err)
	}
	w.Run(time.Minute)
	r, c := w.Collect(time.Minute, true), new(call)
	c.Video = r.Videos[0]
	for _, s := range r.Sent {
		if s.Flow == 0 {
			c.sent = append(c.sent, s)
		}
	}
	for _, g := range r.Received {
		if g.Flow == 0 {
			c.got = append(c.got, g)
		}
	}
	return c
}

func frameOf(g telemetry.Received) int { return int(binary.BigEndian.Uint32(g.RTP[4:])) / 3000 }

func isRepair(g telemetry.Received) bool { return g.RTP[1]&0x7f == media.RepairType }

// rate is what was sent between two times, in seconds.
func (c *call) rate(from, to float64) (bps float64) {
	for _, s := range c.sent {
		if at := s.At.Seconds(); at >= from && at < to {
			bps += 8 * float64(s.Size) / (to - from)
		}
	}
	return bps
}

// fates counts the frames from the tenth second on, and finds the longest that one took to arrive whole.
func (c *call) fates() (whole, skipped int, slowest time.Duration) {
	arrived, seen := make([]int, len(c.Frames)+1), map[uint16]bool{}
	for _, g := range c.got {
		number := uint16(g.Seq)
		if isRepair(g) {
			number = binary.BigEndian.Uint16(g.RTP[12:])
		}
		if frame := frameOf(g); g.RTP[1] != media.PaddingType && !seen[number] && frame >= 300 && frame < len(c.Frames) {
			if arrived[frame]++; arrived[frame] == c.Frames[frame].Packets {
				whole++
				slowest = max(slowest, g.At-time.Duration(frame)*time.Second/30)
			}
		}
		seen[number] = true
	}
	for _, f := range c.Frames[300:] {
		if f.Packets == 0 {
			skipped++
		}
	}
	return whole, skipped, slowest
}

func TestCallSettlesBelowALinkOfHalfItsRate(t *testing.T) {
	for _, adapt := range []string{"tfrc", "prague"} {
		for _, queue := range []string{"droptail", "fq_codel", "dualpi2"} {
			c := playCall(t, "rate: 1Mbit, delay: 20ms, queue: "+queue, "adapt: "+adapt, fakeClip(9, 1))
			if whole, _, slowest := c.fates(); c.rate(10, 30) < 0.7e6 || c.rate(10, 30) > 1e6 || whole < 480 || slowest > 400*time.Millisecond {
				t.Errorf("%s on %s: %.0f bit/s, %d of 600 frames whole, the slowest after %v", adapt, queue, c.rate(10, 30), whole, slowest)
			}
		}
	}
}

func TestCallFollowsTheLinkAndOutlivesAnOutage(t *testing.T) {
	const trunk = "rate: 3Mbit, delay: 20ms, queue: dualpi2, changes: [{at: 3s, rate: 600kbit}, {at: 10s, rate: 3Mbit}, {at: 13s, down: true}, {at: 16s, down: false}]"
	for _, adapt := range []string{"tfrc", "prague"} {
		c := playCall(t, trunk, "adapt: "+adapt, fakeClip(9, 1))
		// TFRC needs a loss of about 5% to keep to the slow link, and so sends that much more.
		if low, down, end := c.rate(6, 10), c.rate(14, 16), c.rate(28, 30); low < 4e5 || low > 6.6e5 || down > 1e5 || end < 1.95e6 || end > 2.05e6 {
			t.Errorf("%s: %.0f bit/s on the slow link, %.0f on the dead one, and %.0f in the end", adapt, low, down, end)
		}
	}
}

// A predicted frame decodes only after the frame before it, of the same encoding.
func TestCallChangesEncodingAndResumesOnlyAtIntraFrames(t *testing.T) {
	const trunk = "rate: 3Mbit, delay: 20ms, buffer: 10000pkt, changes: [{at: 5s, rate: 10kbit}, {at: 8s, rate: 1Mbit}]"
	c := playCall(t, trunk, "adapt: prague, repair: intra", fakeClip(9, 4))
	if len(c.got) != len(c.sent) {
		t.Fatalf("%d of %d packets arrived", len(c.got), len(c.sent))
	}
	last, changes, resumptions := c.got[0], 0, 0
	for _, g := range c.got {
		if g.RTP[1]&0x7f != media.PayloadType {
			continue
		}
		changed, resumed := g.RTP[12] != last.RTP[12] || g.RTP[13] != last.RTP[13], frameOf(g) > frameOf(last)+1
		if (changed || resumed) && g.RTP[14] != 1 {
			t.Fatalf("predicted frame %d follows frame %d", frameOf(g), frameOf(last))
		}
		if last = g; resumed {
			resumptions++
		} else if changed {
			changes++
		}
	}
	if changes == 0 || resumptions == 0 {
		t.Errorf("%d changes and %d resumptions", changes, resumptions)
	}
}

func TestCallSkipsFramesBelowItsLowestRung(t *testing.T) {
	for _, adapt := range []string{"tfrc", "prague"} {
		c := playCall(t, "rate: 100kbit, delay: 20ms, buffer: 5pkt", "adapt: "+adapt, fakeClip(9, 1))
		if whole, skipped, slowest := c.fates(); c.rate(10, 30) > 1e5 || whole < 100 || skipped < 300 || slowest > time.Second {
			t.Errorf("%s: %.0f bit/s, %d frames whole and %d skipped, the slowest after %v", adapt, c.rate(10, 30), whole, skipped, slowest)
		}
	}
}

func TestNACKRepairsAtTheCostOfTheLoss(t *testing.T) {
	c := playCall(t, "rate: 10Mbit, delay: 20ms, loss: 5%", "repair: nack, deadline: 400ms", fakeClip(1, 1))
	lost := len(c.sent) - len(c.got)
	if whole, _, slowest := c.fates(); whole < 595 || slowest > 450*time.Millisecond || math.Abs(float64(len(c.Resent))/float64(lost)-1) > 0.05 {
		t.Errorf("%d of 600 frames whole, the slowest after %v; %d retransmissions for %d losses", whole, slowest, len(c.Resent), lost)
	}
	for i, s := range c.sent {
		if s.Seq != int64(i) {
			t.Fatalf("packet %d has the number %d", i, s.Seq)
		}
	}
	if c := playCall(t, "rate: 10Mbit, delay: 150ms, loss: 5%", "repair: nack, deadline: 400ms", fakeClip(1, 1)); len(c.Resent) > 0 {
		t.Errorf("%d retransmissions that cannot meet the deadline", len(c.Resent))
	}
}

func TestIntraFrameComesOnRequestAlone(t *testing.T) {
	requested := func(trunk, repair string) (frames []int) {
		for frame, f := range playCall(t, "rate: 10Mbit, delay: 20ms, "+trunk, "repair: "+repair, fakeClip(1, 4)).Frames {
			if f.Requested && f.Extra > 0 {
				frames = append(frames, frame)
			}
		}
		return frames
	}
	// Frame 152 is lost, and asked for by frame 155. The second encoding's next intra frame is 157.
	const blip = "changes: [{at: 5060ms, down: true}, {at: 5100ms, down: false}]"
	if frames := requested(blip, "intra"); len(frames) != 1 || frames[0] != 157 {
		t.Errorf("intra frames at %v", frames)
	}
	if frames := requested("loss: 1%", "[nack, intra]"); len(frames) > 0 {
		t.Errorf("intra frames at %v, though retransmissions mended every loss", frames)
	}
}

func TestCallAccountsForItsFramesWhenTheLinkStaysDown(t *testing.T) {
	for _, adapt := range []string{"tfrc", "prague"} {
		c := playCall(t, "rate: 3Mbit, delay: 20ms, changes: [{at: 5s, down: true}]", "adapt: "+adapt, fakeClip(9, 1))
		if len(c.Frames) < 890 {
			t.Errorf("%s: %d of 900 frames are on record", adapt, len(c.Frames))
		}
	}
}
