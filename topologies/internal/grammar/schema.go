package grammar

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/plan/units"
)

// A schema is the part of JSON Schema, draft 7, that the rules need. Editors
// support that draft best.
type schema struct {
	Dialect     string      `json:"$schema,omitempty"`
	Title       string      `json:"title,omitempty"`
	Description string      `json:"description,omitempty"`
	Ref         string      `json:"$ref,omitempty"`
	Type        string      `json:"type,omitempty"`
	Enum        []string    `json:"enum,omitempty"`
	Pattern     string      `json:"pattern,omitempty"`
	Minimum     *float64    `json:"minimum,omitempty"`
	Maximum     *float64    `json:"maximum,omitempty"`
	Items       *schema     `json:"items,omitempty"`
	MinItems    int         `json:"minItems,omitempty"`
	MaxItems    int         `json:"maxItems,omitempty"`
	Required    []string    `json:"required,omitempty"`
	Properties  definitions `json:"properties,omitempty"`
	// Others is false, or the schema of the keys that Properties lacks.
	Others       json.RawMessage    `json:"additionalProperties,omitempty"`
	Dependencies map[string]*schema `json:"dependencies,omitempty"`
	Not          *schema            `json:"not,omitempty"`
	If           *schema            `json:"if,omitempty"`
	Then         *schema            `json:"then,omitempty"`
	AnyOf        []*schema          `json:"anyOf,omitempty"`
	AllOf        []*schema          `json:"allOf,omitempty"`
	Definitions  definitions        `json:"definitions,omitempty"`
}

type definitions map[string]*schema

// Schema returns the JSON Schema of scenario files.
func Schema() []byte {
	defs := definitions{}
	s := scenario().schema(defs)
	s.Dialect, s.Title, s.Definitions = "http://json-schema.org/draft-07/schema#", "queuelab scenario", defs
	return append(s.marshal(), '\n')
}

func (s *schema) marshal() []byte {
	data, err := json.MarshalIndent(s, "", " ")
	if err != nil {
		panic(err) // only a bound that is not finite fails, and the rules have none
	}
	return data
}

// ref refers to a definition, and builds it once. It may refer to itself.
func (d definitions) ref(name string, build func() *schema) *schema {
	if _, ok := d[name]; !ok {
		d[name] = nil
		d[name] = build()
	}
	return &schema{Ref: "#/definitions/" + name}
}

// named makes a rule that is used in many places one definition.
type named struct {
	name string
	rule
}

func (n named) schema(defs definitions) *schema {
	return defs.ref(n.name, func() *schema { return n.rule.schema(defs) })
}

func (o object) schema(defs definitions) *schema {
	s := &schema{Type: "object", Properties: definitions{}, Others: json.RawMessage("false"), Dependencies: map[string]*schema{}}
	for _, f := range o.fields {
		p := f.rule.schema(defs)
		if p.Ref != "" {
			p = &schema{AllOf: []*schema{p}} // draft 7 ignores what stands beside $ref
		}
		p.Description = f.help
		switch f.fallback {
		case required:
			s.Required = append(s.Required, f.key)
		case "", "{}":
		default:
			p.Description += " (default: " + f.fallback + ")"
		}
		s.Properties[f.key] = p
	}
	for _, set := range o.exclusive {
		for i := 1; i < len(set); i++ {
			earlier := &schema{}
			for _, key := range set[:i] {
				earlier.AnyOf = append(earlier.AnyOf, &schema{Required: []string{key}})
			}
			s.Dependencies[set[i]] = &schema{Not: earlier}
		}
	}
	return s
}

func (k *kinds) schema(defs definitions) *schema {
	s := &schema{Type: "object", Required: []string{"kind"}, Properties: definitions{"kind": k.names.schema(defs)}}
	for _, name := range k.names.list {
		spellings := []string{name}
		for _, alias := range slices.Sorted(maps.Keys(k.names.aliases)) {
			if k.names.aliases[alias] == name {
				spellings = append(spellings, alias)
			}
		}
		s.AllOf = append(s.AllOf, &schema{
			If:   &schema{Required: s.Required, Properties: definitions{"kind": matching(anyCase(spellings...))}},
			Then: k.objects[name].schema(defs),
		})
	}
	return s
}

func (m *managers) schema(defs definitions) *schema {
	return defs.ref("queue", func() *schema { return anyOf(m.names.schema(defs), m.kinds.schema(defs)) })
}

func (l list) schema(defs definitions) *schema {
	return &schema{Type: "array", Items: l.of.schema(defs), MinItems: l.min, MaxItems: l.max}
}

func (t table) schema(defs definitions) *schema {
	return &schema{Type: "object", Others: t.of.schema(defs).marshal()}
}

func (e either) schema(defs definitions) *schema {
	return anyOf(e.single.schema(defs), e.compound.schema(defs))
}

