package csvfiles

import (
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// An occasional file is made with its first row, so a whole folder may lack it.
type occasional struct{ File }

// Occasional reports whether a file exists only in the runs that have rows for it.
func Occasional(f File) bool {
	_, ok := f.(occasional)
	return ok
}

func gaugeFile() File {
	return occasional{table[figures.Reading]{"gauge.csv", func(s *figures.Samples) *[]figures.Reading { return &s.Gauges }, readingColumns("link")}}
}

func numberFile() File {
	return occasional{table[figures.Reading]{"number.csv", func(s *figures.Samples) *[]figures.Reading { return &s.Numbers },
		append(readingColumns("flow"), count("count", func(r *figures.Reading) *int64 { return &r.Count }))}}
}

func readingColumns(of string) []column[figures.Reading] {
	type row = figures.Reading
	// A value may be of any size, so it keeps significant digits and not decimals.
	value := figure("value", func(r *row) *float64 { return &r.Value })
	value.format = func(r *row) string { return strconv.FormatFloat(r.Value, 'g', 10, 64) }
	return []column[row]{
		seconds("time_s", func(r *row) *time.Duration { return &r.Time }),
		flag("warmup", func(r *row) *bool { return &r.Warmup }),
		words(of, func(r *row) *string { return &r.Of }),
		words("name", func(r *row) *string { return &r.Name }),
		value,
	}
}
