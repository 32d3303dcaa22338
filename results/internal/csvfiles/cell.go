package csvfiles

import (
	"fmt"
	"math"
	"net/url"
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/text"
)

// A column turns one field of a row into a cell and back.
type column[R any] struct {
	name   string
	format func(*R) string
	// parse is nil for a column that is derived from others.
	parse func(*R, string) error
	// optional is true of a column that earlier releases did not write.
	optional bool
}

// added marks a column that a file may lack.
func added[R any](c column[R]) column[R] {
	c.optional = true
	return c
}

func words[R any](name string, field func(*R) *string) column[R] {
	return column[R]{name: name,
		format: func(r *R) string { return text.EscapeCell(*field(r)) },
		parse:  func(r *R, cell string) error { *field(r) = text.UnescapeCell(cell); return nil },
	}
}

func count[R any, N int | int64](name string, field func(*R) *N) column[R] {
	return column[R]{name: name,
		format: func(r *R) string { return strconv.FormatInt(int64(*field(r)), 10) },
		parse: func(r *R, cell string) error {
			n, err := strconv.ParseInt(cell, 10, 64)
			*field(r) = N(n)
			return err
		},
	}
}

// figure keeps six decimals: a nanosecond in a column of milliseconds.
func figure[R any](name string, field func(*R) *float64) column[R] {
	return column[R]{name: name,
		format: func(r *R) string { return strconv.FormatFloat(math.Round(*field(r)*1e6)/1e6, 'f', -1, 64) },
		parse:  func(r *R, cell string) (err error) { *field(r), err = parseFinite(cell); return err },
	}
}

func seconds[R any](name string, field func(*R) *time.Duration) column[R] {
	return column[R]{name: name,
		format: func(r *R) string { return strconv.FormatFloat(float64(*field(r))/1e9, 'f', -1, 64) },
		parse: func(r *R, cell string) error {
			s, err := parseFinite(cell)
			*field(r) = time.Duration(math.Round(s * 1e9))
			return err
		},
	}
}

func flag[R any](name string, field func(*R) *bool) column[R] {
	return column[R]{name: name,
		format: func(r *R) string { return strconv.FormatBool(*field(r)) },
		parse:  func(r *R, cell string) (err error) { *field(r), err = strconv.ParseBool(cell); return err },
	}
}

// counts writes a map as a query string: early=2&overflow=3.
func counts[R any](name string, field func(*R) *map[string]int64) column[R] {
	return column[R]{name: name,
		format: func(r *R) string {
			values := url.Values{}
			for key, n := range *field(r) {
				values.Set(key, strconv.FormatInt(n, 10))
			}
			return text.EscapeCell(values.Encode())
		},
		parse: func(r *R, cell string) error {
			values, err := url.ParseQuery(text.UnescapeCell(cell))
			if err != nil || len(values) == 0 {
				return err
			}
			m := make(map[string]int64, len(values))
			for key := range values {
				if m[key], err = strconv.ParseInt(values.Get(key), 10, 64); err != nil {
					return err
				}
			}
			*field(r) = m
			return nil
		},
	}
}

func parseFinite(cell string) (float64, error) {
	v, err := strconv.ParseFloat(cell, 64)
	if err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
		return 0, fmt.Errorf("%s is not a finite number", cell)
	}
	return v, err
}
