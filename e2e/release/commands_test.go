package release

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func TestCommandsAndFlagsStay(t *testing.T) {
	// A flag's line has its letter, its name and, if it takes a value, a word for that.
	flags := regexp.MustCompile(`(?m)^ +(-\w, )?(--[\w-]+)( \S)?`)
	var lines []string
	for line := range strings.SplitSeq(labtest.Command(t, "__complete", "").Wait(0).Out(), "\n") {
		command, _, ok := strings.Cut(line, "\t")
		if !ok {
			continue
		}
		lines = append(lines, command)
		_, help, _ := strings.Cut(labtest.Command(t, command, "--help").Wait(0).Out(), "\nFlags:\n")
		for _, f := range flags.FindAllStringSubmatch(help, -1) {
			if f[3] != "" {
				f[3] = " VALUE"
			}
			lines = append(lines, command+" "+f[2]+f[3])
			if f[1] != "" {
				lines = append(lines, command+" "+f[1][:2]+f[3])
			}
		}
	}
	keeps(t, "commands.txt", lines)
}

// A schema is the part of a JSON Schema that names keys and choices.
type schema struct {
	Ref                 string             `json:"$ref"`
	Defs                map[string]*schema `json:"$defs"`
	Definitions         map[string]*schema
	Properties          map[string]*schema
	Items, Then         *schema
	AnyOf, OneOf, AllOf []*schema
	Enum                []json.RawMessage
}

func (s *schema) UnmarshalJSON(data []byte) error {
	type plain schema
	if data[0] != '{' { // true or false
		return nil
	}
	return json.Unmarshal(data, (*plain)(s))
}

// keys lists the paths below s. It follows a reference once on each path, as queues nest without end.
func (s *schema) keys(root *schema, path string, followed map[string]bool) (lines []string) {
	if s == nil {
		return nil
	}
	if name := s.Ref[strings.LastIndex(s.Ref, "/")+1:]; name != "" && !followed[name] {
		followed[name] = true
		lines = append(root.Defs[name].keys(root, path, followed), root.Definitions[name].keys(root, path, followed)...)
		followed[name] = false
	}
	for _, choice := range s.Enum {
		lines = append(lines, fmt.Sprintf("%s = %s", path, choice))
	}
	for key, value := range s.Properties {
		lines = append(append(lines, path+"."+key), value.keys(root, path+"."+key, followed)...)
	}
	for _, list := range [][]*schema{s.AnyOf, s.OneOf, s.AllOf, {s.Items, s.Then}} {
		for _, part := range list {
			lines = append(lines, part.keys(root, path, followed)...)
		}
	}
	return lines
}

func TestScenarioKeysStay(t *testing.T) {
	var s schema
	must(t, json.Unmarshal([]byte(labtest.Command(t, "schema").Wait(0).Out()), &s))
	keeps(t, "scenario-keys.txt", s.keys(&s, "", map[string]bool{}))
}
