package queue

import (
	"math"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
)

func TestNewRefusesWithTheRemedy(t *testing.T) {
	list := func(kind, name string, x ...float64) Spec { return Spec{Kind: kind, Args: Args{name: {List: x}}} }
	one := []uint8{1}
	for want, spec := range map[string]Spec{
		`unknown queue "rde": choose one of ared, blue, cake,`:           {Kind: "rde"},
		`red has no parameter "minth": choose from min_th, max_th,`:      specOf("red", settings{"minth": 1}),
		`droptail has no parameter "ecn": it takes none`:                 specOf("droptail", settings{"ecn": 1}),
		"red: max_p: 1.5 is out of range: give a value from 0 to 1":      specOf("red", settings{"max_p": 1.5}),
		"w_q: 0 is out of range":                                         specOf("red", settings{"w_q": 0}),
		"give a finite number":                                           specOf("red", settings{"min_th": math.NaN()}),
		"target: 0s is out of range: give a value from 1µs to 1m0s":      specOf("codel", settings{"target": 0}),
		"quantum: 1B is out of range":                                    specOf("fq_codel", settings{"quantum": 1}),
		"flows: 2.5 has a fraction":                                      specOf("fq_codel", settings{"flows": 2.5}),
		"min_th (20) must be below max_th (15)":                          specOf("red", settings{"min_th": 20}),
		"in_min_th (80) must be below in_max_th (70)":                    specOf("rio", settings{"in_min_th": 80}),
		"max_th needs a min_th below it":                                 specOf("ared", settings{"max_th": 20}),
		"raise a or lower b":                                             specOf("pi", settings{"b": 0.1}),
		"protect: 64 is out of range: give a value from 0 to 63":         list("spred", "protect", 10, 64),
		"plus and minus share":                                           list("diffred", "plus", 30),
		"protect and out share":                                          {Kind: "spred", Args: Args{"rio": {Number: 1}, "out": {List: []float64{10}}}},
		"the first is 1":                                                 list("plop", "profile", 0, 1),
		"such as [1, 0]":                                                 list("oplp", "profile"),
		"profile: 2 is out of range":                                     list("plop", "profile", 1, 2),
		"codel has no single drop probability to raise: choose one of a": tsqOver(Spec{Kind: "codel"}),
		"choose one of ared, blue, pi, pie, red":                         tsqOver(Spec{Kind: "spred"}),
		"tsq has no single drop probability":                             tsqOver(Spec{Kind: "tsq"}),
		"tsq: base: pi: a: -1 is out of range":                           tsqOver(specOf("pi", settings{"a": -1})),
		"base: no queue is given":                                        {Kind: "tsq", Args: Args{"base": {}}},
		"classes is empty":                                               treeOf("wfq"),
		"classes 1 and 2 both take all other":                            treeOf("wfq", Class{}, Class{}),
		"classes 1 and 2 both list dscp 1":                               treeOf("wfq", Class{DSCP: one}, Class{DSCP: one}),
		"class 1: weight: -1 is out of range":                            treeOf("wfq", Class{Weight: -1}),
		"class 1: dscp 64 is out of range":                               treeOf("wfq", Class{DSCP: []uint8{64}}),
		`class 1: unknown queue "x"`:                                     treeOf("priority", Class{Queue: Spec{Kind: "x"}}),
		"need a buffer of 21pkt but have 20pkt":                          treeOf("priority", Class{DSCP: one, Limit: Limit{Packets: 20}}, Class{}),
		"give both in the same unit":                                     treeOf("priority", Class{Limit: Limit{Bytes: 5000}}),
	} {
		_, err := New(spec, new(rig).env(Limit{Packets: 20}))
		if !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}

func TestChoicesAndOpenRanges(t *testing.T) {
	choice := Param{Type: Choice, Choices: []string{"head", "tail"}}
	if err := choice.check(Value{Text: "tail"}); err != nil {
		t.Error(err)
	}
	if err := choice.check(Value{Text: "middle"}); err == nil || !strings.Contains(err.Error(), "choose one of head, tail") {
		t.Errorf("got %v", err)
	}
	if err := (Param{}).check(Value{Number: -1}); err == nil || !strings.Contains(err.Error(), "give 0 or more") {
		t.Errorf("got %v", err)
	}
}

// A scenario that spells out the defaults must load.
func TestDefaultsAreValidAndExplained(t *testing.T) {
	for _, kind := range Kinds() {
		spec := Spec{Kind: kind.Name, Args: Args{}}
		for _, p := range kind.Params {
			if spec.Args[p.Name] = p.Default; p.Help == "" {
				t.Errorf("%s: %s has no help", kind.Name, p.Name)
			}
		}
		if _, err := New(spec, new(rig).env(Limit{Bytes: 10240})); err != nil {
			t.Error(err)
		}
	}
}
