package units

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func accepts[T comparable](t *testing.T, parse func(string) (T, error), want T, spellings ...string) {
	t.Helper()
	for _, s := range spellings {
		if got, err := parse(s); err != nil || got != want {
			t.Errorf("%q gives %v, %v; want %v", s, got, err, want)
		}
	}
}

// refuses takes each text to a part of its message.
func refuses[T comparable](t *testing.T, parse func(string) (T, error), cases map[string]string) {
	t.Helper()
	for s, want := range cases {
		if got, err := parse(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v; want an error with %q", s, got, err, want)
		}
	}
}

func TestRate(t *testing.T) {
	accepts(t, ParseRate, 10e6, "10Mbit", "10mbit", "10 Mbit/s", "10Mbps", "10 Mb/s", "10000Kbps", "0.01Gbit", "1e7bit", " 10\u00a0MBIT ")
	accepts(t, ParseRate, 13200, "13.2kbit")
	accepts(t, ParseRate, math.Inf(1), "unlimited", "Unlimited")
	refuses(t, ParseRate, map[string]string{
		"10mbps":    "10Mbit for bits or 80Mbit for bytes",
		"200kbps":   "200kbit for bits or 1.6Mbit for bytes",
		"10MB/s":    "80Mbit",
		"10MBps":    "80Mbit",
		"10":        "10kbit, 10Mbit or 10Gbit",
		"10M":       "unknown unit",
		"1,5Mbit":   "write 1.5Mbit",
		"1,500kbit": "1.500kbit or 1500kbit",
		"-1Mbit":    "negative",
		"fast":      "does not begin with a number",
		"1e999bit":  "too large",
	})
}

func TestSize(t *testing.T) {
	accepts(t, ParseSize, 10240, "10KiB", "10kib", "10240B", "10240 bytes", "10.24kB")
	accepts(t, ParseSize, 1_250_000, "10Mbit", "1.25MB")
	accepts(t, ParseSize, 1<<30, "1GiB", "1024MiB")
	refuses(t, ParseSize, map[string]string{
		"10KB": "10kB for thousands of bytes or 10KiB",
		"10kb": "10KiB",
		"1Mb":  "1MB for bytes or 1Mbit for bits",
		"576":  "576B",
		"1.5B": "not a whole number",
	})
	accepts(t, ParseBuffer, Buffer{Packets: 20}, "20pkt", "20 packets", "20p")
	accepts(t, ParseBuffer, Buffer{BDP: 1.5}, "1.5bdp", "1.5 BDP")
	refuses(t, ParseBuffer, map[string]string{"20": "20pkt, 20B or 20KiB", "2.5pkt": "not a whole number"})
}

func TestDuration(t *testing.T) {
	accepts(t, ParseDuration, 90*time.Second, "90s", "1.5min", "1m30s", "90 seconds", "90000MS")
	accepts(t, ParseDuration, 5*time.Microsecond, "5us", "5\u00b5s", "5\u03bcs", "0.005ms")
	accepts(t, ParseDuration, 0, "0", "0s", "0.0")
	refuses(t, ParseDuration, map[string]string{"5": "5us, 5ms or 5s", "1,5ms": "write 1.5ms", "5km": "unknown unit", "9999h": "too long"})
}

func TestRatio(t *testing.T) {
	accepts(t, ParsePercent, 0.001, "0.1%", "0.1 %")
	accepts(t, ParsePercent, 0, "0", "0%")
	refuses(t, ParsePercent, map[string]string{"1": "1% or 100%", "0.01": "0.01% or 1%", "5": "write 5%"})
	accepts(t, ParseProbability, 0.1, "0.1", "10%", "1e-1")
	accepts(t, ParseNumber, -0.00001822, "-1.822e-5")
	refuses(t, ParseNumber, map[string]string{"NaN": "number", "1e999": "too large", "5ms": "write 5"})
}

func TestFormatsAreShort(t *testing.T) {
	got := fmt.Sprintln(FormatRate(13200), FormatRate(1e9), FormatSize(576), FormatSize(10240), FormatSize(1_250_000),
		FormatDuration(1050*time.Microsecond), FormatDuration(450*time.Second), FormatPercent(0.07), FormatNumber(0.00001822))
	if want := "13.2kbit 1Gbit 576B 10KiB 1250kB 1.05ms 450s 7% 0.00001822\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestFormatsLoseNothing(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		rate := rapid.Float64Range(0, 1e15).Draw(rt, "rate")
		accepts(t, ParseRate, rate, FormatRate(rate))
		ratio := rapid.Float64Range(0, 1).Draw(rt, "ratio")
		accepts(t, ParsePercent, ratio, FormatPercent(ratio))
		number := rapid.Float64().Draw(rt, "number")
		accepts(t, ParseNumber, number, FormatNumber(number))
		size := rapid.IntRange(0, maxCount).Draw(rt, "size")
		accepts(t, ParseSize, size, FormatSize(size))
		d := time.Duration(rapid.Int64Range(0, int64(maxDuration)).Draw(rt, "duration"))
		accepts(t, ParseDuration, d, FormatDuration(d))
	})
}

func stable[T comparable](t *testing.T, text string, parse func(string) (T, error), format func(T) string) {
	if v, err := parse(text); err == nil {
		accepts(t, parse, v, format(v))
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"10 Mbit/s", "1.5KiB", "1m30s", "0.5%", "2bdp", "1,5ms", "1e-320", "-3", "20pkt"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		stable(t, s, ParseRate, FormatRate)
		stable(t, s, ParseSize, FormatSize)
		stable(t, s, ParseBuffer, Buffer.String)
		stable(t, s, ParseDuration, FormatDuration)
		stable(t, s, ParsePercent, FormatPercent)
		stable(t, s, ParseProbability, FormatNumber)
		stable(t, s, ParseNumber, FormatNumber)
	})
}
