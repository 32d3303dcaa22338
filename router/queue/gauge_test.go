package queue

import (
	"math"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func (r *rig) gauges() map[string]float64 {
	values := map[string]float64{}
	r.Manager.(Gauger).Gauges(r.now, func(name string, value float64) { values[name] = value })
	return values
}

// Each manager gets 11 packets at once, and is read 50 ms later.
func TestGauges(t *testing.T) {
	instant := settings{"w_q": 1, "ecn": 1}
	eager := specOf("pi", settings{"q_ref": 1, "a": 0.002, "b": 0.001, "frequency": 100})
	for _, c := range []struct {
		spec Spec
		want map[string]float64
	}{
		{specOf("red", instant), map[string]float64{"average_packets": 10, "probability": 0.05}},
		{specOf("spred", instant), map[string]float64{"average_packets": 10, "probability": 0.05}},
		{specOf("rio", instant), map[string]float64{"in_average_packets": 0, "out_average_packets": 10}},
		{specOf("diffred", instant), map[string]float64{"average_packets": 10, "foreground_average_packets": 0, "plus_share": 0.5}},
		{eager, map[string]float64{"probability": 0.021 + 4*0.01}},
		{tsqOver(eager), map[string]float64{"probability": 0.021 + 4*0.01}},
		{specOf("blue", settings{"threshold": 3, "ecn": 1}), map[string]float64{"probability": 0.0025}},
		{Spec{Kind: "codel"}, map[string]float64{"delay_ms": 50, "count": 0}},
		{Spec{Kind: "fq_codel"}, map[string]float64{"busy_queues": 1, "dropping_queues": 0}},
		{Spec{Kind: "dualpi2"}, map[string]float64{
			"classic_probability": 0.14175 * 0.14175, "coupled_probability": 2 * 0.14175, "classic_delay_ms": 50, "l4s_delay_ms": 0,
		}},
		{Spec{Kind: "intserv"}, map[string]float64{"best_effort_packets": 11, "guaranteed_packets": 0, "guaranteed_bps": 0}},
		{treeOf("wfq", Class{DSCP: []uint8{dscp.EF}}, Class{Queue: Spec{Kind: "codel"}}), map[string]float64{"class2_delay_ms": 50}},
	} {
		r := newRig(t, c.spec, Limit{})
		r.offerMany(11, Packet{ECN: ECT0})
		r.now = 50 * milli
		got := r.gauges()
		for name, want := range c.want {
			if value, ok := got[name]; !ok || math.Abs(value-want) > 1e-9 {
				t.Errorf("%s has the gauges %v, want %s = %g", c.spec.Kind, got, name, want)
			}
		}
	}
}

func TestREDGaugeFallsOnAnIdleLink(t *testing.T) {
	r := newRig(t, Spec{Kind: "red"}, Limit{})
	lawOf[*red](r).avg.value = 10
	r.take()
	r.now = time.Second
	wantNear(t, "the average", r.gauges()["average_packets"], 10*math.Pow(0.998, 1000), 1e-9)
}
