package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/topologies"
)

// A Design is what `queuelab compare` was asked for.
type Design struct {
	Scenario  string
	Overrides topologies.Overrides
	// Queues holds lists such as "a,b,c", and Vary settings such as "PATH=a,b,c".
	Queues, Vary []string
	Repeat       int
}

// A variant is one choice from each list.
type variant struct {
	labels []string
	queue  string
	set    []string
}

// Settings loads the product of the lists. All variants have the same seeds,
// which count up from the scenario's.
func (d Design) Settings() ([]*Setting, error) {
	variants, err := d.variants()
	if err != nil {
		return nil, err
	}
	if len(variants) == 1 && d.Repeat == 1 {
		return nil, badinput.Errorf("there is nothing to compare: give --queue A,B or --vary PATH=A,B, or --repeat N for the spread of one scenario")
	}
	var settings []*Setting
	var labels []string
	for _, v := range variants {
		o := d.Overrides
		o.Queue, o.Set = v.queue, slices.Concat(o.Set, v.set)
		label := strings.Join(v.labels, " ")
		first, err := topologies.Load(d.Scenario, o)
		if err != nil {
			return nil, err
		}
		labels = append(labels, cmp.Or(label, first.Plan.Name))
		s := &Setting{Label: labels[len(labels)-1], Dir: FolderName(labels)}
		if strings.EqualFold(s.Dir, "plots") || strings.EqualFold(s.Dir, setAsideDir) {
			s.Dir += ".1"
		}
		s.Add(first)
		for n := 1; n < d.Repeat; n++ {
			// As the last setting, the seed also wins over a --set of the user's.
			seeded := o
			seeded.Set = append(slices.Clone(o.Set), fmt.Sprintf("seed=%d", first.Plan.Seed+uint64(n)))
			next, err := topologies.Load(d.Scenario, seeded)
			if err != nil {
				return nil, err
			}
			s.Add(next)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

// FolderName returns a name for the last label's folder that differs from those of the labels before it.
func FolderName(labels []string) string {
	names := make([]string, len(labels))
	for i, label := range labels {
		names[i] = strings.Join(strings.FieldsFunc(label, isPunctuation), "-")
	}
	return text.FileName(names, len(names)-1)
}

// SplitQueues returns the managers that the values of --queue list.
func SplitQueues(lists []string) ([]string, error) {
	list := strings.Join(lists, ",")
	return split("--queue "+list, list)
}

func isPunctuation(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

func (d Design) variants() ([]variant, error) {
	variants := []variant{{}}
	if len(d.Queues) > 0 {
		queues, err := SplitQueues(d.Queues)
		if err != nil {
			return nil, err
		}
		variants = nil
		for _, q := range queues {
			variants = append(variants, variant{labels: []string{q}, queue: q})
		}
	}
	var paths, lists []string
	for _, text := range d.Vary {
		path, list := cutPath(text)
		switch {
		case path == "" || list == "":
			return nil, badinput.Errorf("--vary %s: write PATH=A,B,C, such as topology.trunk.buffer=10pkt,20pkt", text)
		case path == "seed" || path == "[seed]":
			return nil, badinput.Errorf("--vary %s: all variants share their seeds: use --seed for the first and --repeat for their number", text)
		case slices.Contains(paths, path):
			return nil, badinput.Errorf("--vary %s is given twice: put all its values in one list", path)
		}
		paths, lists = append(paths, path), append(lists, list)
	}
	for i, path := range paths {
		values, err := split("--vary "+d.Vary[i], lists[i])
		if err == nil {
			err = CheckSize(len(variants)*len(values), d.Repeat)
		}
		if err != nil {
			return nil, err
		}
		var product []variant
		for _, v := range variants {
			for _, value := range values {
				product = append(product, variant{
					labels: append(slices.Clone(v.labels), shorten(path, paths)+"="+value),
					queue:  v.queue, set: append(slices.Clone(v.set), path+"="+value),
				})
			}
		}
		variants = product
	}
	return variants, CheckSize(len(variants), d.Repeat)
}

// cutPath splits at the first = that is not within a path's brackets.
func cutPath(text string) (path, list string) {
	bracketed := false
	for i, c := range text {
		if c == '=' && !bracketed {
			return strings.TrimSpace(text[:i]), text[i+1:]
		}
		bracketed = c == '[' || bracketed && c != ']'
	}
	return "", ""
}

// shorten returns the last steps of a path: as few as tell it from the others.
func shorten(path string, all []string) string {
	for i := len(path) - 1; i > 0 && !strings.Contains(path, "["); i-- {
		shared := func(other string) bool { return other != path && strings.HasSuffix("."+other, path[i:]) }
		if path[i] == '.' && !slices.ContainsFunc(all, shared) {
			return path[i+1:]
		}
	}
	return path
}

// split cuts a list at the commas that are outside YAML's brackets and quotes.
func split(flag, list string) ([]string, error) {
	var values []string
	var quote, last byte
	depth, start := 0, 0
	for i := 0; i < len(list); i++ {
		c := list[i]
		switch {
		case quote == '"' && c == '\\', quote == '\'' && strings.HasPrefix(list[i:], "''"):
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case (c == '"' || c == '\'') && (last == 0 || strings.IndexByte(",:[{", last) >= 0):
			quote = c
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth = max(depth-1, 0)
		case c == ',' && depth == 0:
			values, start = append(values, strings.TrimSpace(list[start:i])), i+1
		}
		if c != ' ' {
			last = c
		}
	}
	if depth > 0 || quote != 0 {
		return nil, badinput.Errorf("%s: a bracket or a quote is not closed: put the whole list in single quotes, as in 'red,{kind: red, max_p: 0.2}'", flag)
	}
	values = append(values, strings.TrimSpace(list[start:]))
	for i, value := range values {
		if value == "" {
			return nil, badinput.Errorf("%s: value %d is empty: remove the comma", flag, i+1)
		}
		if slices.Contains(values[:i], value) {
			return nil, badinput.Errorf("%s: %s is there twice: remove one, and use --repeat for more runs", flag, value)
		}
	}
	return values, nil
}
