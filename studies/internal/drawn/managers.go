package drawn

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/router/queue"
)

// deepest is how far managers nest.
const deepest = 2

// manager draws from the registry, so a new manager or parameter needs no line here.
func (d *drawer) manager(depth int) string {
	if d.sort == Scalable || depth >= deepest || d.chance(0.15) {
		return "droptail"
	}
	kinds := queue.Kinds()
	return d.managerOf(kinds[d.IntN(len(kinds))].Name, depth)
}

func (d *drawer) managerOf(name string, depth int) string {
	kinds := queue.Kinds()
	kind := kinds[slices.IndexFunc(kinds, func(k queue.Kind) bool { return k.Name == name })]
	settings := []string{key("kind", name)}
	for _, p := range kind.Params {
		if d.chance(0.25) || p.Type == queue.Classes && d.chance(0.7) {
			settings = append(settings, key(p.Name, d.param(p, depth)))
		}
	}
	return mapping(settings...)
}

func (d *drawer) param(p queue.Param, depth int) string {
	// near stays within a factor of two of the default, where most combinations make sense.
	near := func(value, otherwise float64) float64 {
		if value == 0 || math.IsInf(value, 0) {
			value = otherwise
		}
		return min(max(value*d.between(0.5, 2), p.Min), cmp.Or(p.Max, math.Inf(1)))
	}
	switch p.Type {
	case queue.Integer:
		return fmt.Sprintf("%.0f", near(p.Default.Number, 10))
	case queue.Probability:
		return fmt.Sprint(min(near(p.Default.Number, 0.1), 1))
	case queue.Bool:
		return d.boolean()
	case queue.Duration:
		return fmt.Sprintf("%.0fus", math.Ceil(1e6*near(p.Default.Number, 0.005)))
	case queue.Bytes:
		return bytes(int(near(p.Default.Number, float64(d.mtu))))
	case queue.Choice:
		return d.pick(p.Choices...)
	case queue.Numbers:
		p.Default.List = slices.Clone(p.Default.List)
		slices.Reverse(p.Default.List[:d.IntN(len(p.Default.List)+1)])
		return strings.ReplaceAll(fmt.Sprint(p.Default.List), " ", ", ")
	case queue.Codepoints:
		return list(d.codepoint())
	case queue.Queue:
		return d.manager(depth + 1)
	case queue.Classes:
		return d.classes(depth)
	}
	return fmt.Sprint(near(p.Default.Number, 1))
}

func (d *drawer) codepoint() string { return d.pick("AF11", "AF21", "AF31", "AF33", "EF", "0", "7") }

func (d *drawer) classes(depth int) string {
	selectors := []string{"[AF11, AF31]", "EF", ""}[d.IntN(2):]
	return list(repeat(len(selectors), func(i int) string {
		return mapping(key("dscp", selectors[i]), d.maybe(0.5, "weight", fmt.Sprint(d.count(1, 9))),
			d.maybe(0.1, "buffer", d.pick("2pkt", bytes(2*d.mtu))), key("queue", d.manager(depth+1)))
	})...)
}
