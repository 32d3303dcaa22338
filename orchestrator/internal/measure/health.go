package measure

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// health sums up how the nodes kept up. Only lateness is kept by phase: a stall
// or a lost packet in the warm-up disturbs what follows.
type health struct {
	nodes    []nodeHealth
	lateness [2]hist.H
	// stall is the longest of any node, and stalled is that node.
	stall   time.Duration
	stalled int
	pauses  pauses
	// framesLost is what routers sent each other, less what they received.
	framesLost, kernelDrops, oversize int64
	// packets entered the network, and links dropped countedDrops of them.
	packets, countedDrops int64
	busySum               float64
	busyCount             int
}

type nodeHealth struct {
	// One report may speak for many routers, so not every node is heard.
	heard, final bool
	inFlight     int
	cpu, waited  time.Duration
	turns        int64
	rss          int64
	kernelDrops  int64
	realTime     bool
}

func (h *health) add(r *telemetry.Report, ph phase) {
	got, n := &r.Health, &h.nodes[r.Node]
	n.heard, n.final, n.inFlight = true, n.final || r.Final, r.InFlight
	n.cpu, n.waited, n.turns = n.cpu+got.CPU, n.waited+got.Waited, n.turns+got.Turns
	n.rss = max(n.rss, got.RSS)
	n.kernelDrops += got.KernelDrops
	n.realTime = n.realTime || got.RealTime

	h.lateness[ph].Merge(&got.Lateness)
	h.pauses.add(got.Lateness.Max, r.End, ph)
	if stall := max(got.Stall, got.Lateness.Max); stall > h.stall {
		h.stall, h.stalled = stall, r.Node
	}
	h.framesLost += got.FramesOut - got.FramesIn
	h.kernelDrops += got.KernelDrops
	h.oversize += got.Oversize
	if got.MachineBusy > 0 {
		h.busySum += got.MachineBusy
		h.busyCount++
	}
}

func (h *health) addLink(r *telemetry.Link, fromRouter bool) {
	if !fromRouter {
		h.packets += r.Arrivals
	}
	for _, d := range r.Drops {
		h.countedDrops += d.Count
	}
}

// unfinished returns a node that has reported, but not for the last time, or -1.
func (h *health) unfinished() int {
	return slices.IndexFunc(h.nodes, func(n nodeHealth) bool { return n.heard && !n.final })
}

// complete reports whether the final reports are in.
func (h *health) complete() bool { return h.unfinished() < 0 }

func (h *health) inFlight() (packets int64) {
	for _, n := range h.nodes {
		packets += int64(n.inFlight)
	}
	return packets
}

func (h *health) machineBusy() float64 { return ratio(h.busySum, h.busyCount) }
