package grafana

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab"
	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/testkit/influxtest"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
	"github.com/queuelab/queuelab/topologies"
)

const (
	root      = "../../.."
	committed = root + "/dashboards/grafana/dashboards"
)

// The test binary is also the program in the lab's nodes.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && strings.HasPrefix(os.Args[1], "__") {
		queuelab.Main()
		return
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestCommittedJSONIsCurrent(t *testing.T) {
	files, err := Files()
	must(t, err)
	if entries, err := os.ReadDir(committed); err != nil || len(entries) != len(files) {
		t.Errorf("%d files for %d dashboards: %v", len(entries), len(files), err)
	}
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(committed, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is out of date: run `go generate ./dashboards/...`", name)
		}
	}
}

func TestTheBinaryDoesNotCarryTheSDK(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", root+"/cmd/queuelab").Output()
	must(t, err)
	if !bytes.Contains(deps, []byte("results/influx")) || bytes.Contains(deps, []byte("grafana-foundation-sdk")) {
		t.Errorf("queuelab imports:\n%s", deps)
	}
}

// boardJSON is what the tests read of a committed dashboard.
type boardJSON struct {
	UID        string
	Templating struct{ List []variableJSON }
	Panels     []struct {
		Title, PluginVersion string
		Datasource           struct{ UID string }
		Targets              []struct{ Query, Alias string }
	}
}

type variableJSON struct {
	Name, Query, AllValue string
	Datasource            struct{ UID string }
	Multi                 bool
}

func committedBoards(t *testing.T) []boardJSON {
	paths, err := filepath.Glob(committed + "/*.json")
	must(t, err)
	boards := make([]boardJSON, len(paths))
	for i, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		must(t, json.Unmarshal(data, &boards[i]))
	}
	return boards
}

func TestPanelsKeepTheirScalesAndGaps(t *testing.T) {
	image := compose(t)["grafana"].Image
	for _, b := range committedBoards(t) {
		for _, p := range b.Panels {
			if "grafana/grafana:"+p.PluginVersion != image {
				t.Errorf("%s, %s: made for %q, and shown by %s", b.UID, p.Title, p.PluginVersion, image)
			}
			for _, target := range p.Targets {
				if strings.Contains(target.Query, "GROUP BY time(") && !strings.HasSuffix(target.Query, "fill(null)") {
					t.Errorf("%s, %s: draws across gaps", b.UID, p.Title)
				}
			}
		}
		for _, v := range b.Templating.List {
			if !strings.Contains(v.Query, "WHERE time >") {
				t.Errorf("%s: the variable %s has no condition on time", b.UID, v.Name)
			}
		}
	}
}

// regexFormat is Grafana's ${variable:regex}: each value escaped, and several as (a|b).
func regexFormat(values []string) string {
	escaped := make([]string, len(values))
	for i, v := range values {
		escaped[i] = strings.ReplaceAll(regexp.QuoteMeta(v), "/", `\/`)
	}
	if len(escaped) == 1 {
		return escaped[0]
	}
	return "(" + strings.Join(escaped, "|") + ")"
}

// A view is a dashboard opened from a link: what Grafana would put in place of each macro and variable.
type view map[string]string

func (v view) expand(t *testing.T, query string) string {
	return regexp.MustCompile(`\$(\{[^}]*\}|\w+)`).ReplaceAllStringFunc(query, func(name string) string {
		if v[name] == "" {
			t.Errorf("%s has no value in %s", name, query)
		}
		return v[name]
	})
}

// open chooses each variable's value: All where it can if all is set, and otherwise its options by name.
func open(t *testing.T, server *influxtest.Server, b boardJSON, link url.Values, all bool) view {
	v := view{"$timeFilter": fmt.Sprintf("time >= %sms and time <= %sms", link.Get("from"), link.Get("to")), "$__interval": "100ms"}
	if all {
		v["$__interval"] = "1s"
	}
	for _, variable := range b.Templating.List {
		var options []string
		for _, row := range server.Query(t, v.expand(t, variable.Query)) {
			options = append(options, row["value"])
		}
		if given := link.Get("var-" + variable.Name); len(options) == 0 || given != "" && !slices.Contains(options, given) {
			t.Fatalf("%s: the variable %s offers %q", b.UID, variable.Name, options)
		} else if given != "" && !variable.Multi {
			options = []string{given}
		} else if !variable.Multi {
			options = []string{slices.Max(options)}
		}
		key := "${" + variable.Name + ":regex}"
		if v[key] = regexFormat(options); all && variable.AllValue != "" {
			v[key] = variable.AllValue
		}
	}
	return v
}

func TestEveryQueryFindsDataOfARealRun(t *testing.T) {
	if testing.Short() {
		t.Skip("needs namespaces, ffmpeg and InfluxDB")
	}
	scenario, err := topologies.Load("testdata/everything.yaml", topologies.Overrides{})
	must(t, err)
	scenario.Plan.Flows[2].Name = `a (b|c)/.* 'd' "e", $f`
	result, err := orchestrator.Run(t.Context(), orchestrator.Job{Scenario: scenario, Runtime: "netns", Dir: t.TempDir()})
	must(t, err)
	server := influxtest.Start(t)
	cfg := &influx.Config{URL: server.URL, Bucket: influx.Database}
	_, err = influx.Export(t.Context(), cfg, root+"/results/testdata/v1") // a second run, to compare
	must(t, err)
	runs, err := influx.Export(t.Context(), cfg, result.Dir)
	must(t, err)
	link, err := url.Parse(dashboards.Link("http://grafana.test/", runs[0].Manifest))
	must(t, err)

	boards := committedBoards(t)
	if !slices.ContainsFunc(boards, func(b boardJSON) bool { return link.Path == "/d/"+b.UID }) {
		t.Errorf("the link %s names no dashboard", link)
	}
	for _, b := range boards {
		for _, all := range []bool{true, false} {
			v := open(t, server, b, link.Query(), all)
			for _, panel := range b.Panels {
				if len(panel.Targets) == 0 {
					t.Errorf("%s, %s: no query", b.UID, panel.Title)
				}
				for _, target := range panel.Targets {
					query := v.expand(t, target.Query)
					if strings.HasPrefix(panel.Title, "Admissions") && slices.ContainsFunc(server.Query(t, query), func(r influxtest.Row) bool { return r["kind"] == "change" }) {
						t.Errorf("%s counts the events of links", panel.Title)
					}
					if lack := lacking(server.Query(t, query), query, target.Alias); lack != "" {
						t.Errorf("%s, %s: no %s from %s", b.UID, panel.Title, lack, query)
					}
				}
			}
		}
	}
}

// lacking names what a panel needs and no row has: a column of a table, a tag
// of the legend, or a figure other than zero.
func lacking(rows []influxtest.Row, query, alias string) string {
	for _, match := range regexp.MustCompile(`AS "([^"]+)"|\[\[tag_(\w+)\]\]`).FindAllStringSubmatch(query+alias, -1) {
		key := match[1] + match[2]
		if !slices.ContainsFunc(rows, func(r influxtest.Row) bool { _, has := r[key]; return has && (alias == "" || r[key] != "") }) {
			return key
		}
	}
	for _, row := range rows {
		for key := range row {
			// A run need not retransmit, so any count of those will do.
			if key != "time" && !strings.Contains(alias, "tag_"+key) && (row[key] != "0" || strings.Contains(query, "retransmissions")) {
				return ""
			}
		}
	}
	return "figure"
}
