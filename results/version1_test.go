package results

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/results/internal/csvfiles"
)

// version1 was written by a real run. It stands for users' folders: never change it to suit the code.
const version1 = "testdata/v1"

func knowsEveryKey[D document](t *testing.T, name string) {
	dec := json.NewDecoder(strings.NewReader(contents(t, version1)[name]))
	dec.DisallowUnknownFields()
	if err := dec.Decode(new(D)); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestVersion1OpensWhole(t *testing.T) {
	run, err := Open(version1)
	must(t, err)
	s, err := run.Samples()
	must(t, err)
	if run.Missing != nil || run.Summary.Stopped != "" || run.Manifest.RunID != run.Summary.RunID ||
		len(run.Distributions["noise"].Delay) == 0 || !bytes.Contains(run.Scenario, []byte("everything")) {
		t.Errorf("opened %+v", run)
	}
	for name, rows := range map[string]int{"queue.csv": len(s.Queue), "flow.csv": len(s.Flow), "video.csv": len(s.Video), "events.csv": len(s.Events)} {
		if lines := strings.Count(contents(t, version1)[name], "\n"); rows == 0 || rows != lines-1 {
			t.Errorf("%s: %d rows of %d lines", name, rows, lines)
		}
	}
	knowsEveryKey[figures.Manifest](t, manifestFile)
	knowsEveryKey[figures.Summary](t, summaryFile)
	knowsEveryKey[figures.Distributions](t, distributionsFile)
}

func TestARebuiltSummaryAgreesWithTheRunsOwn(t *testing.T) {
	run, err := Open(version1)
	must(t, err)
	rebuilt := rebuild(version1, run.Manifest)
	for i, want := range run.Summary.Flows {
		got := rebuilt.Flows[i]
		if got.Name != want.Name || math.Abs(got.ThroughputBps-want.ThroughputBps) > 1e-3 || !reflect.DeepEqual(
			[]*int64{got.Sent, got.Lost, got.Retransmissions}, []*int64{want.Sent, want.Lost, want.Retransmissions}) {
			t.Errorf("rebuilt %+v, want %+v", got, want)
		}
	}
	for i, want := range run.Summary.Links {
		got := rebuilt.Links[i]
		if got.Arrivals != want.Arrivals || got.Marks != want.Marks || !maps.Equal(got.Drops, want.Drops) ||
			math.Abs(got.Utilization-want.Utilization)+math.Abs(got.QueueDelayMeanMs-want.QueueDelayMeanMs) > 1e-4 {
			t.Errorf("rebuilt %+v, want %+v", got, want)
		}
	}
}

func jsonKeys(t reflect.Type) (keys []string) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		return jsonKeys(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" {
				keys = append(keys, key)
			}
			if field.IsExported() {
				keys = append(keys, jsonKeys(field.Type)...)
			}
		}
	}
	return keys
}

func TestTheManualNamesEveryKeyAndColumn(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join("..", "docs", "results.md"))
	must(t, err)
	names := append(jsonKeys(reflect.TypeFor[figures.Summary]()), jsonKeys(reflect.TypeFor[figures.Manifest]())...)
	for _, f := range csvfiles.Files() {
		names = append(names, strings.Split(strings.TrimSpace(string(f.Header())), ",")...)
	}
	for _, name := range names {
		if !regexp.MustCompile("[`.]" + name + "[`.]").Match(manual) {
			t.Errorf("docs/results.md lacks %s", name)
		}
	}
}
