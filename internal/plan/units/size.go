package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxCount bounds bytes and packets, far below where a float64 stops being exact.
const maxCount = 1 << 40

// ParseSize reads a number of bytes: 576B, 10kB, 10KiB, 1MB, 1MiB or 10Mbit.
func ParseSize(text string) (int, error) {
	q, err := split(text, "576B or 10KiB")
	if err != nil {
		return 0, err
	}
	return q.bytes("B", "kB", "KiB")
}

func (q quantity) bytes(offered ...string) (int, error) {
	scale, prefix, base := siPrefix(q.unit)
	lower := strings.ToLower(base)
	isBytes := base == "B" || lower == "byte" || lower == "bytes"
	switch {
	case q.unit == "" && q.isZero():
		return 0, nil
	case lower == "ib" && prefix != "":
		return q.whole(1<<(10*int(math.Round(math.Log10(float64(scale))/3))), 1, "bytes")
	case lower == "bit", lower == "bits":
		return q.whole(scale, 8, "bytes")
	case isBytes && prefix != "K":
		return q.whole(scale, 1, "bytes")
	case scale == 1e3 && (isBytes || base == "b" || base == ""):
		return 0, fmt.Errorf("%q is ambiguous: write %skB for thousands of bytes or %[2]sKiB for 1024s", q, q.number)
	case base == "b":
		return 0, fmt.Errorf("%q is ambiguous: write %s%sB for bytes or %[2]s%[3]sbit for bits", q, q.number, strings.ToUpper(prefix))
	}
	return 0, q.unitError(offered...)
}

func (q quantity) whole(numerator, denominator int64, things string) (int, error) {
	v, err := q.times(numerator, denominator)
	switch {
	case err != nil:
		return 0, err
	case v > maxCount:
		return 0, fmt.Errorf("%q is too large", q)
	case v != math.Trunc(v):
		return 0, fmt.Errorf("%q is not a whole number of %s: it is %s", q, things, FormatNumber(v))
	}
	return int(v), nil
}

// FormatSize writes a number of bytes in the largest unit that divides it.
func FormatSize(bytes int) string {
	for _, u := range []struct {
		size int
		name string
	}{{1 << 20, "MiB"}, {1e6, "MB"}, {1e3, "kB"}, {1 << 10, "KiB"}} {
		if bytes > 1500 && bytes%u.size == 0 {
			return strconv.Itoa(bytes/u.size) + u.name
		}
	}
	return strconv.Itoa(bytes) + "B"
}

// A Buffer is an amount of queue. At most one field is not zero.
type Buffer struct {
	Bytes, Packets int
	// BDP counts bandwidth-delay products.
	BDP float64
}

// ParseBuffer reads a size, or 20pkt, or 1.5bdp.
func ParseBuffer(text string) (b Buffer, err error) {
	q, err := split(text, "20pkt or 10KiB")
	if err != nil {
		return b, err
	}
	switch strings.ToLower(q.unit) {
	case "p", "pkt", "pkts", "packet", "packets":
		b.Packets, err = q.whole(1, 1, "packets")
	case "bdp":
		b.BDP, err = q.times(1, 1)
	default:
		b.Bytes, err = q.bytes("pkt", "B", "KiB")
	}
	return b, err
}

func (b Buffer) String() string {
	switch {
	case b.Packets != 0:
		return strconv.Itoa(b.Packets) + "pkt"
	case b.BDP != 0:
		return FormatNumber(b.BDP) + "bdp"
	}
	return FormatSize(b.Bytes)
}
