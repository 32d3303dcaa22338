// Package hist is a histogram of durations whose memory does not grow with the
// number of values. Quantiles are within 0.2%; count, mean and extremes are exact.
package hist

import (
	"iter"
	"math"
	"math/bits"
	"time"
)

const (
	subBits = 8
	perRow  = 1 << subBits
)

// H is a histogram. The zero value is empty. Its fields are exported so that it
// can travel from a node; change them only through the methods.
type H struct {
	Count    int64
	Sum      float64 // nanoseconds
	Min, Max time.Duration
	// Rows holds one row of buckets for each power of two, made when first used.
	Rows [][]int64
}

// Add records one value. A negative one counts in the bucket of zero.
func (h *H) Add(d time.Duration) {
	h.widen(d, d)
	h.Count++
	h.Sum += float64(d)
	v := uint64(max(d, 0))
	row := max(bits.Len64(v)-subBits, 0)
	h.row(row)[v>>max(row-1, 0)&(perRow-1)]++
}

func (h *H) widen(lo, hi time.Duration) {
	if h.Count == 0 {
		h.Min, h.Max = lo, hi
	}
	h.Min, h.Max = min(h.Min, lo), max(h.Max, hi)
}

func (h *H) row(i int) []int64 {
	for len(h.Rows) <= i {
		h.Rows = append(h.Rows, nil)
	}
	if len(h.Rows[i]) == 0 {
		h.Rows[i] = make([]int64, perRow)
	}
	return h.Rows[i]
}

// Merge adds all the values of other.
func (h *H) Merge(other *H) {
	if other.Count == 0 {
		return
	}
	h.widen(other.Min, other.Max)
	h.Count += other.Count
	h.Sum += other.Sum
	for i, row := range other.Rows {
		for j, n := range row {
			if n != 0 {
				h.row(i)[j] += n
			}
		}
	}
}

// Mean returns the mean, or zero for an empty histogram.
func (h *H) Mean() time.Duration {
	if h.Count == 0 {
		return 0
	}
	return time.Duration(h.Sum / float64(h.Count))
}

// Buckets yields the middle and the count of each used bucket, in rising order.
func (h *H) Buckets() iter.Seq2[time.Duration, int64] {
	return func(yield func(time.Duration, int64) bool) {
		for i, row := range h.Rows {
			for j, n := range row {
				if n == 0 {
					continue
				}
				middle := time.Duration(j)
				if i > 0 {
					middle = time.Duration(perRow+j)<<(i-1) + 1<<(i-1)/2
				}
				if !yield(min(max(middle, h.Min), h.Max), n) {
					return
				}
			}
		}
	}
}

// Quantile returns the smallest value that the share q of all values do not exceed.
func (h *H) Quantile(q float64) time.Duration {
	left := int64(math.Ceil(q * float64(h.Count)))
	for value, n := range h.Buckets() {
		if left -= n; left <= 0 {
			return value
		}
	}
	return h.Max
}
