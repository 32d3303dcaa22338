// Package override applies flags to a scenario's tree before anything checks
// it, so that a flag's value meets the same checks as a file's.
package override

import (
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// Set applies one PATH=VALUE to the root map. An empty value removes the key.
func Set(root *doc.Node, setting string) error {
	pos := doc.FlagPos("--set " + setting)
	path, text, ok := splitSetting(setting)
	if !ok {
		return pos.Errorf("write PATH=VALUE, such as topology.trunk.rate=1Mbit or flows.0.count=5")
	}
	if len(path) > doc.MaxDepth {
		return pos.Errorf("the path is deeper than the limit of %d levels", doc.MaxDepth)
	}
	value, err := doc.ParseFlag(pos, text)
	if err != nil {
		return err
	}
	return setter{pos, value}.set(root, "the scenario", path)
}

// splitSetting cuts a.b[c].d=text into its steps and the text. Dots and = are
// ordinary characters between brackets.
func splitSetting(s string) (path []string, text string, ok bool) {
	for {
		var step string
		if inner, bracketed := strings.CutPrefix(s, "["); bracketed {
			step, s, _ = strings.Cut(inner, "]")
		} else if end := strings.IndexAny(s, ".[="); end >= 0 {
			step, s = strings.TrimSpace(s[:end]), s[end:]
		}
		if step == "" {
			return nil, "", false
		}
		path = append(path, step)
		if text, last := strings.CutPrefix(s, "="); last {
			return path, text, true
		}
		s = strings.TrimPrefix(s, ".")
	}
}

type setter struct {
	pos   doc.Pos
	value *doc.Node
}

func (s setter) removes() bool { return s.value.Kind == doc.Null }

// set follows path from n, which is the value of key.
func (s setter) set(n *doc.Node, key string, path []string) error {
	switch {
	case n.Kind == doc.List:
		return s.setItem(n, key, path)
	case n.Kind == doc.Map:
	case n.Kind == doc.Null, key == "shaper":
		*n = *doc.NewMap(s.pos)
	case key == "queue", key == "base":
		n.Expand("kind")
	case key == "trace":
		n.Expand("file")
	default:
		return s.pos.Errorf("%s is the single value %s, so it has no key %q: set %[1]s as a whole", key, n, path[0])
	}
	step, rest := path[0], path[1:]
	switch {
	case s.removes() && !n.Has(step):
		return s.pos.Errorf("%s has no key %q to remove: %s", key, step, doc.Suggest(step, keys(n)))
	case len(rest) == 0 && s.removes():
		n.Delete(step)
		return nil
	case len(rest) == 0:
		n.Put(step, s.value)
		return nil
	case n.Has(step):
	case step == "links", rest[0] == "0":
		n.Put(step, &doc.Node{Kind: doc.List, Pos: s.pos})
	default:
		n.Put(step, doc.NewMap(s.pos))
	}
	return s.set(n.Get(step), step, rest)
}

func (s setter) setItem(list *doc.Node, key string, path []string) error {
	step, rest := path[0], path[1:]
	names := make([]string, len(list.Items))
	unnamed := map[string]int{}
	for i, item := range list.Items {
		names[i] = itemName(item)
		if kind := strings.ToLower(item.Text("kind")); names[i] == "" && kind != "" {
			// Flows that have no name go by their kind: tcp, tcp2.
			names[i] = kind
			if unnamed[kind]++; unnamed[kind] > 1 {
				names[i] += strconv.Itoa(unnamed[kind])
			}
		}
	}
	i := slices.Index(names, step)
	number, err := strconv.Atoi(step)
	switch {
	case i >= 0:
	case err == nil && number >= 0 && number < len(list.Items):
		i = number
	case !s.removes() && (err == nil && number == len(list.Items) || err != nil && key == "links"):
		i = len(list.Items)
		list.Items = append(list.Items, doc.NewMap(s.pos))
		if err != nil {
			list.Items[i].Put("name", doc.NewScalar(s.pos, step))
		}
	default:
		for i, name := range names {
			if name == "" {
				names[i] = strconv.Itoa(i)
			}
		}
		return s.pos.Errorf("%s has no item %q (numbers count from 0): %s", key, step, doc.Suggest(step, names))
	}
	switch {
	case len(rest) > 0:
		if key == "hosts" || key == "routers" {
			list.Items[i].Expand("name")
		}
		return s.set(list.Items[i], step, rest)
	case s.removes():
		list.Items = slices.Delete(list.Items, i, i+1)
	default:
		list.Items[i] = s.value
	}
	return nil
}

func itemName(item *doc.Node) string { return item.At("name").Value }

func keys(n *doc.Node) []string {
	var keys []string
	for _, e := range n.Entries {
		keys = append(keys, e.Key)
	}
	return keys
}
