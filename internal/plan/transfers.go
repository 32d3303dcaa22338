package plan

import "time"

// Transfers describes what a TCP flow sends, if that is not one endless stream.
// With neither PerSecond nor Repeat, each span has one transfer, at its start.
type Transfers struct {
	// A transfer is so many Objects, each with a size of its own, over at most so
	// many Connections. Objects is zero for an endless stream.
	Objects, Connections int
	Sizes                Sizes
	// PerSecond, if not zero, is the rate of Poisson arrivals.
	PerSecond float64
	// Repeat starts the next transfer Idle after the last has ended.
	Repeat bool
	Idle   time.Duration
}

// Finite reports whether there are transfers, and not an endless stream.
func (t *Transfers) Finite() bool { return t.Objects > 0 }

// Single reports whether each span has just one transfer.
func (t *Transfers) Single() bool { return t.Finite() && t.PerSecond == 0 && !t.Repeat }

// Distribution names the law of a [Sizes].
type Distribution string

// The distributions.
const (
	FixedSize      Distribution = "fixed"
	ParetoSizes    Distribution = "pareto"
	LognormalSizes Distribution = "lognormal"
	TabledSizes    Distribution = "table"
)

// Sizes is a distribution of objects' sizes, in bytes of payload.
type Sizes struct {
	Distribution Distribution
	// Scale is the fixed size, Pareto's least, or the lognormal's median.
	Scale float64
	// Shape is Pareto's alpha, or the lognormal's sigma.
	Shape float64
	// Max replaces any larger draw of those two.
	Max float64
	// Table rises in both columns to a share of 1, and is linear between its points.
	Table []SizeShare
}

// A SizeShare is the share of the objects that are no larger than a size.
type SizeShare struct{ Size, Share float64 }
