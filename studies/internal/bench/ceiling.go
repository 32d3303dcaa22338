package bench

import (
	"fmt"
	"math"

	"github.com/queuelab/queuelab/internal/figures"
)

// faithful reports whether a run delivered its link's rate within 1%, was ok, and accounted for every packet.
func (o *outcome) faithful(percent float64) bool {
	return math.Abs(percent-100) <= 1 && o.Fidelity.Verdict == figures.OK && o.Fidelity.UnaccountedPackets == 0
}

// ceiling looks for the highest rates that a dumbbell carries faithfully.
func ceiling(s *session) ([]Row, error) {
	tcp, err := highestTCP(s)
	if err != nil {
		return nil, err
	}
	udp, err := gigabitUDP(s)
	return append(tcp, udp...), err
}

// highestTCP climbs by gigabits until a rate fails.
func highestTCP(s *session) ([]Row, error) {
	const head, flow, most = "duration: 2500ms\nwarmup: 1s", "{kind: tcp}", 4
	highest := func(lab func(link string) trial) (gbits float64, err error) {
		for ; gbits < most; gbits++ {
			o, err := s.run(lab(fmt.Sprintf("rate: %gGbit, delay: 1ms, buffer: %gpkt", gbits+1, 1000*(gbits+1))))
			if err != nil || !o.faithful(100*o.Flows[0].ThroughputBps/((gbits+1)*1e9*payloadShare)) {
				return gbits, err
			}
		}
		return gbits, nil
	}
	ours, err := highest(func(link string) trial { return line(head, 2, link, flow) })
	if err != nil {
		return nil, err
	}
	tbf, err := highest(func(link string) trial { return kernel(head, link, flow) })
	return []Row{figure("highest faithful rate for TCP, up to 4", ours, "Gbit/s").beside(tbfName, tbf).atLeast(2)}, err
}

func gigabitUDP(s *session) ([]Row, error) {
	const head, link, flow = "duration: 1500ms\nwarmup: 500ms", "rate: 1Gbit, buffer: 1000pkt", "{kind: udp, rate: 1050Mbit, size: 1500B}"
	const runs = 10
	var faithful float64
	var cores []float64
	for range runs {
		o, err := s.run(line(head, 2, link, flow).withPackets())
		if err != nil {
			return nil, err
		}
		if cores = append(cores, o.Fidelity.CPUCores); o.faithful(100 * o.deliveredRate(1500) / 1e9) {
			faithful++
		}
	}
	tbf, err := s.run(kernel(head, link, flow))
	if err != nil {
		return nil, err
	}
	return []Row{
		figure("faithful runs of UDP at 1Gbit", faithful, "of 10").want("10", faithful == runs),
		figure("their nodes' processor time, median", 100*quantile(cores, 0.5), "% of a core").beside(tbfName, 100*tbf.Fidelity.CPUCores),
	}, nil
}
