package grafana

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/bargauge"
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"

	"github.com/queuelab/queuelab/internal/figures/metric"
)

// Grafana's names of units.
const (
	bitRate      = "bps"
	ratio        = "percentunit"
	milliseconds = "ms"
	microseconds = "µs"
	byteCount    = "bytes"
	decibels     = "dB"
	plain        = "short"
	perSecond    = "pps"
)

const (
	half, full  = 12, 24
	panelHeight = 8
)

// A scope is a measurement and the variables that filter it.
type scope struct {
	measurement string
	filters     []string
}

func (s scope) from() string {
	conditions := []string{is("run")}
	for _, tag := range s.filters {
		// "All" also matches a point that lacks the tag, such as a link's event among the flows'.
		conditions = append(conditions, is(tag), fmt.Sprintf(`"%s" <> ''`, tag))
	}
	return fmt.Sprintf(`FROM "%s" WHERE %s`, s.measurement, strings.Join(conditions, " AND "))
}

// A query is raw InfluxQL, with the name of its series if it is not for a table.
type query struct{ text, alias string }

// over returns one series over time for each value of the tags. A step with no
// sample is null, which leaves a gap in the line.
func (s scope) over(expression, suffix string, tags ...string) query {
	return query{
		fmt.Sprintf(`SELECT %s %s AND $timeFilter GROUP BY time($__interval), %s fill(null)`, expression, s.from(), quoted(tags)),
		alias(tags, suffix),
	}
}

// per returns one figure for each value of the tags. A summary bears the time of
// its run's start, so it is not held to the dashboard's time range.
func (s scope) per(expression string, tags ...string) query {
	return query{fmt.Sprintf(`SELECT %s %s GROUP BY %s`, expression, s.from(), quoted(tags)), alias(tags, "")}
}

func quoted(names []string) string { return `"` + strings.Join(names, `", "`) + `"` }

func alias(tags []string, suffix string) string {
	return strings.TrimSpace("[[tag_" + strings.Join(tags, "]] [[tag_") + "]] " + suffix)
}

// targets uses the SDK's generic query, as it has no builder for InfluxDB.
func targets(queries ...query) []cog.Builder[variants.Dataquery] {
	var list []cog.Builder[variants.Dataquery]
	for i, q := range queries {
		target := variants.UnknownDataquery{
			"refId": string(rune('A' + i)), "datasource": source(), "rawQuery": true, "query": q.text, "resultFormat": "table",
		}
		if q.alias != "" {
			target["alias"], target["resultFormat"] = q.alias, "time_series"
		}
		list = append(list, variants.NewUnknownDataqueryBuilderFromObject(target))
	}
	return list
}

func plot(title, unit string, queries ...query) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Datasource(source()).Targets(targets(queries...)).
		Span(half).Height(panelHeight).Unit(unit).AxisSoftMin(0).LineWidth(1).ShowPoints(common.VisibilityModeAuto).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).
			DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
}

// counts stacks what happened in each second, or in each step of a longer range.
func counts(title string, queries ...query) *timeseries.PanelBuilder {
	return plot(title, plain, queries...).Interval("1s").DrawStyle(common.GraphDrawStyleBars).FillOpacity(80).
		ShowPoints(common.VisibilityModeNever).Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal))
}

// readings draws values of any unit, which the legend or a menu can show one at a time.
func readings(title string, q query) *timeseries.PanelBuilder {
	return plot(title, plain, q).Span(full).Description("The name ends in the unit. Click on one in the legend to see it on its own scale.")
}

func bars(title, unit string, q query) *bargauge.PanelBuilder {
	return bargauge.NewPanelBuilder().Title(title).Datasource(source()).Targets(targets(q)).
		Span(half).Height(panelHeight).Unit(unit).Min(0).
		Orientation(common.VizOrientationHorizontal).DisplayMode(common.BarGaugeDisplayModeBasic).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"}))
}

// A column is a field or tag under a title. The unit is empty for text.
type column struct{ key, title, unit string }

// metrics returns a column for each row of the table of metrics that keep accepts.
func metrics(keep func(*metric.Metric) bool) (columns []column) {
	units := map[metric.Unit]string{
		metric.Ratio: ratio, metric.Score: "none", metric.BitRate: bitRate, metric.Milliseconds: milliseconds, metric.Seconds: "s", metric.Decibels: decibels,
	}
	for _, m := range metric.Table {
		if keep(m) {
			columns = append(columns, column{m.InfluxField(), m.Title(), cmp.Or(units[m.Unit], plain)})
		}
	}
	return columns
}

// list shows the points of a scope as rows.
func list(title string, s scope, columns ...column) *table.PanelBuilder {
	panel := table.NewPanelBuilder().Title(title).Datasource(source()).Span(full).Height(panelHeight).
		WithTransformation(dashboard.DataTransformerConfig{
			Id: "organize", Options: map[string]map[string]bool{"excludeByName": {"Time": true}},
		})
	var selected []string
	for _, c := range columns {
		selected = append(selected, fmt.Sprintf(`"%s" AS "%s"`, c.key, c.title))
		if c.unit != "" {
			panel.OverrideByName(c.title, []dashboard.DynamicConfigValue{{Id: "unit", Value: c.unit}})
		}
	}
	return panel.Targets(targets(query{text: fmt.Sprintf("SELECT %s %s", strings.Join(selected, ", "), s.from())}))
}

// fidelity heads every dashboard.
func fidelity() *table.PanelBuilder {
	colours := dashboard.NewValueMap()
	for verdict, colour := range map[string]string{"ok": "green", "degraded": "orange", "invalid": "red", "running": "blue"} {
		colours.Options[verdict] = dashboard.ValueMappingResult{Color: &colour}
	}
	return list("Fidelity", scope{measurement: "run"},
		column{"run", "Run", ""}, column{"scenario", "Scenario", ""}, column{"queues", "Queues", ""},
		column{"seed", "Seed", ""}, column{"verdict", "Verdict", ""},
		column{"lateness_p99_us", "Lateness p99", microseconds}, column{"unaccounted_packets", "Unaccounted", plain},
		column{"reasons", "Reasons", ""},
	).Height(4).Description("Whether the machine kept up with the scenario. The verdict comes when the run ends.").
		OverrideByName("Verdict", []dashboard.DynamicConfigValue{
			{Id: "mappings", Value: []*dashboard.ValueMap{colours}},
			{Id: "custom.cellOptions", Value: map[string]string{"type": "color-background"}},
		}).
		OverrideByName("Reasons", []dashboard.DynamicConfigValue{{Id: "custom.inspect", Value: true}})
}
