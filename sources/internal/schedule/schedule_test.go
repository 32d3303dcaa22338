package schedule

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

const ms = time.Millisecond

// planOf has the flows go from node 0 to node 1, for the whole duration unless they have spans.
func planOf(d time.Duration, flows ...plan.Flow) *plan.Plan {
	for i := range flows {
		flows[i].Name, flows[i].Dst = fmt.Sprint("flow", i), 1
		if flows[i].Spans == nil {
			flows[i].Spans = []plan.Span{{Stop: d}}
		}
	}
	return &plan.Plan{Seed: 1, Duration: d, MTU: 1500, Nodes: make([]plan.Node, 2), Flows: flows}
}

func cbr(rate float64, size int) plan.Flow {
	return plan.Flow{Kind: plan.KindUDP, Datagrams: plan.Datagrams{Pattern: plan.CBR, Rate: rate, Size: size}}
}

// patterned has a gap of 20 ms, and bursts of two packets on average.
func patterned(p plan.Pattern) plan.Flow {
	f := cbr(80e3, 200)
	f.Datagrams.Pattern, f.Datagrams.MeanOn, f.Datagrams.MeanOff, f.Datagrams.Shape = p, 40*ms, 60*ms, 2.5
	return f
}

func voice() plan.Flow {
	f := patterned(plan.OnOff)
	f.Kind, f.Alternate = plan.KindVoice, true
	return f
}

func shaped() plan.Flow {
	f := patterned(plan.OnOff)
	f.Shaper = plan.Shaper{TSpec: plan.TSpec{Rate: 30e3, Bucket: 600, Peak: 80e3}, Buffer: 4}
	return f
}

var clip = &media.Stream{Period: 100 * ms, Ticks: 9000, Packets: []media.Packet{
	{DSCP: dscp.High, Payload: bytes.Repeat([]byte("intra"), 200)},
	{At: 10 * ms, DSCP: dscp.High, Marker: true, Payload: []byte("rest")},
	{At: 50 * ms, Timestamp: 4500, DSCP: dscp.Low, Marker: true, Payload: []byte("predicted")},
}}

func takeAll(s *Schedule) (packets []Packet) {
	for p := s.Take(); p != nil; p = s.Take() {
		kept := *p
		kept.Payload = bytes.Clone(p.Payload)
		packets = append(packets, kept)
	}
	return packets
}

func times(p *plan.Plan, flow int) (at []time.Duration) {
	s := New(p, flow, nil)
	for packet := s.Take(); packet != nil; packet = s.Take() {
		at = append(at, packet.At)
	}
	return at
}

func TestConstantRateDoesNotDrift(t *testing.T) {
	f := cbr(3e9, 100) // a gap of 266⅔ ns
	f.Spans = []plan.Span{{Start: 50000 * time.Second, Stop: 50000*time.Second + 800*ms}}
	at := times(planOf(0, f), 0)
	if length := at[len(at)-1] - at[0]; len(at) != 3e6 || (length-(800*ms-267)).Abs() > 1 {
		t.Errorf("%d packets over %v", len(at), length)
	}
}

func TestLongRunRateAndGaps(t *testing.T) {
	dithered := patterned(plan.OnOff)
	dithered.Datagrams.Dither = 0.1
	for name, c := range map[string]struct {
		flow     plan.Flow
		perSec   float64
		shortest time.Duration
	}{
		"poisson":  {patterned(plan.Poisson), 50, 0},
		"onoff":    {patterned(plan.OnOff), 20, 20 * ms},
		"pareto":   {patterned(plan.Pareto), 20, 20 * ms},
		"dithered": {dithered, 20, 18 * ms},
	} {
		at := times(planOf(50000*time.Second, c.flow), 0)
		if got := float64(len(at)) / 50000; math.Abs(got/c.perSec-1) > 0.005 {
			t.Errorf("%s: %.3f packets a second, want %v", name, got, c.perSec)
		}
		shortest, long := time.Hour, 0.0
		for i := 1; i < len(at); i++ {
			shortest = min(shortest, at[i]-at[i-1])
			if at[i]-at[i-1] > 40*ms {
				long++
			}
		}
		if shortest < c.shortest-1 || shortest > c.shortest+ms/100 {
			t.Errorf("%s: the shortest gap is %v, want %v", name, shortest, c.shortest)
		}
		if share := long / float64(len(at)); name == "poisson" && math.Abs(share-math.Exp(-2)) > 0.002 {
			t.Errorf("poisson: %.4f of the gaps exceed twice the mean", share)
		}
	}
}

