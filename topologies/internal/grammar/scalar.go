package grammar

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// text is the user's own words.
type text struct {
	// verbatim allows what a program's argument may hold: nothing, or several lines.
	verbatim bool
}

func (t text) check(n *doc.Node, key string) error {
	switch {
	case n.Kind != doc.Scalar:
		return wrongShape(n, key, "text, in quotes if it holds punctuation")
	case !utf8.ValidString(n.Value), strings.ContainsRune(n.Value, 0):
		return n.Errorf("%s is not UTF-8 text", key)
	case t.verbatim:
	case strings.TrimSpace(n.Value) == "":
		return n.Errorf("%s is empty: write some text, or leave it out", key)
	case strings.ContainsFunc(n.Value, unicode.IsControl):
		return n.Errorf("%s holds a line break, a tab or another control character: remove it", key)
	}
	n.FreeText = true
	return nil
}

// words is one word of a list, in any letter case.
type words struct {
	list    []string
	aliases map[string]string
}

func oneOf(list ...string) words { return words{list: list} }

func (w words) check(n *doc.Node, key string) error {
	if n.Kind != doc.Scalar {
		return wrongShape(n, key, "one of "+strings.Join(w.list, ", "))
	}
	word := strings.TrimSpace(n.Value)
	if usual, ok := w.aliases[strings.ToLower(word)]; ok {
		word = usual
	}
	i := slices.IndexFunc(w.list, func(s string) bool { return strings.EqualFold(s, word) })
	if i < 0 {
		return n.Errorf("unknown %s %q: %s", key, n.Value, doc.Suggest(word, w.list))
	}
	n.Value = w.list[i]
	return nil
}

// A quantity is a scalar that stands for a number within a range.
type quantity struct {
	// name is its definition in the schema.
	name    string
	example string
	parse   func(string) (float64, error)
	format  func(float64) string
	min     float64
	max     float64
	// also, if not nil, is a value that is allowed outside the range.
	also *float64
}

func (q quantity) check(n *doc.Node, key string) error {
	if n.Kind != doc.Scalar {
		return wrongShape(n, key, "something like "+q.example)
	}
	v, err := q.parse(n.Value)
	if err != nil {
		return n.Errorf("%s: %v", key, err)
	}
	if (v < q.min || v > q.max) && (q.also == nil || v != *q.also) {
		return n.Errorf("%s %s is out of range: write %s to %s", key, n.Value, q.format(q.min), q.format(q.max))
	}
	n.Value, n.Number = q.format(v), v
	return nil
}

func (q quantity) or(v float64) quantity {
	q.also = &v
	return q
}

func number(least, most float64) quantity {
	return quantity{"number", "0.5", units.ParseNumber, units.FormatNumber, least, most, nil}
}

func integer(least, most float64) quantity {
	return quantity{"integer", "5", parseInteger, units.FormatNumber, least, most, nil}
}

func parseInteger(s string) (float64, error) {
	v, err := units.ParseNumber(s)
	if err == nil && v != math.Trunc(v) {
		err = fmt.Errorf("%s is not a whole number", s)
	}
	return v, err
}

func rate() quantity {
	return quantity{"rate", "10Mbit", units.ParseRate, units.FormatRate, 1, 10e12, nil}
}

func linkRate() quantity {
	q := rate().or(math.Inf(1))
	q.name = "link_rate"
	q.parse = func(s string) (float64, error) {
		v, err := units.ParseRate(s)
		if strings.TrimSpace(s) == "0" || err == nil && v == 0 {
			err = fmt.Errorf("a link's rate cannot be zero: write %s for no limit, or make it stand still with changes: [{at: 0s, rate: 0}]", units.Unlimited)
		}
		return v, err
	}
	return q
}

func size(least, most float64) quantity {
	parse := func(s string) (float64, error) {
		v, err := units.ParseSize(s)
		return float64(v), err
	}
	return quantity{"size", "576B", parse, func(v float64) string { return units.FormatSize(int(v)) }, least, most, nil}
}

// octets is a size such as the MTU, which everyone writes as a bare number of bytes.
func octets(least, most float64) quantity {
	parse := func(s string) (float64, error) {
		if strings.ContainsFunc(s, unicode.IsLetter) {
			return size(least, most).parse(s)
		}
		return parseInteger(s)
	}
	return quantity{"octets", "1500", parse, units.FormatNumber, least, most, nil}
}

func duration(least, most time.Duration) quantity {
	parse := func(s string) (float64, error) {
		d, err := units.ParseDuration(s)
		return float64(d), err
	}
	format := func(v float64) string { return units.FormatDuration(time.Duration(v)) }
	return quantity{"duration", "5ms", parse, format, float64(least), float64(most), nil}
}

func percent(least, most float64) quantity {
	return quantity{"percent", "1%", units.ParsePercent, units.FormatPercent, least, most, nil}
}

func probability(least, most float64) quantity {
	return quantity{"probability", "0.1 or 10%", units.ParseProbability, units.FormatNumber, least, most, nil}
}

