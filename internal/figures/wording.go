package figures

import (
	"cmp"
	"fmt"
	"math"
	"slices"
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

// AsLive returns the claim with its live result, which may be none.
func (c Claim) AsLive() Claim {
	c.Ours, c.Holds = Estimate{}, false
	if c.Live != nil {
		c.Ours, c.Holds = c.Live.Ours, c.Live.Holds
	}
	return c
}

// ClaimsOf returns the claims of one kind.
func (p Paper) ClaimsOf(kind ClaimKind) (claims []Claim) {
	for _, c := range p.Claims {
		if c.Kind == kind {
			claims = append(claims, c)
		}
	}
	return claims
}

// Holding counts the claims that hold.
func Holding(claims []Claim) (n int) {
	for _, c := range claims {
		if c.Holds {
			n++
		}
	}
	return n
}

// Tally says how many of the claims hold, with the two kinds counted apart.
func (p Paper) Tally() string {
	var counts []string
	for _, kind := range []struct {
		kind ClaimKind
		name string
	}{{Mechanism, "Claims about the mechanism"}, {Printed, "Printed figures"}, {"", "Published claims"}} {
		claims := p.ClaimsOf(kind.kind)
		if len(claims) == 0 {
			continue
		}
		held, verb := Holding(claims), "hold"
		if held == 1 {
			verb = "holds"
		}
		text := fmt.Sprintf("%s: %d of %d %s", kind.name, held, len(claims), verb)
		if measured := slices.DeleteFunc(slices.Clone(claims), func(c Claim) bool { return c.Ours.N == 0 }); len(measured) < len(claims) {
			text += fmt.Sprintf(", with %d not measured", len(claims)-len(measured))
		}
		counts = append(counts, text+".")
	}
	return strings.Join(counts, " ")
}

// Basis says what the results rest on.
func (p Paper) Basis() string {
	text := "The results rest on " + basis(p.Seeds, p.Fidelity)
	if p.Live != nil {
		text += fmt.Sprintf(" The live runs last %g s, and have %s", p.Live.LengthS, basis(p.Live.Seeds, p.Live.Fidelity))
	}
	return text
}

func basis(seeds []uint64, fidelity map[Verdict]int) string {
	var counts []string
	for _, v := range []Verdict{OK, Degraded, Invalid} {
		if n := fidelity[v]; n > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", n, v))
		}
	}
	runs := "(runs: " + cmp.Or(strings.Join(counts, ", "), "none finished") + ")"
	if len(seeds) < 2 {
		return "one seed " + runs + ", so there are no intervals."
	}
	return fmt.Sprintf("%d seeds %s.", len(seeds), runs)
}
