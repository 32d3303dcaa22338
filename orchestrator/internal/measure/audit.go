package measure

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// ownFault begins the reason for a failed identity.
const ownFault = "the run failed its audit"

// An audit holds a finished summary against what must be true of any network.
// It reads the figures as a user would, and so it also checks the code that made them.
type audit struct {
	*Collector
	s     *figures.Summary
	phase phase
	from  time.Duration
	// findings are those of the identity that is being checked.
	findings []string
	// doubt, if not empty, is of a figure that is right by its definition and still misleads.
	doubt string
}

// Audit checks the summary that [Collector.Finish] returned, once all is added
// to it. Each identity that fails makes the run invalid.
func (c *Collector) Audit(s *figures.Summary) {
	if c.plan.Kernel {
		return // the kernel's bridge keeps no books
	}
	a := audit{Collector: c, s: s}
	a.phase, a.from = c.window()
	var reasons []string
	for _, identity := range []struct {
		name  string
		check func()
	}{
		{"conservation", a.conservation}, {"Little's law", a.little}, {"capacity", a.capacity},
		{"propagation", a.propagation}, {"losses", a.losses}, {"time series", a.timeSeries},
	} {
		a.findings = nil
		if identity.check(); len(a.findings) == 0 {
			continue
		}
		finding := a.findings[0]
		if more := len(a.findings) - 1; more > 0 {
			finding += fmt.Sprintf(", and %d more like it", more)
		}
		reasons = append(reasons, fmt.Sprintf("%s (%s): %s. The fault is queuelab's, not yours: please report it with this run's folder",
			ownFault, identity.name, finding))
	}
	if f := &s.Fidelity; a.doubt != "" {
		if f.Reasons = append(f.Reasons, a.doubt); f.Verdict == figures.OK {
			f.Verdict = figures.Degraded
		}
	}
	if len(reasons) > 0 {
		s.Fidelity.Verdict, s.Fidelity.Reasons = figures.Invalid, slices.Concat(reasons, s.Fidelity.Reasons)
	}
}

// require is written so that a figure that is not a number fails.
func (a *audit) require(holds bool, format string, args ...any) {
	if !holds {
		a.findings = append(a.findings, fmt.Sprintf(format, args...))
	}
}

func (a *audit) seconds() float64 { return a.s.DurationS - a.s.WarmupS }

// clockError is by how much two nodes' clocks may disagree.
func (a *audit) clockError() time.Duration {
	if a.simulated {
		return 0
	}
	return stampError + time.Duration(1e3*valueOf(a.s.Fidelity.ClockUncertaintyUs))
}

// rounding is the relative error that sums of floating-point numbers may gather.
const rounding = 1e-7

func agree(a, b float64) bool { return math.Abs(a-b) <= rounding*max(math.Abs(a), math.Abs(b), 1e-3) }

func atMost(a, b float64) bool { return a <= b || agree(a, b) }

func valueOf[T int64 | float64](p *T) T {
	if p == nil {
		return 0
	}
	return *p
}
