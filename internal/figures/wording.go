package figures

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/text/table"
)

// Text writes an estimate, multiplied by factor, as "12.3 ± 0.4".
func (e Estimate) Text(factor float64) string {
	if e.N == 0 {
		return "-"
	}
	mean := table.Number(e.Mean * factor)
	if e.CI95 == nil {
		return mean
	}
	half := *e.CI95 * factor
	_, fraction, _ := strings.Cut(mean, ".")
	if half < math.Pow10(-len(fraction)) {
		return mean + " ± " + table.Number(half)
	}
	return mean + " ± " + strconv.FormatFloat(half, 'f', len(fraction), 64)
}

// WithUnit sets a unit apart from its number, unless it is the per cent sign.
func WithUnit(number, unit string) string {
	if unit == "" || unit == "%" {
		return number + unit
	}
	return number + " " + unit
}

// Measured writes our figure with its unit.
func (c Claim) Measured() string {
	if c.Ours.N == 0 {
		return "-"
	}
	return WithUnit(c.Ours.Text(1), c.Unit)
}

// Outcome says whether the claim holds.
func (c Claim) Outcome() string {
	switch {
	case c.Ours.N == 0:
		return "not measured"
	case c.Holds:
		return "holds"
	}
	return "does not hold"
}

// Tally says how many of the claims hold.
func (p Paper) Tally() string {
	held := 0
	for _, c := range p.Claims {
		if c.Holds {
			held++
		}
	}
	basis := fmt.Sprintf("A ± is the 95%% interval over %d seeds.", len(p.Seeds))
	if len(p.Seeds) < 2 {
		basis = "With one seed there are no intervals."
	}
	return fmt.Sprintf("%d of %d claims hold. %s", held, len(p.Claims), basis)
}