func TestParetoTail(t *testing.T) {
	p := newPattern(patterned(plan.Pareto).Datagrams)
	p.source.Seed(1, 2)
	const n, least = 1e6, 0.6 * float64(time.Second)
	long := 0.0
	for range int(n) {
		if p.period(time.Second) > 10*least {
			long++
		}
	}
	if want := n * math.Pow(10, -2.5); math.Abs(long/want-1) > 0.06 {
		t.Errorf("%v periods exceed ten times the least, want %v", long, want)
	}
}

func TestSourcesStartOutOfPhase(t *testing.T) {
	for pattern, perFlow := range map[plan.Pattern]float64{plan.CBR: 0.25, plan.OnOff: 0.1} {
		p := planOf(5*ms, slices.Repeat([]plan.Flow{patterned(pattern)}, 10000)...)
		packets := 0.0
		for i := range p.Flows {
			packets += float64(len(times(p, i)))
		}
		if want := 10000 * perFlow; math.Abs(packets/want-1) > 0.1 {
			t.Errorf("%s: %v packets in the first 5 ms, want the steady %v", pattern, packets, want)
		}
	}
}

func TestSeedAloneDecides(t *testing.T) {
	p := planOf(time.Second, patterned(plan.Poisson))
	first, again := times(p, 0), times(p, 0)
	p.Seed++
	if !slices.Equal(first, again) || slices.Equal(first, times(p, 0)) {
		t.Error("the schedule does not follow the seed")
	}
}

func TestRefusedSpanIsNotNumbered(t *testing.T) {
	f := patterned(plan.Poisson)
	f.Spans = []plan.Span{{Start: 0, Stop: time.Second}, {Start: time.Second, Stop: time.Second + 1}, {Start: 3 * time.Second, Stop: 4 * time.Second}}
	p := planOf(0, f)
	want := slices.DeleteFunc(times(p, 0), func(at time.Duration) bool { return at < time.Second })
	byPacket, bySpan := New(p, 0, nil), New(p, 0, nil)
	for _, span, _ := byPacket.Peek(); span == 0; _, span, _ = byPacket.Peek() {
		byPacket.Skip()
	}
	bySpan.endSpan()
	for _, s := range []*Schedule{byPacket, bySpan} {
		got := takeAll(s)
		if len(got) != len(want) || len(got) == 0 {
			t.Fatalf("%d packets, want %d", len(got), len(want))
		}
		for i, packet := range got {
			seq, _ := datagram.ParsePlain(packet.Payload)
			if packet.At != want[i] || packet.At < 3*time.Second || packet.Span != 2 || packet.Seq != int64(i) || seq != packet.Seq {
				t.Fatalf("packet %d: %+v", i, packet)
			}
		}
	}
}

func TestVoiceIsRTP(t *testing.T) {
	packets := takeAll(New(planOf(time.Minute, voice()), 0, nil))
	spurts := 0
	for i, p := range packets {
		var got rtp.Packet
		if err := got.Unmarshal(p.Payload); err != nil {
			t.Fatal(err)
		}
		afterSilence := i == 0 || p.At-packets[i-1].At > 20*ms+1
		if afterSilence {
			spurts++
		}
		if got.Version != 2 || got.Marker != afterSilence || got.SequenceNumber != uint16(i) || got.Timestamp != uint32(p.At*8000/time.Second) ||
			p.Size != 200 || len(p.Payload) != 172 || p.DSCP != []uint8{dscp.Plus, dscp.Minus}[i%2] {
			t.Fatalf("packet %d at %v, DSCP %d: %+v", i, p.At, p.DSCP, got.Header)
		}
	}
	if spurts < 300 {
		t.Errorf("only %d talkspurts", spurts)
	}
}

func TestVideoLoops(t *testing.T) {
	f := plan.Flow{Kind: plan.KindVideo, Spans: []plan.Span{{Start: time.Second, Stop: 1250 * ms}}}
	packets := takeAll(New(planOf(0, f), 0, clip))
	if len(packets) != 8 {
		t.Fatalf("%d packets, want 8", len(packets))
	}
	for i, p := range packets {
		var got rtp.Packet
		if err := got.Unmarshal(p.Payload); err != nil {
			t.Fatal(err)
		}
		want, loop := clip.Packets[i%3], i/3
		if p.At != time.Second+time.Duration(loop)*clip.Period+want.At || p.DSCP != want.DSCP || p.Size != 40+len(want.Payload) ||
			got.Timestamp != want.Timestamp+uint32(loop)*9000 || got.Marker != want.Marker || got.SequenceNumber != uint16(i) ||
			got.PayloadType != media.PayloadType || !bytes.Equal(got.Payload, want.Payload) {
			t.Errorf("packet %d at %v: %+v", i, p.At, got.Header)
		}
	}
}

