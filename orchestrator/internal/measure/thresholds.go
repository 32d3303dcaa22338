package measure

import (
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// Every threshold of the verdict. docs/fidelity.md gives the reasons.
const (
	// A shaped link is a bottleneck from this utilization, or if its buffer dropped or marked.
	bottleneckUtilization = 0.5
	// A bottleneck tolerates lateness of a part of its drain time plus delay,
	// but of at least one packet time and at most toleratedPackets.
	toleratedPart    = 10
	toleratedPackets = 32
	// The tolerance is never below these, with a bottleneck and without.
	leastTolerance     = 250 * time.Microsecond
	leastIdleTolerance = time.Millisecond

	// Lateness, in tolerances.
	degradedP99 = 1
	invalidP99  = 10
	invalidP90  = 2.5

	// A pause is lateness beyond both of these. Any stall of invalidStall makes a run invalid.
	leastPause      = 100 * time.Millisecond
	pauseTolerances = 4
	invalidStall    = time.Second
	// Pauses degrade a run if they raise the mean lateness to a part of the tolerance.
	// Where flows react, so does one as long as TCP's least timeout, or a share of the time.
	meanLatenessPart = 10
	leastTimeout     = 200 * time.Millisecond
	degradedPaused   = 0.01

	// Lateness can explain a drop or mark from leastShock, and from a part of the queue's wait.
	// Its burst stays in a queue that never empties for at most lingering times as long.
	leastShock = time.Millisecond
	shockPart  = 4
	lingering  = 10
	// The share of a link's drops and marks that bursts may cause.
	degradedBurstShare = 0.1

	// The audit allows for this error in a live packet's two timestamps.
	stampError = 100 * time.Microsecond
	// After a retransmission TCP times a round trip by its timestamp option, which counts whole milliseconds.
	rttError = time.Millisecond

	// One unaccounted or oversize packet degrades a run. It is invalid beyond all of these.
	invalidPackets      = 10
	invalidPacketShare  = 0.001
	invalidShareOfDrops = 0.1

	// The share of a flow's datagrams that its source did not send.
	degradedMissed = 0.001
	invalidMissed  = 0.01

	// The share of a TCP flow's time in which a socket buffer held it back.
	degradedBufferLimited = 0.05
	invalidBufferLimited  = 0.5

	// The utilization of the fullest link of an unlimited TCP flow that met no
	// drop or mark in fillRTTs round trips, while the CPU was at least this busy.
	degradedFill    = 0.8
	invalidFill     = 0.5
	fillRTTs        = 50
	fillNodeCores   = 0.5
	fillMachineBusy = 0.7

	// A host that receives TCP is starved if it waited for a core for this share of the run,
	// and each time, on average, for a packet time and at least leastStarved.
	starvedShare = 0.1
	leastStarved = 500 * time.Microsecond

	// CPU saturation. A busy machine counts only where packets were late or TCP left a link idle.
	saturatedRouterCores = 0.9
	saturatedMachine     = 0.95
)

// grade returns the verdict for a figure that is worse the higher it is.
func grade(value, degraded, invalid float64) figures.Verdict {
	switch {
	case value > invalid:
		return figures.Invalid
	case value > degraded:
		return figures.Degraded
	}
	return figures.OK
}
