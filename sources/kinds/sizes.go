package kinds

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/plan/workload"
)

var (
	objectSize = between(Size, workload.MinObject, maxObject)
	sizesValue = Value{
		Form: Size, Min: objectSize.Min, Max: objectSize.Max,
		Example: "{distribution: pareto, mean: 50kB} or {file: sizes.txt}",
		Map: []Key{
			{"distribution", oneOf(string(plan.ParetoSizes), string(plan.LognormalSizes)), "", "the law of the sizes"},
			{"mean", between(Size, 100, maxObject/2), "", "the mean size"},
			{"shape", between(Number, 0.1, 100), "", "the shape of the Pareto distribution; by default 1.5"},
			{"sigma", between(Number, 0.01, 4), "", "the standard deviation of the size's natural logarithm; by default 1.5"},
			{"max", objectSize, "", "the size that replaces any larger draw; the mean stays as given"},
			{"file", Value{Form: Text}, "", "in place of the other keys: a list of sizes, or sizes with their cumulative shares"},
		},
	}
)

// sizes reads the key "size" of a web flow.
func sizes(flow Entry) (plan.Sizes, error) {
	e := flow.Map("size")
	if e == nil {
		return plan.Sizes{Distribution: plan.FixedSize, Scale: flow.Float("size")}, nil
	}
	if e.Has("file") {
		return sizesFromFile(e)
	}
	if !e.Has("distribution") || !e.Has("mean") {
		return plan.Sizes{}, e.Errorf("", "a size needs a distribution and its mean, or a file: write something like %s", sizesValue.Example)
	}
	s := plan.Sizes{Distribution: plan.Distribution(e.Text("distribution")), Max: maxObject}
	own, other := "shape", "sigma"
	if s.Distribution == plan.LognormalSizes {
		own, other = other, own
	}
	e.Default(own, "1.5", 1.5)
	if s.Shape = e.Float(own); e.Has("max") {
		s.Max = e.Float("max")
	}
	switch {
	case e.Has(other):
		return s, e.Errorf(other, "the distribution %s has no %s: did you mean %q?", s.Distribution, other, own)
	case s.Distribution == plan.ParetoSizes && s.Shape <= 1 && !e.Has("max"):
		return s, e.Errorf(own, "a Pareto distribution with a shape of %s has no mean, so it can give no load: write a shape above 1, or add max", e.Text(own))
	case s.Max <= e.Float("mean"):
		return s, e.Errorf("max", "no distribution has a mean of %s and a max of %s: raise max above the mean", e.Text("mean"), e.Text("max"))
	}
	return workload.WithMean(s, e.Float("mean")), nil
}

func sizesFromFile(e Entry) (plan.Sizes, error) {
	for _, key := range []string{"distribution", "mean", "shape", "sigma", "max"} {
		if e.Has(key) {
			return plan.Sizes{}, e.Errorf(key, "%s conflicts with file, which is the whole distribution: remove one of them", key)
		}
	}
	text, err := e.File("file")
	if err != nil {
		return plan.Sizes{}, err
	}
	s := plan.Sizes{Distribution: plan.TabledSizes}
	if s.Table, err = parseSizes(text); err != nil {
		return s, e.Errorf("file", "%s: %v", e.Text("file"), err)
	}
	e.Notef("the sizes in %s have a mean of %.0f bytes, and the largest is %.0f", e.Text("file"), workload.Mean(&s), s.Table[len(s.Table)-1].Size)
	return s, nil
}