func TestShaperConforms(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := patterned(rapid.SampledFrom([]plan.Pattern{plan.CBR, plan.Poisson, plan.OnOff, plan.Pareto}).Draw(t, "pattern"))
		largest := 200
		if rapid.Bool().Draw(t, "video") {
			f.Kind, largest = plan.KindVideo, 1040
		}
		rate := rapid.Float64Range(5e3, 100e3).Draw(t, "rate")
		spec := plan.TSpec{Rate: rate, Bucket: largest + rapid.IntRange(0, 2000).Draw(t, "bucket"), Peak: rate * rapid.Float64Range(1, 10).Draw(t, "peak")}
		f.Shaper = plan.Shaper{TSpec: spec, Buffer: rapid.IntRange(0, 20).Draw(t, "buffer")}
		f.Spans = []plan.Span{{Stop: 3 * time.Second}, {Start: 3 * time.Second, Stop: 6 * time.Second}}
		p := planOf(0, f)
		p.Seed = rapid.Uint64().Draw(t, "seed")
		packets := takeAll(New(p, 0, clip))
		if len(packets) == 0 {
			t.Fatal("nothing passed")
		}
		for i, first := range packets {
			sum := 0
			for _, last := range packets[i:] {
				sum += last.Size
				d := (last.At - first.At).Seconds()
				if limit := min(float64(spec.Bucket)+spec.Rate/8*d, float64(largest)+spec.Peak/8*d); float64(sum) > limit+1e-6 {
					t.Fatalf("%d bytes from %v to %v, above %v", sum, first.At, last.At, limit)
				}
			}
		}
	})
}

func TestShaperShedsOnlyTheExcess(t *testing.T) {
	f := cbr(80e3, 200)
	f.Shaper = plan.Shaper{TSpec: plan.TSpec{Rate: 20e3, Bucket: 1000}, Buffer: 10}
	s := New(planOf(100*time.Second, f), 0, nil)
	// Of 5,000 packets the rate passes 1,250 and the bucket 4 more. The last 40 come while the last 10 wait.
	if sent, shed := len(takeAll(s)), s.Shed(); sent != 1254 || shed < 3700 || shed > 3736 || s.Shed() != 0 {
		t.Errorf("sent %d, shed %d", sent, shed)
	}

	s = New(planOf(100*time.Second, f), 0, nil)
	for range 100 {
		s.Skip()
	}
	if wait := s.due - s.made; wait <= 9*80*ms || wait > 10*80*ms {
		t.Errorf("a packet waits %v in a full buffer of 10", wait)
	}

	f.Shaper.Rate = 81e3
	if !slices.Equal(times(planOf(time.Minute, f), 0), times(planOf(time.Minute, cbr(80e3, 200)), 0)) {
		t.Error("the shaper changed a flow that conforms")
	}
}

func TestShaperKeepsUpWithAnySource(t *testing.T) {
	f := cbr(100e9, 125)
	f.Shaper = plan.Shaper{TSpec: plan.TSpec{Rate: 1e3, Bucket: 125}}
	s := New(planOf(1000*time.Second, f), 0, nil)
	if sent, shed := len(takeAll(s)), s.Shed(); sent != 1000 || math.Abs(float64(shed)/999e8-1) > 1e-6 {
		t.Errorf("sent %d, shed %d", sent, shed)
	}
}

var everyKind = map[string]plan.Flow{
	"cbr": patterned(plan.CBR), "poisson": patterned(plan.Poisson), "onoff": patterned(plan.OnOff), "pareto": patterned(plan.Pareto),
	"voice": voice(), "shaped": shaped(), "video": {Kind: plan.KindVideo},
}

func TestTakeDoesNotAllocate(t *testing.T) {
	for name, f := range everyKind {
		f.Spans = []plan.Span{{Stop: time.Second}, {Start: time.Second, Stop: time.Hour}}
		s := New(planOf(0, f), 0, clip)
		if n := testing.AllocsPerRun(1, func() {
			for range 1000 {
				s.Take()
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkSchedule(b *testing.B) {
	for name, f := range everyKind {
		b.Run(name, func(b *testing.B) {
			s := New(planOf(forever, f), 0, clip)
			for b.Loop() {
				s.Peek()
				s.Take()
			}
		})
	}
}
