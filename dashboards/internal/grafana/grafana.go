// Package grafana defines the dashboards in dashboards/grafana/dashboards. Only
// its generator and its tests import it, so the SDK stays out of the binary.
package grafana

//go:generate go run ./generate ../../..

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// version is that of docker-compose.yml's Grafana. A panel that names none is
// migrated as if from 6.1, which fixes the scale of every ratio at 0 to 100%.
const version = "12.4.10"

// A board is one dashboard. Its panels fill rows of 24 units from left to right.
type board struct {
	name, title, description string
	variables                []*dashboard.QueryVariableBuilder
	panels                   []cog.Builder[dashboard.Panel]
}

// Files returns each dashboard's JSON by the name of its file.
func Files() (map[string][]byte, error) {
	files := map[string][]byte{}
	for _, b := range []board{overview(), queues(), flows(), video(), compared()} {
		data, err := b.render()
		if err != nil {
			return nil, fmt.Errorf("dashboard %s: %w", b.name, err)
		}
		files[b.name+".json"] = data
	}
	return files, nil
}

// Standalone turns the repository's compose file into that of dashboards/grafana,
// the folder which `queuelab grafana` writes out.
func Standalone(compose []byte) []byte {
	return bytes.ReplaceAll(compose, []byte("./dashboards/grafana/"), []byte("./"))
}

func (b board) render() ([]byte, error) {
	tags := []string{"queuelab"}
	//nolint:staticcheck // The successor, schema v2, is still experimental in the pinned Grafana 12.
	builder := dashboard.NewDashboardBuilder("queuelab: "+b.title).Uid("queuelab-"+b.name).Description(b.description).
		Tags(tags).Time("now-5m", "now").Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Timepicker(dashboard.NewTimePickerBuilder().RefreshIntervals([]string{"1s", "2s", "5s", "30s"})).
		Link(dashboard.NewDashboardLinkBuilder("queuelab").Type(dashboard.DashboardLinkTypeDashboards).
			Tags(tags).IncludeVars(true).KeepTime(true))
	if b.name == "overview" {
		builder.Refresh("5s")
	}
	for _, v := range b.variables {
		builder.WithVariable(v)
	}
	for _, p := range b.panels {
		builder.WithPanel(p)
	}
	d, err := builder.Build()
	if err != nil {
		return nil, err
	}
	d.Links[0].Placement = nil // the SDK's default hides the links in a menu
	for i, p := range d.Panels {
		p.Panel.Id, p.Panel.PluginVersion = new(uint32(i+1)), new(version)
	}
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	err = enc.Encode(d)
	return out.Bytes(), err
}

func source() common.DataSourceRef {
	return common.DataSourceRef{Type: new("influxdb"), Uid: new("queuelab")}
}

// is matches a tag against the variable of its name. The regex format escapes
// each value, so that a name cannot end the expression.
func is(tag string) string { return fmt.Sprintf(`"%s" =~ /^${%s:regex}$/`, tag, tag) }

// variable offers the values of a tag in some measurements. It asks for all time,
// as InfluxDB 3 would otherwise look at the last day alone.
func variable(tag, label, where string, measurements ...string) *dashboard.QueryVariableBuilder {
	query := fmt.Sprintf(`SHOW TAG VALUES FROM %s WITH KEY = "%s" WHERE time > '1970-01-01T00:00:00Z'`, quoted(measurements), tag)
	if where != "" {
		query += " AND " + where
	}
	return dashboard.NewQueryVariableBuilder(tag).Label(label).Datasource(source()).
		Query(dashboard.StringOrMap{String: &query}).Definition(query).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortNaturalAsc)
}

func anyOf(v *dashboard.QueryVariableBuilder) *dashboard.QueryVariableBuilder {
	return v.Multi(true).IncludeAll(true).AllValue(".*").Current(dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{ArrayOfString: []string{"All"}},
		Value: dashboard.StringOrArrayOfString{ArrayOfString: []string{"$__all"}},
	})
}

// runVariable starts at the newest run, as a run's name begins with its time.
func runVariable() *dashboard.QueryVariableBuilder {
	return variable("run", "Run", "", "run", "queue").Sort(dashboard.VariableSortAlphabeticalDesc)
}

// roleVariable starts at trunk, unless the run has only access links.
func roleVariable() *dashboard.QueryVariableBuilder {
	return variable("role", "Links", is("run"), "queue").Sort(dashboard.VariableSortAlphabeticalDesc)
}

func linkVariable() *dashboard.QueryVariableBuilder {
	return anyOf(variable("link", "Link", is("run")+" AND "+is("role"), "queue"))
}

func flowVariable() *dashboard.QueryVariableBuilder {
	return anyOf(variable("flow", "Flow", is("run"), "flow", "number"))
}
