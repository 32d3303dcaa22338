package queue_test

import (
	"slices"
	"testing"

	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/router/queue/queuetest"
)

func conformOptions(kind string) queuetest.Options {
	return queuetest.Options{ByClass: slices.Contains([]string{"tsq", "priority", "wfq", "dualpi2", "cake"}, kind)}
}

func TestEveryKindConforms(t *testing.T) {
	for _, kind := range queue.Kinds() {
		t.Run(kind.Name, func(t *testing.T) {
			queuetest.Conform(t, queue.Spec{Kind: kind.Name}, conformOptions(kind.Name))
		})
	}
}

func TestEveryKindConformsWithECNSwitched(t *testing.T) {
	for _, kind := range queue.Kinds() {
		for _, p := range kind.Params {
			if p.Name == "ecn" {
				t.Run(kind.Name, func(t *testing.T) {
					queuetest.Conform(t, tuned(kind.Name, numbers{"ecn": 1 - p.Default.Number}), conformOptions(kind.Name))
				})
			}
		}
	}
}

type numbers map[string]float64

func tuned(kind string, n numbers) queue.Spec {
	spec := queue.Spec{Kind: kind, Args: queue.Args{}}
	for name, x := range n {
		spec.Args[name] = queue.Value{Number: x}
	}
	return spec
}

func over(base queue.Spec) queue.Spec {
	return queue.Spec{Kind: "tsq", Args: queue.Args{"base": {Queue: &base}}}
}

func tree(kind string, classes ...queue.Class) queue.Spec {
	return queue.Spec{Kind: kind, Args: queue.Args{"classes": {Classes: classes}}}
}

func TestVariantsConform(t *testing.T) {
	eagerPI := tuned("pi", numbers{"q_ref": 5, "a": 0.002, "b": 0.0015, "ecn": 1})
	long := queue.Args{"profile": {List: []float64{1, 0, 0.5}}, "flows": {Number: 2}}
	for name, spec := range map[string]queue.Spec{
		"red without memory":   tuned("red", numbers{"w_q": 1, "max_p": 1}),
		"spred with rio":       tuned("spred", numbers{"rio": 1, "ecn": 1}),
		"eager pi":             eagerPI,
		"eager blue":           tuned("blue", numbers{"increment": 0.1, "decrement": 0.05, "freeze_time": 0.001, "threshold": 10}),
		"tsq over pi":          over(eagerPI),
		"tsq over red":         over(queue.Spec{Kind: "red"}),
		"tsq over blue":        over(queue.Spec{Kind: "blue"}),
		"tsq over pie":         over(queue.Spec{Kind: "pie"}),
		"small plop":           {Kind: "plop", Args: long},
		"small oplp":           {Kind: "oplp", Args: long},
		"crowded fq_codel":     tuned("fq_codel", numbers{"flows": 3, "quantum": 64, "ce_threshold": 0.001}),
		"marking step red":     tuned("red", numbers{"min_th": 4, "max_th": 4, "w_q": 1, "ecn": 1, "hard_drop": 0, "gentle": 1}),
		"crowded fq_pie":       tuned("fq_pie", numbers{"flows": 3, "quantum": 64, "max_burst": 0}),
		"cake with eight tins": {Kind: "cake", Args: queue.Args{"tins": {Text: "diffserv8"}}},
		"step dualpi2":         tuned("dualpi2", numbers{"range": 0, "coupling": 0.5}),
		"link-sharing tree": tree("priority",
			queue.Class{DSCP: []uint8{dscp.Premium}, Limit: queue.Limit{Packets: 4}},
			queue.Class{Queue: tree("wfq",
				queue.Class{DSCP: []uint8{dscp.High, dscp.Low}, Weight: 5, Queue: queue.Spec{Kind: "spred"}},
				queue.Class{DSCP: []uint8{dscp.Default}, Queue: queue.Spec{Kind: "fq_codel"}},
				queue.Class{Weight: 0.5, Queue: over(eagerPI)},
			)},
		),
	} {
		t.Run(name, func(t *testing.T) { queuetest.Conform(t, spec, conformOptions(spec.Kind)) })
	}
}
