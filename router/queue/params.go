package queue

import (
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func numberParam(name string, t Type, def, lo, hi float64, help string) Param {
	return Param{Name: name, Help: help, Type: t, Default: Value{Number: def}, Min: lo, Max: hi}
}

func durationParam(name string, def, lo, hi time.Duration, help string) Param {
	return numberParam(name, Duration, def.Seconds(), lo.Seconds(), hi.Seconds(), help)
}

func boolParam(name string, def bool, help string) Param {
	p := Param{Name: name, Help: help, Type: Bool}
	if def {
		p.Default.Number = 1
	}
	return p
}

// choiceParam defaults to choices[def].
func choiceParam(name string, choices []string, def int, help string) Param {
	return Param{Name: name, Help: help, Type: Choice, Choices: choices, Default: Value{Text: choices[def]}}
}

func codepointsParam(name, help string, def ...float64) Param {
	return Param{Name: name, Help: help, Type: Codepoints, Default: Value{List: def}}
}

func ecnParam(def bool) Param {
	return boolParam("ecn", def, "mark ECN-capable packets in place of an early drop")
}

func protectParam() Param {
	return codepointsParam("protect", "the codepoints that may push others out", dscp.High, dscp.Premium)
}

// codepoints is the number of values that a DSCP can take.
const codepoints = 64

// A codepointSet has one bit for each DSCP.
type codepointSet uint64

func (a Args) codepointSet(name string) (s codepointSet) {
	for _, d := range a[name].List {
		s |= 1 << uint8(d)
	}
	return s
}

func (s codepointSet) has(p *Packet) bool { return s>>p.DSCP&1 != 0 }
