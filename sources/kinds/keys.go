package kinds

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
)

// A Key is one of a kind's own keys in a scenario file. The parser's checks and the JSON Schema come from it.
type Key struct {
	Name  string
	Value Value
	// Default is YAML, or [Required], or empty.
	Default string
	Help    string
}

// Required is the Default of a key that must be given.
const Required = "(required)"

// A Value says what a key may hold.
type Value struct {
	Form Form
	// Min and Max bound a quantity, in bytes, nanoseconds or a ratio.
	Min, Max float64
	// Words are the choices of a Word.
	Words []string
	// Map, if not nil, are the keys of a map that may stand in the value's place, such as Example.
	Map     []Key
	Example string
}

// A Form is a way of writing a value.
type Form int

// The forms.
const (
	Rate     Form = iota // 10Mbit
	Size                 // 576B
	Octets               // a size, or a bare number of bytes
	Duration             // 5ms
	Percent              // 1%
	Number               // 0.5
	Integer              // 5
	Word                 // one of a list
	Text                 // the user's own
	Control              // the kernel's name for a congestion control
	Argv                 // a program and its arguments
)

// Shared is a set of keys that several kinds have, and whose meaning the resolver knows.
// Every kind has the keys that name a flow, place it and time it.
type Shared uint

// The sets.
const (
	// CountByLoad is "load" in place of "count", for a kind whose mean rate is known.
	CountByLoad Shared = 1 << iota
	// Arrivals makes a flow come and go.
	Arrivals
	// Marks are the codepoint and "ecn".
	Marks
	// Service is what a flow asks of the network, and its conditioner.
	Service
	// Shaper is a leaky bucket at the source.
	Shaper
)

// An Entry is one item of a scenario's "flows", or a map within it, after each value has been checked alone.
type Entry interface {
	Has(key string) bool
	Text(key string) string
	Float(key string) float64
	Int(key string) int
	Duration(key string) time.Duration
	// Words returns the items of a list, or nil for a single value.
	Words(key string) []string
	// Map returns the map under a key, or nil for a single value.
	Map(key string) Entry
	// File returns the text of the file that a key names. Text then gives its whole path.
	File(key string) (string, error)
	// FromFlag reports whether a key was given on the command line.
	FromFlag(key string) bool

	// Default gives a missing key a value, as it is written and as a number.
	Default(key, value string, number float64)
	Delete(key string)
	// Errorf returns bad input that points at a key, or without it at the entry.
	Errorf(key, format string, args ...any) error
	// Notef tells the user what they may not expect.
	Notef(format string, args ...any)
}

const (
	maxMTU  = 9000
	maxTime = 30 * 24 * time.Hour
	// maxObject is the largest file, or object of a page.
	maxObject = 1e12
)

func between(f Form, least, most float64) Value { return Value{Form: f, Min: least, Max: most} }

func durationFrom(least time.Duration) Value {
	return between(Duration, float64(least), float64(maxTime))
}

func oneOf(words ...string) Value { return Value{Form: Word, Words: words} }

var (
	anyRate    = Value{Form: Rate}
	packetSize = between(Size, plan.MinDatagram, maxMTU)
	period     = durationFrom(time.Microsecond)
)

func defaultDuration(e Entry, key string, d time.Duration) {
	e.Default(key, units.FormatDuration(d), float64(d))
}

// datagrams reads the keys that sources of packets of one size have in common.
func datagrams(e Entry, p *plan.Plan, pattern plan.Pattern) (plan.Datagrams, error) {
	usual := min(1000, p.MTU)
	e.Default("size", units.FormatSize(usual), float64(usual))
	if e.Int("size") > p.MTU {
		return plan.Datagrams{}, e.Errorf("size", "a size of %s, headers included, does not fit the MTU of %d: write at most %[2]dB, or raise mtu",
			e.Text("size"), p.MTU)
	}
	return plan.Datagrams{
		Pattern: pattern, Rate: e.Float("rate"), Size: e.Int("size"),
		MeanOn: e.Duration("mean_on"), MeanOff: e.Duration("mean_off"), Shape: e.Float("shape"), Dither: e.Float("dither"),
	}, nil
}