// parseSizes reads one size a line, each as likely as any other, or else a size and
// the share of the objects that are no larger. Lines of text may stand above the numbers.
func parseSizes(text string) ([]plan.SizeShare, error) {
	var table []plan.SizeShare
	number, columns := 0, 0
	for line := range strings.Lines(text) {
		number++
		cells := splitCells(line)
		if len(cells) == 0 || table == nil && isHeading(cells[0]) {
			continue
		}
		if table == nil {
			columns = len(cells)
		}
		row, err := parseSizeRow(cells, columns)
		if last := len(table) - 1; err == nil && columns == 2 && last >= 0 && (row.Size < table[last].Size || row.Share < table[last].Share) {
			err = errors.New("the size or its share is below the one before: sort the sizes, and make the shares cumulative")
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		table = append(table, row)
	}
	switch {
	case table == nil:
		return nil, errors.New("it has no sizes: write one size in bytes a line, or a size and its cumulative share")
	case columns == 1:
		return equalShares(table), nil
	}
	whole := table[len(table)-1].Share
	if whole != 1 && whole != 100 {
		return nil, fmt.Errorf("the shares end at %s: make them cumulative, so that the last is 1 or 100%%", units.FormatNumber(whole))
	}
	for i := range table {
		table[i].Share /= whole
	}
	return table, nil
}

var (
	// A unit may stand apart from its number.
	spacedUnit = regexp.MustCompile(`([0-9]) +(%|[kKMGT]?i?B\b)`)
	// A comma or a point before three digits may as well group thousands as begin a fraction.
	grouped = regexp.MustCompile(`^[1-9][0-9]{0,2}([.,' ][0-9]{3})+$`)
	quoted  = regexp.MustCompile(`"[^"]*"|[^,"]+`)
)

// splitCells divides a line at semicolons, tabs, commas or spaces: the first of these that it has.
func splitCells(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	line = strings.Map(func(r rune) rune {
		if r != '\t' && unicode.IsSpace(r) {
			return ' '
		} else if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, line)
	line = strings.TrimSpace(spacedUnit.ReplaceAllString(line, "$1$2"))
	cells := strings.Fields(line)
	if i := strings.IndexAny(line, ";\t|"); i >= 0 {
		cells = strings.Split(line, line[i:i+1])
	} else if strings.Contains(line, `"`) && strings.Contains(line, ",") || len(cells) == 1 && !grouped.MatchString(line) || strings.Contains(line, ", ") || strings.Contains(line, " ,") {
		cells = quoted.FindAllString(line, -1)
	}
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, `" `)
	}
	return slices.DeleteFunc(cells, func(cell string) bool { return cell == "" })
}

// isHeading takes a cell with any digit near its start for a size, so that a mistyped first row is not passed over.
func isHeading(cell string) bool {
	return !strings.ContainsAny(cell[:min(len(cell), 2)], "0123456789")
}

func parseSizeRow(cells []string, columns int) (row plan.SizeShare, err error) {
	switch {
	case len(cells) > 2:
		return row, fmt.Errorf("it has %d columns: keep the size in bytes, and its cumulative share if there is one", len(cells))
	case len(cells) != columns:
		return row, errors.New("some lines have a share and others have none: give every size its share, or none")
	case grouped.MatchString(cells[0]):
		return row, fmt.Errorf("the size %s can be read in two ways: write whole bytes, with nothing between the digits", cells[0])
	}
	if row.Size, err = units.ParseNumber(strings.Replace(cells[0], ",", ".", 1)); err != nil {
		size, err := units.ParseSize(cells[0])
		if err != nil {
			return row, fmt.Errorf("%q is not a size: write bytes, such as 1500 or 10kB", cells[0])
		}
		row.Size = float64(size)
	}
	if row.Size < 0 || row.Size > maxObject {
		return row, fmt.Errorf("the size %s is out of range: write 0 to %s", cells[0], units.FormatSize(maxObject))
	}
	if columns == 1 {
		return row, nil
	}
	share, percent := strings.CutSuffix(strings.Replace(cells[1], ",", ".", 1), "%")
	if row.Share, err = units.ParseNumber(share); err != nil || row.Share < 0 {
		return row, fmt.Errorf("%q is not a share: write something like 0.25 or 25%%", cells[1])
	}
	if percent {
		row.Share /= 100
	}
	return row, nil
}

// equalShares turns a list of sizes into a table with one step for each different size.
func equalShares(list []plan.SizeShare) (table []plan.SizeShare) {
	counts := map[float64]int{}
	for _, row := range list {
		counts[row.Size]++
	}
	below := 0
	for _, size := range slices.Sorted(maps.Keys(counts)) {
		table = append(table, plan.SizeShare{Size: size, Share: float64(below) / float64(len(list))})
		below += counts[size]
		table = append(table, plan.SizeShare{Size: size, Share: float64(below) / float64(len(list))})
	}
	return table
}
