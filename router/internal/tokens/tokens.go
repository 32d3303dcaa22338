// Package tokens is the token bucket with which routers meter a flow.
package tokens

import (
	"math"
	"time"
)

// slack, in bytes, forgives a source at exactly its rate for rounding its times
// to nanoseconds. It is owed, not given, so it never adds up.
const slack = 0.5

// A Bucket counts tokens in bytes. Times given to it never decrease.
type Bucket struct {
	perNanosecond float64
	depth, level  float64
	at            time.Duration
}

// Full returns a full bucket of depth bytes that fills at rate bit/s.
func Full(rate float64, depth int) Bucket {
	return Bucket{perNanosecond: rate / 8e9, depth: float64(depth), level: float64(depth)}
}

// Take pays for a packet, or reports false and takes nothing. A packet larger
// than the bucket passes when the bucket is full, and leaves a debt.
func (b *Bucket) Take(size int, now time.Duration) bool {
	if b.fill(now); b.missing(size) > slack {
		return false
	}
	b.level -= float64(size)
	return true
}

// Ready returns the earliest time, from now on, at which Take is sure to succeed.
func (b *Bucket) Ready(size int, now time.Duration) time.Duration {
	if b.fill(now); b.missing(size) <= slack {
		return now
	}
	return now + time.Duration(math.Ceil(b.missing(size)/b.perNanosecond))
}

func (b *Bucket) missing(size int) float64 { return min(float64(size), b.depth) - b.level }

func (b *Bucket) fill(now time.Duration) {
	b.level = min(b.depth, b.level+float64(now-b.at)*b.perNanosecond)
	b.at = now
}
