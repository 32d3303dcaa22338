package drawn

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/queuelab/queuelab/topologies"
)

// A schema is as much of JSON Schema as leads to keys.
type schema struct {
	Ref                     string `json:"$ref"`
	Pattern                 string
	Properties, Definitions map[string]*schema
	AdditionalProperties    *schema
	Items, If, Then         *schema
	AnyOf, AllOf            []*schema
}

func (s *schema) UnmarshalJSON(text []byte) error {
	if text[0] != '{' {
		return nil // true or false
	}
	type plain schema
	return json.Unmarshal(text, (*plain)(s))
}

// keys gathers names such as udp.rate: a key, after its kind or else the key that it is under.
type keys struct {
	root     *schema
	found    map[string]bool
	patterns map[string]*regexp.Regexp
}

var eitherCase = regexp.MustCompile(`\[(.).\]`)

func valueOf(n *yaml.Node, key string) *yaml.Node {
	for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		if n.Content[i].Value == key {
			return n.Content[i+1]
		}
	}
	return nil
}

// walk finds the keys that n uses, or with no n all that s has short of a reference.
func (k *keys) walk(s *schema, owner string, n *yaml.Node) {
	if s == nil {
		return
	}
	if name, ok := strings.CutPrefix(s.Ref, "#/definitions/"); ok && n != nil {
		k.walk(k.root.Definitions[name], name, n)
	}
	for _, part := range slices.Concat(s.AnyOf, s.AllOf) {
		k.walk(part, owner, n)
	}
	if s.If != nil {
		k.walkKind(s, n)
	}
	for key, property := range s.Properties {
		if n == nil {
			k.found[owner+"."+key] = true
			k.walk(property, key, nil)
		} else if value := valueOf(n, key); value != nil {
			k.found[owner+"."+key] = true
			k.walk(property, key, value)
		}
	}
	children := []*yaml.Node{nil}
	if n != nil {
		children = n.Content
	}
	for _, child := range children {
		k.walk(s.Items, owner, child)
		k.walk(s.AdditionalProperties, owner, child)
	}
}

func (k *keys) walkKind(s *schema, n *yaml.Node) {
	for key, condition := range s.If.Properties {
		if k.patterns[condition.Pattern] == nil {
			k.patterns[condition.Pattern] = regexp.MustCompile(condition.Pattern)
		}
		if n == nil || valueOf(n, key) != nil && k.patterns[condition.Pattern].MatchString(valueOf(n, key).Value) {
			k.walk(s.Then, strings.Trim(eitherCase.ReplaceAllString(condition.Pattern, "$1"), "^($)"), n)
		}
	}
}

// A key counts only in a scenario that queuelab accepts.
func TestEveryKeyOfTheSchemaIsDrawn(t *testing.T) {
	var root schema
	if err := json.Unmarshal(topologies.Schema(), &root); err != nil {
		t.Fatal(err)
	}
	missing := keys{root: &root, found: map[string]bool{}, patterns: map[string]*regexp.Regexp{}}
	missing.walk(&root, "scenario", nil)
	for name, definition := range root.Definitions {
		missing.walk(definition, name, nil)
	}
	if !missing.found["udp.rate"] || !missing.found["red.max_p"] || !missing.found["change.at"] {
		t.Fatalf("the schema was misread: %v", missing.found)
	}
	// A program does not run in virtual time.
	maps.DeleteFunc(missing.found, func(name string, _ bool) bool { return strings.HasPrefix(name, "command.") })

	dir := t.TempDir()
	for seed := uint64(0); seed < 20_000 && len(missing.found) > 0; seed++ {
		s := Draw([]Sort{Any, WithVideo}[seed%2], seed)
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(s.Text), &document); err != nil {
			t.Fatalf("%v:\n%s", err, s.Text)
		}
		used := keys{root: &root, found: map[string]bool{}, patterns: missing.patterns}
		used.walk(&root, "scenario", document.Content[0])
		if maps.DeleteFunc(used.found, func(name string, _ bool) bool { return !missing.found[name] }); len(used.found) == 0 {
			continue
		}
		if _, err := s.Load(dir); err == nil {
			maps.DeleteFunc(missing.found, func(name string, _ bool) bool { return used.found[name] })
		}
	}
	if len(missing.found) > 0 {
		t.Errorf("the search never draws these keys, so add them to this package: %v", slices.Sorted(maps.Keys(missing.found)))
	}
}
