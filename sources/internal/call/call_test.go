package call

import (
	"testing"
	"time"

	"github.com/pion/rtcp"
	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
)

// ends has a clip of ten frames a second, each of two packets.
func ends(adapt plan.Adapt, mtu int) (*Sender, *Receiver) {
	p := &plan.Plan{
		MTU: mtu, Videos: []plan.Video{{Adapt: adapt, NACK: true, IntraOnRequest: true, Deadline: time.Second}},
		Flows: []plan.Flow{{Spans: []plan.Span{{Stop: time.Hour}}}},
	}
	stream := &media.Stream{Period: time.Second, Ticks: media.ClockRate, Peak: 20000}
	for _, size := range []int{10, 60} {
		frames := make([]media.Frame, 10)
		for i := range frames {
			packet := media.Packet{At: time.Duration(i) * time.Second / 10, Timestamp: uint32(9000 * i), Payload: make([]byte, size)}
			frames[i] = media.Frame{Intra: i == 0, Packets: []media.Packet{packet, packet}}
		}
		stream.Ladder = append(stream.Ladder, media.Rung{Rate: float64(160 * (40 + size)), Encodings: [][]media.Frame{frames}})
	}
	s := NewSender(p, 0, stream)
	s.Begin(0)
	return s, NewReceiver(p, 0)
}

func TestEndsSurviveLossDamageAndPauses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mtu := rapid.SampledFrom([]int{114, 1500}).Draw(t, "mtu")
		s, r := ends(rapid.SampledFrom([]plan.Adapt{"", plan.AdaptTFRC, plan.AdaptPrague, plan.AdaptGCC}).Draw(t, "adapt"), mtu)
		defer s.Close()
		var now time.Duration
		carry := func(p *endpoint.Packet, to func(*endpoint.Arrival)) {
			if p.Size > mtu || p.At > now {
				t.Fatalf("a packet of %d bytes, due at %v, leaves at %v", p.Size, p.At, now)
			}
			a := &endpoint.Arrival{At: now, Size: p.Size, Payload: p.Payload}
			switch rapid.IntRange(0, 9).Draw(t, "fate") {
			case 0:
				return
			case 1:
				a.Payload[rapid.IntRange(0, len(a.Payload)-1).Draw(t, "place")] = rapid.Byte().Draw(t, "byte")
			}
			to(a)
		}
		for seq, calls := int64(0), 0; now < 4*time.Second; calls++ {
			if calls > 5000 {
				t.Fatalf("the ends spin at %v", now)
			}
			if rapid.IntRange(0, 99).Draw(t, "pause") == 50 {
				now += time.Second
				s.SkipTo(now)
			}
			if now = max(now, min(s.Next(), r.Next())); r.Next() <= now {
				if p := r.Reply(now); p != nil {
					if _, err := rtcp.Unmarshal(p.Payload); err != nil {
						t.Fatal(err)
					}
					carry(p, s.Receive)
				}
			} else if p := s.Send(now, seq); p != nil {
				seq++
				carry(p, func(a *endpoint.Arrival) { r.Receive(a) })
			}
		}
		var report telemetry.Report
		if s.Collect(&report); len(report.Videos[0].Frames) != s.frame {
			t.Fatalf("%d records of %d frames", len(report.Videos[0].Frames), s.frame)
		}
	})
}