func (text) schema(defs definitions) *schema {
	return defs.ref("text", func() *schema {
		return anyOf(&schema{Type: "string"}, &schema{Type: "number"}, &schema{Type: "boolean"})
	})
}

// The enum is for an editor's completion, and the pattern for other letter cases.
func (w words) schema(definitions) *schema {
	all := slices.Concat(w.list, slices.Sorted(maps.Keys(w.aliases)))
	return anyOf(&schema{Enum: all}, matching(anyCase(all...)))
}

// A schema can bound a JSON number, but not the number within "5ms".
func (q quantity) schema(defs definitions) *schema {
	written := defs.ref(q.name, func() *schema { return spelling(q.name) })
	bare := map[string]string{"number": "number", "probability": "number", "integer": "integer", "octets": "integer", "dscp": "integer"}[q.name]
	s := anyOf(written)
	if bare != "" {
		s.AnyOf = append(s.AnyOf, between(bare, q.min, q.max))
	}
	switch takesZero := q.name == "duration" || q.name == "size" || q.name == "percent" || q.name == "changed_rate"; {
	case bare != "" && q.also != nil && (*q.also < q.min || *q.also > q.max):
		s.AnyOf = append(s.AnyOf, between(bare, *q.also, *q.also))
	case takesZero && (q.min == 0 || q.also != nil && *q.also == 0):
		s.AnyOf = append(s.AnyOf, between("number", 0, 0))
	case bare == "":
		return written
	}
	return s
}

func (s spelled) schema(defs definitions) *schema {
	return defs.ref(s.name, func() *schema { return spelling(s.name) })
}

// spelling returns the schema of the ways to write a kind of scalar.
func spelling(name string) *schema {
	const number = units.NumberPattern
	with := func(unit string) string { return number + " *(" + unit + ")" }
	rateUnit := "[kKmMgGtT]?(" + anyCase("bit", "bits", "bit/s", "bits/s") + "|b/s)|[KMGT]bps"
	rate := with(rateUnit)
	size := with("[kmMgGtT]?(B|" + anyCase("byte", "bytes") + ")|[kKmMgGtT][iI][bB]|[kKmMgGtT]?(" + anyCase("bit", "bits") + ")")
	packets := with(anyCase("p", "pkt", "pkts", "packet", "packets"))
	times := anyCase("ns", "us", "usec", "ms", "msec", "s", "sec", "secs", "second", "seconds", "m", "min", "minute", "minutes", "h", "hour", "hours")
	switch name {
	case "boolean":
		return anyOf(&schema{Type: "boolean"}, matching(anyCase("true", "false", "yes", "no", "on", "off")))
	case "ecn":
		return anyOf(spelling("boolean"), &schema{Enum: []string{"l4s"}}, matching(anyCase("l4s")))
	case "seed":
		return anyOf(&schema{Type: "integer", Minimum: new(0.0)}, matching("[0-9]+"))
	}
	return matching(map[string]string{
		"number":       "-?" + number,
		"integer":      `[-+]?[0-9]+`,
		"octets":       "[0-9]+|" + size,
		"rate":         rate,
		"link_rate":    rate + "|" + anyCase(units.Unlimited),
		"changed_rate": "0|" + rate + "|" + anyCase(units.Unlimited),
		"rate_unit":    rateUnit + "|[kM]?B/s",
		"size":         "0|" + size,
		"packets":      packets,
		"amount":       size + "|" + packets,
		"buffer":       size + "|" + packets + "|" + with(anyCase("bdp")),
		"duration":     "0|" + with(times+"|[\u00b5\u03bc]s") + "|([0-9.]+(h|m|s|ms|us|ns))+",
		"percent":      "0|" + with("%"),
		"probability":  with("%?"),
		"dscp":         anyCase("be", "df", "le", "ef") + "|[cC][sS][0-7]|[aA][fF][1-4][1-3]|[0-5]?[0-9]|6[0-3]|0[xX][0-3]?[0-9a-fA-F]",
		"picture":      "[0-9]*[02468][xX][0-9]*[02468]",
		"cc":           "[-_0-9a-zA-Z]{1,15}",
	}[name])
}

func anyOf(choices ...*schema) *schema { return &schema{AnyOf: choices} }

func between(kind string, least, most float64) *schema {
	return &schema{Type: kind, Minimum: &least, Maximum: &most}
}

func matching(pattern string) *schema { return &schema{Type: "string", Pattern: "^(" + pattern + ")$"} }

// anyCase spells out both cases, since a schema's patterns have no flag for it.
func anyCase(words ...string) string {
	var b strings.Builder
	for i, word := range words {
		if i > 0 {
			b.WriteByte('|')
		}
		for _, r := range word {
			if unicode.IsLetter(r) {
				b.WriteString("[" + string(unicode.ToLower(r)) + string(unicode.ToUpper(r)) + "]")
			} else {
				b.WriteString(regexp.QuoteMeta(string(r)))
			}
		}
	}
	return b.String()
}
