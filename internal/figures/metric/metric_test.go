package metric

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
)

// distinct gives every number below v a value of its own.
func distinct(v reflect.Value, next *int64) {
	switch *next++; v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		distinct(v.Elem(), next)
	case reflect.Struct:
		for i := range v.NumField() {
			distinct(v.Field(i), next)
		}
	case reflect.Float64:
		v.SetFloat(float64(*next))
	case reflect.Int64, reflect.Int:
		v.SetInt(*next)
	}
}

func readsItsKey[S figures.Flow | figures.Video | figures.Link | figures.Summary](t *testing.T, key string, read func(*S) float64) {
	if read == nil {
		return
	}
	subject := new(S)
	distinct(reflect.ValueOf(subject).Elem(), new(int64))
	data, err := json.Marshal(subject)
	for part := range strings.SplitSeq(key, ".") {
		var fields map[string]json.RawMessage
		if err == nil {
			err = json.Unmarshal(data, &fields)
		}
		data = fields[part]
	}
	var want float64
	if err == nil {
		err = json.Unmarshal(data, &want)
	}
	if got := read(subject); err != nil || got != want {
		t.Errorf("%s of %T is %v, and summary.json has %v (%v)", key, subject, got, want, err)
	}
}

func TestEachRowReadsTheFigureThatItsKeyNames(t *testing.T) {
	for _, m := range Table {
		if m.Key != "drops" && m.Key != "drop_rate" { // these add up a map
			readsItsKey(t, m.Key, m.Flow)
			readsItsKey(t, m.Key, m.Video)
			readsItsKey(t, m.Key, m.Link)
			readsItsKey(t, m.Key, m.Run)
		}
	}
}

func TestFlowsCombine(t *testing.T) {
	s := &figures.Summary{
		Groups: []figures.Group{{Name: "g", ThroughputBps: 800}, {Name: "other", ThroughputBps: 5}},
		Flows: []figures.Flow{
			{Group: "g", ThroughputBps: 700, Bytes: 100, Sent: new(int64(10)), Received: new(int64(5)), Loss: new(0.5),
				DelayMs: &figures.Delay{Mean: 80, P99: 90}, CompletionMs: &figures.Delay{P50: 7}},
			{Group: "g", ThroughputBps: 700, Bytes: 300, Sent: new(int64(15)), Received: new(int64(15)), Loss: new(0.0),
				DelayMs: &figures.Delay{Mean: 40, P99: 50}, CompletionMs: &figures.Delay{P50: 9}},
			{Group: "other", ThroughputBps: 5, Bytes: 1},
		},
	}
	for _, c := range []struct {
		key   string
		flows int
		want  float64
	}{
		{"throughput_bps", 2, 800}, {"throughput_bps", 1, 200}, {"throughput_bps", 3, math.NaN()},
		{"sent", 3, 25}, {"loss", 3, 0.2}, {"delay_ms.mean", 3, 50}, {"delay_ms.p99", 3, 90},
		{"completion_ms.p50", 1, 7}, {"completion_ms.p50", 2, math.NaN()}, {"rtt_ms", 3, math.NaN()},
	} {
		if got := Find(c.key).Of(s, Subject{Flows: s.Flows[:c.flows]}); got != c.want && (!math.IsNaN(got) || !math.IsNaN(c.want)) {
			t.Errorf("%s of %d flows is %v, want %v", c.key, c.flows, got, c.want)
		}
	}
}
