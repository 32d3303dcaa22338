package queue

import (
	"maps"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Each kind has a section whose table gives its parameters with their defaults.
// For those that it shares, a line that begins "It takes" links to another section.
func TestManualMatchesTheRegistry(t *testing.T) {
	read := func(name string) string {
		page, err := os.ReadFile("../../docs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(page)
	}
	page := read("managers.md")
	sectionOf := func(kind string) string {
		if kind == "intserv" {
			return read("reservations.md")
		}
		_, section, found := strings.Cut(page, "\n## `"+kind+"`\n")
		if !found {
			t.Errorf("%s has no section", kind)
		}
		section, _, _ = strings.Cut(section, "\n## ")
		return section
	}
	defaults := func(section string) map[string]string {
		_, table, _ := strings.Cut(section, "| parameter | default |")
		table, _, _ = strings.Cut(table, "\n\n")
		rows := map[string]string{}
		for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| `(.*?)` \\|").FindAllStringSubmatch(table, -1) {
			rows[row[1]] = row[2]
		}
		return rows
	}
	for _, kind := range Kinds() {
		section := sectionOf(kind.Name)
		own, all := defaults(section), map[string]string{}
		line := regexp.MustCompile("(?m)^It takes .*").FindString(section)
		for _, link := range regexp.MustCompile(`\(#(\w+)\)`).FindAllStringSubmatch(line, -1) {
			maps.Copy(all, defaults(sectionOf(link[1])))
		}
		maps.Copy(all, own)
		for _, p := range kind.Params {
			if text, ok := all[p.Name]; !ok || !isDefault(p, text) {
				t.Errorf("%s: the manual gives %s the default %q, the registry %+v", kind.Name, p.Name, text, p.Default)
			}
			delete(own, p.Name)
		}
		if len(own) > 0 {
			t.Errorf("%s has no parameters %v", kind.Name, own)
		}
	}
}

// isDefault compares single values, and accepts any text for a list or a queue.
func isDefault(p Param, text string) bool {
	switch p.Type {
	case Choice:
		return text == p.Default.Text
	case Bool:
		return text == strconv.FormatBool(p.Default.Number != 0)
	case Duration:
		d, err := time.ParseDuration(text)
		return err == nil && d.Seconds() == p.Default.Number
	case Number, Integer, Probability, Bytes:
		x, err := strconv.ParseFloat(strings.TrimSuffix(text, "B"), 64)
		return err == nil && x == p.Default.Number
	}
	return true
}
