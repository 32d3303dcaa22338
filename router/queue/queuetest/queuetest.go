// Package queuetest is the conformance suite that every built-in buffer manager
// passes. One call in a test holds a manager of your own to the same rules:
//
//	queuetest.Conform(t, queue.Spec{Kind: "mine"}, queuetest.Options{})
package queuetest

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/queuelab/queuelab/router/queue"
)

// Options adapt the suite to a manager. The zero value suits most.
type Options struct {
	// ByClass is for a manager that sorts packets by DSCP or ECN. Order is then
	// required only among the packets of a flow that arrive with the same marks.
	ByClass bool
	// Codepoints are the DSCPs that arrivals carry. The default is all those
	// that have a meaning in a lab, and several delay hints.
	Codepoints []uint8
	// Prepare, if set, gets each new manager before its first packet, with the
	// flows that will arrive.
	Prepare func(m queue.Manager, flows []queue.Flow) error
}

// Conform drives the manager in virtual time through seeded bursts, overload,
// idle hours and changes of rate, unshaped links included, with buffers in
// bytes and in packets. It fails t unless:
//
//   - each arrival leaves exactly once, by Dequeue or by Drop, so that
//     arrivals = departures + drops + backlog;
//   - the backlog is within the limit whenever a method returns;
//   - no flow is reordered;
//   - retry times lie in the future, and the buffer drains once arrivals end;
//   - only ECN-capable packets are marked, and no read-only field changes;
//   - drop reasons are lower-case words, and not every packet is dropped;
//   - gauges have valid names and finite values, and reading them changes nothing;
//   - the same seed gives the same result.
//
// A manager may refuse a buffer of fewer than 64 full packets.
func Conform(t testing.TB, spec queue.Spec, o Options) {
	t.Helper()
	if err := check(spec, o); err != nil {
		t.Errorf("%s does not conform: %v", spec.Kind, err)
	}
}

const (
	mtu          = 1500
	roomy        = 64 // packets
	seedsPerLink = 2
)

func check(spec queue.Spec, o Options) error {
	limits := []queue.Limit{
		{Packets: 1}, {Packets: 20}, {Packets: roomy}, {Packets: 400},
		{Bytes: mtu}, {Bytes: 10240}, {Bytes: roomy * mtu}, {Packets: 2 * roomy, Bytes: roomy * mtu}, {},
	}
	var seed uint64
	for _, limit := range limits {
		for _, rate := range []float64{200e3, 10e6, math.Inf(1)} {
			for range seedsPerLink {
				seed++
				err := checkTrial(spec, o, setting{seed: seed, limit: limit, rate: rate})
				if errors.Is(err, errRefused) && !limit.Holds(roomy, roomy*mtu) {
					continue
				}
				if err != nil {
					return fmt.Errorf("%w (seed %d, buffer %+v, first rate %g bit/s)", err, seed, limit, rate)
				}
			}
		}
	}
	return nil
}

func checkTrial(spec queue.Spec, o Options, s setting) error {
	first, err := runTrial(spec, o, s)
	if err != nil {
		return err
	}
	gauged := s
	gauged.readGauges = true
	second, err := runTrial(spec, o, gauged)
	if err != nil || slices.Equal(first, second) {
		return err
	}
	if third, _ := runTrial(spec, o, s); slices.Equal(first, third) {
		return errors.New("reading the gauges changed the result: let Gauges work on a copy of the state")
	}
	return errors.New("the same seed gave two results: use only Env.Rand and the now argument, and do not range over a map")
}
