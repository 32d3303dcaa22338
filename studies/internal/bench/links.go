package bench

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
)

const (
	bridgeName = "kernel bridge"
	tbfName    = "kernel TBF"
)

// payloadShare is the part of a full TCP segment that is data.
const payloadShare = 1448.0 / 1500

// throughput takes turns between its labs, so that all meet the same noise.
func throughput(s *session) ([]Row, error) {
	const head, flow, rounds = "duration: 1500ms\nwarmup: 500ms", "{kind: tcp}", 3
	const unshaped = "rate: unlimited, delay: 0s"
	labs := []trial{kernel(head, "rate: unlimited", flow), line(head, 1, "", flow), line(head, 2, unshaped, flow), line(head, 10, unshaped, flow)}
	gbits := make([][]float64, len(labs))
	for range rounds {
		outcomes, err := s.runAll(labs...)
		if err != nil {
			return nil, err
		}
		for i, o := range outcomes {
			gbits[i] = append(gbits[i], o.Flows[0].ThroughputBps/1e9)
		}
	}
	bridge, one, two, ten := quantile(gbits[0], 0.5), quantile(gbits[1], 0.5), quantile(gbits[2], 0.5), quantile(gbits[3], 0.5)
	return []Row{
		figure("one TCP flow, one router, unshaped", one, "Gbit/s").beside(bridgeName, bridge),
		figure("one router, as a share of the bridge", 100*one/max(bridge, 1e-9), "%").atLeast(65),
		figure("one TCP flow, 10 routers, unshaped", ten, "Gbit/s").beside("2 routers", two),
		figure("10 routers, as a share of 2", 100*ten/max(two, 1e-9), "%").atLeast(80),
	}, nil
}

// rates overloads a dumbbell by 5% with UDP, so that it is never idle, and times what arrives.
func rates(s *session) (rows []Row, err error) {
	var unaccounted int64
	for _, rate := range []float64{18e3, 1e6, 100e6, 1e9} {
		mtu := 1500
		if rate < 1e5 {
			mtu = 100
		}
		head := fmt.Sprintf("duration: 3s\nwarmup: 1s\nmtu: %d", mtu)
		link := fmt.Sprintf("rate: %.0fbit, buffer: %dpkt", rate, int(max(rate/1e6, 10)))
		flow := fmt.Sprintf("{kind: udp, rate: %.0fbit, size: %dB}", 1.05*rate, mtu)
		o, err := s.runAll(line(head, 2, link, flow).withPackets(), kernel(head, link, flow).withPackets())
		if err != nil {
			return nil, err
		}
		row := figure("UDP delivered at "+units.FormatRate(rate), 100*o[0].deliveredRate(mtu)/rate, "%").beside(tbfName, 100*o[1].deliveredRate(mtu)/rate)
		rows = append(rows, row.want("99 to 101", math.Abs(row.Value-100) <= 1))
		unaccounted += o[0].Fidelity.UnaccountedPackets
	}
	const head, link, flow = "duration: 4s\nwarmup: 1500ms", "rate: 1Gbit, delay: 1ms, buffer: 1000pkt", "{kind: tcp}"
	o, err := s.runAll(line(head, 2, link, flow), kernel(head, link, flow))
	if err != nil {
		return nil, err
	}
	const goodput = 1e9 * payloadShare
	row := figure("TCP delivered at 1Gbit", 100*o[0].Flows[0].ThroughputBps/goodput, "%").beside(tbfName, 100*o[1].Flows[0].ThroughputBps/goodput)
	unaccounted += o[0].Fidelity.UnaccountedPackets
	return append(rows, row.want("99 to 101", math.Abs(row.Value-100) <= 1),
		figure("unaccounted for in these five", float64(unaccounted), "packets").want("0", unaccounted == 0)), nil
}

// deliveredRate goes from the first to the last arrival of the measured time,
// which is exact even where that holds few packets.
func (o *outcome) deliveredRate(size int) float64 {
	packets, first, last := 0, math.Inf(1), 0.0
	for _, at := range o.received {
		if t := at.Seconds(); t >= o.WarmupS && t < o.DurationS {
			packets, first, last = packets+1, min(first, t), max(last, t)
		}
	}
	if packets < 2 {
		return 0
	}
	return float64((packets-1)*size*8) / (last - first)
}

// delays compares each packet's time from socket to socket with what arithmetic says.
func delays(s *session) ([]Row, error) {
	const head, flow = "duration: 5s\nwarmup: 500ms", "{kind: udp, rate: 2Mbit, size: 1000B, dither: 50%}"
	const serialising = 80 * time.Microsecond
	o, err := s.runAll(
		line(head, 2, "rate: 100Mbit, delay: 10ms", flow).withPackets(),
		line(head, 200, "rate: 100Mbit, delay: 1ms", flow).withPackets(),
		kernel(head, "rate: unlimited", flow).withPackets())
	if err != nil {
		return nil, err
	}
	one, many, floor := o[0].excess(10*time.Millisecond+serialising), o[1].excess(199*(time.Millisecond+serialising)), o[2].excess(0)
	row := func(name string, errors []float64, q float64) Row {
		for i := range errors {
			errors[i] = math.Abs(errors[i])
		}
		return figure(name, quantile(errors, q), "µs").beside(bridgeName, quantile(floor, q))
	}
	timer := bareTimer()
	if timer.err != nil {
		return nil, timer.err
	}
	return []Row{
		row("delay error, dumbbell, median", one, 0.5).under(50),
		row("delay error, dumbbell, p99", one, 0.99).under(500),
		row("delay error, 200 routers, median", many, 0.5).under(100),
		row("delay error, 200 routers, p99", many, 0.99),
		figure("200 routers with 2Mbit, whole lab", 100*o[1].cores, "% of a core").beside("2 routers", 100*o[0].cores).
			want("under 25, and ok", o[1].cores < 0.25 && o[1].Fidelity.Verdict == figures.OK),
		figure("a bare timer's lateness, median", quantile(timer.lateness, 0.5), "µs"),
		figure("a bare timer's lateness, p99", quantile(timer.lateness, 0.99), "µs"),
		figure("a bare timer's processor time for a wake-up", micros(timer.cost), "µs"),
	}, nil
}

func packetPair(s *session) ([]Row, error) {
	const gap, every, want = 40 * time.Microsecond, 10 * time.Millisecond, 1200 * time.Microsecond
	t := line("duration: 3s\nwarmup: 0s", 2, "rate: 10Mbit, delay: 5ms", "{kind: udp, rate: 300Mbit, size: 1500B}").withPackets()
	// A span of two gaps holds two packets.
	t.edit = func(p *plan.Plan) {
		p.Flows[0].Spans = nil
		for at := every; at < p.Duration; at += every {
			p.Flows[0].Spans = append(p.Flows[0].Spans, plan.Span{Start: at, Stop: at + 2*gap})
		}
	}
	o, err := s.run(t)
	if err != nil {
		return nil, err
	}
	var spacings []float64
	for seq, second := range o.received {
		if first, ok := o.received[seq-1]; ok && o.sent[seq]-o.sent[seq-1] < want {
			spacings = append(spacings, micros(second-first))
		}
	}
	return []Row{figure("packet pair at 10Mbit, median spacing", quantile(spacings, 0.5), "µs").beside("size / rate", micros(want)).near(5)}, nil
}
