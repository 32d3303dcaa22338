package release

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

// contents reads every file below dir.
func contents(t *testing.T, dir string) map[string][]byte {
	files := map[string][]byte{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path], err = os.ReadFile(filepath.Join(dir, path))
		}
		return err
	}))
	return files
}

// leaves lists the values of a JSON text, each after its path. Without values, lists have no indexes either.
func leaves(path string, data json.RawMessage, values bool) (lines []string) {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	switch {
	case json.Unmarshal(data, &object) == nil:
		for key, value := range object {
			lines = append(lines, leaves(path+"."+key, value, values)...)
		}
	case json.Unmarshal(data, &list) == nil:
		for i, value := range list {
			if !values {
				i = 0
			}
			lines = append(lines, leaves(fmt.Sprintf("%s[%d]", path, i), value, values)...)
		}
	case values:
		return []string{path + " = " + string(data)}
	default:
		return []string{path}
	}
	return lines
}

func missing(want, got []string) []string {
	slices.Sort(got)
	slices.Sort(want)
	return slices.DeleteFunc(slices.Compact(want), func(line string) bool {
		_, found := slices.BinarySearch(got, line)
		return found
	})
}

func TestStoredRunsOpenWithEveryFigure(t *testing.T) {
	for _, archive := range stored(t, "*.tar.gz") {
		dir := unpack(t, archive)
		for path, data := range contents(t, dir) {
			if filepath.Base(path) != "summary.json" {
				continue
			}
			run, err := results.Open(filepath.Join(dir, filepath.Dir(path)))
			must(t, err)
			read, err := json.Marshal(run.Summary)
			must(t, err)
			if lost := missing(leaves("", data, true), leaves("", read, true)); len(lost) > 0 || len(run.Missing) > 0 {
				t.Errorf("%s: %s lost %q, and misses %q", archive, path, lost, run.Missing)
			}
		}
	}
}

func TestReportRebuildsStoredFolders(t *testing.T) {
	for _, archive := range stored(t, "*.tar.gz") {
		dir := unpack(t, archive)
		before := contents(t, dir)
		if said := labtest.Command(t, "report", dir).Wait(0).Err(); said != "" {
			t.Errorf("report of %s says: %s", archive, said)
		}
		after := contents(t, dir)
		for path, data := range before {
			if drawn := strings.HasSuffix(path, ".html") || strings.HasSuffix(path, ".svg"); !drawn && !bytes.Equal(data, after[path]) {
				t.Errorf("report changed %s of %s", path, archive)
			}
		}
		page := html.UnescapeString(string(after["report.html"]))
		if was, is := bytes.Count(before["report.html"], []byte("<svg")), strings.Count(page, "<svg"); is < was {
			t.Errorf("the report of %s had %d pictures, and has %d", archive, was, is)
		}
		for _, subject := range subjects(t, before) {
			if !strings.Contains(page, subject) {
				t.Errorf("the report of %s does not show %q", archive, subject)
			}
		}
	}
}

// subjects returns what a folder's report has to name: its flows, variants or claims.
func subjects(t *testing.T, files map[string][]byte) (names []string) {
	var index struct {
		Flows    []struct{ Group string }
		Variants []struct{ Label string }
		Papers   []struct{ Claims []struct{ Statement string } }
	}
	must(t, json.Unmarshal(slices.Concat(files["summary.json"], files["comparison.json"], files["reproduction.json"]), &index))
	for _, f := range index.Flows {
		names = append(names, f.Group)
	}
	for _, v := range index.Variants {
		names = append(names, v.Label)
	}
	for _, p := range index.Papers {
		for _, c := range p.Claims {
			names = append(names, c.Statement)
		}
	}
	return names
}

// One run of each folder is run again as it was, and its summary has every field that it had.
func TestStoredScenariosRun(t *testing.T) {
	for _, archive := range stored(t, "*.tar.gz") {
		t.Run(archive, func(t *testing.T) {
			dir := unpack(t, archive)
			files := contents(t, dir)
			var runs []string
			for path := range files {
				if filepath.Base(path) == "scenario.yaml" {
					labtest.Command(t, "validate", filepath.Join(dir, path)).Wait(0)
					runs = append(runs, filepath.Dir(path))
				}
			}
			run := slices.Min(runs)
			was := files[filepath.Join(run, "summary.json")]
			args := []string{"simulate", filepath.Join(dir, run, "scenario.yaml"), "--json"}
			if !bytes.Contains(was, []byte(`"runtime": "simulate"`)) {
				if testing.Short() {
					t.Skip("needs namespaces and ffmpeg")
				}
				args = []string{"run", args[1], "--json", "--runtime", "netns"}
			}
			now := labtest.Command(t, args...).Finish().Out()
			// What is dropped and why, and what a busy machine gives cause to say, differ from run to run.
			lost := slices.DeleteFunc(missing(leaves("", was, false), leaves("", []byte(now), false)), func(path string) bool {
				return strings.Contains(path, ".drops.") || strings.Contains(path, ".bursts") || strings.HasPrefix(path, ".notes")
			})
			if len(lost) > 0 {
				t.Errorf("the summary lacks %q", lost)
			}
		})
	}
}
