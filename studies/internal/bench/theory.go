package bench

import (
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/results"
)

func theory(s *session) (rows []Row, err error) {
	for _, check := range []func(*session) ([]Row, error){waitingTime, fullBuffer, sawtooth} {
		more, err := check(s)
		if err != nil {
			return nil, err
		}
		rows = append(rows, more...)
	}
	return rows, nil
}

// waitingTime loads a link to 0.7 with Poisson arrivals. The mean of 10,000
// waits has a standard error of about 5%.
func waitingTime(s *session) ([]Row, error) {
	const load, service, delay = 0.7, time.Millisecond, 5 * time.Millisecond
	o, err := s.run(line("duration: 15s\nwarmup: 500ms", 2, "rate: 8Mbit, delay: 5ms, buffer: 1000pkt",
		"{kind: udp, pattern: poisson, rate: 5.6Mbit, size: 1000B}").withPackets())
	if err != nil {
		return nil, err
	}
	waits := o.excess(service + delay)
	if len(waits) == 0 {
		return nil, errors.New("no packet arrived")
	}
	want := load / (2 * (1 - load)) * micros(service)
	return []Row{figure("M/D/1 mean wait at load 0.7", stat.Mean(waits, nil), "µs").beside("theory", want).near(15)}, nil
}

// fullBuffer overloads 100 packets of drop-tail, ours and the kernel's.
func fullBuffer(s *session) ([]Row, error) {
	const head, link = "duration: 5s\nwarmup: 1s", "rate: 12Mbit, delay: 0s, buffer: 150000B"
	// A lab does not wait for what the kernel's queue holds, so the flow stops in time for that to drain.
	const flow, service, drain = "{kind: udp, pattern: poisson, rate: 15Mbit, size: 1500B, stop: 4700ms}", time.Millisecond, 100.0
	o, err := s.runAll(line(head, 2, link, flow).withPackets(), kernel(head, link, flow).withPackets())
	if err != nil {
		return nil, err
	}
	// TBF holds a packet back and then sends it at once, so it has no time of transmission.
	ours, tbf := o[0].excess(service), o[1].excess(0)
	return []Row{
		figure("peak queueing delay (p99)", quantile(ours, 0.99)/1000, "ms").beside("buffer / rate", drain).near(1),
		figure("drop-tail, median queueing delay", quantile(ours, 0.5)/1000, "ms").beside(tbfName, quantile(tbf, 0.5)/1000).near(2),
		figure("drop-tail, loss", 100**o[0].Flows[0].Loss, "%").beside(tbfName, 100**o[1].Flows[0].Loss).near(2),
	}, nil
}

// sawtooth runs one Reno flow with a buffer as large as its path: the window
// must swing between the two together and half of that, and keep the link full.
func sawtooth(s *session) ([]Row, error) {
	// The path holds 20 ms and one transmission, of 1 ms each.
	const path, buffer = 21, 21
	o, err := s.run(line("duration: 10s\nwarmup: 3s\ninterval: 20ms", 2, "rate: 12Mbit, delay: 10ms, buffer: 21pkt", "{kind: tcp, cc: reno}"))
	if err != nil {
		return nil, err
	}
	run, err := results.Open(o.dir)
	if err != nil {
		return nil, err
	}
	samples, err := run.Samples()
	if err != nil {
		return nil, err
	}
	var windows []float64
	for _, sample := range samples.Flow {
		if !sample.Warmup {
			windows = append(windows, float64(sample.Cwnd))
		}
	}
	peaks, troughs := teeth(windows)
	trunk := o.Links[slices.IndexFunc(o.Links, func(l figures.Link) bool { return l.Name == "r1-r2" })]
	return []Row{
		figure("Reno, top of the sawtooth", quantile(peaks, 0.5), "segments").beside("path + buffer", path+buffer).near(10),
		figure("Reno, bottom of the sawtooth", quantile(troughs, 0.5), "segments").beside("half of that", (path+buffer)/2).near(10),
		figure("Reno, longest wait in the buffer", trunk.QueueDelayMaxMs, "ms").beside("buffer / rate", buffer).near(5),
		figure("Reno, utilisation", 100*trunk.Utilization, "%").beside("theory", 100).near(1),
	}, nil
}

// teeth returns the top and the bottom of each fall by more than a quarter.
func teeth(series []float64) (peaks, troughs []float64) {
	for i := 1; i < len(series); i++ {
		top := series[i-1]
		for i+1 < len(series) && series[i] < top && series[i+1] <= series[i] {
			i++
		}
		if series[i] < 0.75*top {
			peaks, troughs = append(peaks, top), append(troughs, series[i])
		}
	}
	return peaks, troughs
}