func boolean() quantity {
	parse := func(s string) (float64, error) {
		switch strings.ToLower(s) {
		case "true", "yes", "on":
			return 1, nil
		case "false", "no", "off":
			return 0, nil
		}
		return 0, fmt.Errorf("write true or false, not %q", s)
	}
	return quantity{"boolean", "true", parse, func(v float64) string { return strconv.FormatBool(v != 0) }, 0, 1, nil}
}

// codepoint is a DSCP, by number or by its name in RFC 2474, 2597, 3246 or 8622.
func codepoint() quantity {
	format := func(v float64) string {
		if name := codepointName(int(v)); name != "" {
			return name
		}
		return units.FormatNumber(v)
	}
	parse := func(s string) (float64, error) {
		if strings.EqualFold(s, "BE") || strings.EqualFold(s, "DF") || strings.EqualFold(s, "CS0") {
			return 0, nil
		}
		for d := range 64 {
			if name := codepointName(d); name != "" && strings.EqualFold(s, name) {
				return float64(d), nil
			}
		}
		base := 10
		digits, hex := strings.CutPrefix(strings.ToLower(s), "0x")
		if hex {
			base = 16
		}
		d, err := strconv.ParseUint(digits, base, 6)
		if err != nil {
			return 0, fmt.Errorf("%q is not a codepoint: write 0 to 63, BE, LE, EF, CS1 to CS7, or AF11 to AF43", s)
		}
		return float64(d), nil
	}
	return quantity{"dscp", "AF11 or 10", parse, format, 0, 63, nil}
}

func codepointName(d int) string {
	switch class, low := d>>3, d&7; {
	case d == 1:
		return "LE"
	case d == 46:
		return "EF"
	case class > 0 && low == 0:
		return fmt.Sprintf("CS%d", class)
	case class >= 1 && class <= 4 && low%2 == 0:
		return fmt.Sprintf("AF%d%d", class, low/2)
	}
	return ""
}

// A spelled value is a scalar that one float64 cannot hold. Its clean text is parsed again where it is used.
type spelled struct {
	name    string
	example string
	clean   func(string) (string, error)
}

func (s spelled) check(n *doc.Node, key string) error {
	if n.Kind != doc.Scalar {
		return wrongShape(n, key, "something like "+s.example)
	}
	clean, err := s.clean(n.Value)
	if err != nil {
		return n.Errorf("%s: %v", key, err)
	}
	n.Value = clean
	return nil
}

func seed() spelled {
	return spelled{"seed", "1", func(s string) (string, error) {
		v, err := strconv.ParseUint(s, 10, 64)
		if err != nil {
			return "", fmt.Errorf("write a whole number from 0 to %d, not %q", uint64(math.MaxUint64), s)
		}
		return strconv.FormatUint(v, 10), nil
	}}
}

// linkBuffer is bytes, packets or bandwidth-delay products.
func linkBuffer() spelled {
	return spelled{"buffer", "20pkt, 10KiB or 1bdp", func(s string) (string, error) {
		b, err := units.ParseBuffer(s)
		if err == nil && b == (units.Buffer{}) {
			err = fmt.Errorf("%s holds nothing: write 1pkt or more", s)
		}
		return b.String(), err
	}}
}

// amount is bytes or packets.
func amount() spelled {
	return spelled{"amount", "20pkt or 10KiB", func(s string) (string, error) {
		clean, err := linkBuffer().clean(s)
		if err == nil && strings.HasSuffix(clean, "bdp") {
			err = fmt.Errorf("only a link's buffer can be %s: write bytes or packets, such as 10KiB or 20pkt", s)
		}
		return clean, err
	}}
}

func packets() quantity {
	parse := func(s string) (float64, error) {
		b, err := units.ParseBuffer(s)
		if err != nil || b.Packets == 0 {
			return 0, fmt.Errorf("write a number of packets, such as 10pkt, not %q", s)
		}
		return float64(b.Packets), nil
	}
	return quantity{"packets", "10pkt", parse, func(v float64) string { return units.FormatNumber(v) + "pkt" }, 1, 1e6, nil}
}

func picture() spelled {
	return spelled{"picture", "176x144", func(s string) (string, error) {
		w, h, err := Picture(s)
		return fmt.Sprintf("%dx%d", w, h), err
	}}
}

// Picture reads a video's size: 176x144.
func Picture(s string) (width, height int, err error) {
	w, h, _ := strings.Cut(strings.ToLower(s), "x")
	width, errW := strconv.Atoi(w)
	height, errH := strconv.Atoi(h)
	if errW != nil || errH != nil || min(width, height) < 16 || max(width, height) > 4096 || width%2+height%2 != 0 {
		return 0, 0, fmt.Errorf("write an even width and height from 16 to 4096, such as 176x144, not %q", s)
	}
	return width, height, nil
}

// congestionControl is any name, since which exist is for the running kernel to say.
func congestionControl() spelled {
	return spelled{"cc", "reno, cubic or bbr", func(s string) (string, error) {
		name := strings.ToLower(s)
		if name == "" || len(name) > 15 || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_-") != "" {
			return "", fmt.Errorf("write the kernel's name for it, such as reno, cubic or bbr, not %q", s)
		}
		return name, nil
	}}
}
