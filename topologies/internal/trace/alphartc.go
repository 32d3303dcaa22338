package trace

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

const alphaRTCExample = `{"uplink": {"trace_pattern": [{"duration": 200, "capacity": 1500}]}}`

// An alphaStep is in milliseconds and kbit/s, and its loss is a fraction.
// A [json.Number] also takes a number in quotes.
type alphaStep struct{ Duration, Capacity, RTT, Loss, Jitter json.Number }

// An alphaReader walks the JSON by tokens, so that it knows each step's line.
type alphaReader struct {
	*json.Decoder
	src    *doc.Source
	trace  plan.Trace
	jitter bool
}

// parseAlphaRTC reads the steps of uplink.trace_pattern.
func parseAlphaRTC(src *doc.Source) (Recording, error) {
	r := alphaReader{Decoder: json.NewDecoder(strings.NewReader(src.Text)), src: src}
	// Checking the syntax first gives its errors an offset in the whole file.
	var whole struct {
		Downlink struct {
			Pattern []struct{} `json:"trace_pattern"`
		}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(src.Text), &whole)); ok {
		return Recording{}, src.PosAt(int(syntax.Offset)-1).Errorf("this is not valid JSON (%v): write something like %s", syntax, alphaRTCExample)
	}
	if !r.enter("uplink") || !r.enter("trace_pattern") || !r.opens('[') || !r.More() {
		return Recording{}, doc.Pos{Source: src}.Errorf("this JSON has no steps in uplink.trace_pattern, where AlphaRTC's traces have them: write something like %s", alphaRTCExample)
	}
	for r.More() {
		if err := r.step(); err != nil {
			return Recording{}, err
		}
	}
	var remarks []string
	if r.jitter {
		remarks = append(remarks, "its jitter is not used: set the link's")
	}
	if len(whole.Downlink.Pattern) > 0 {
		remarks = append(remarks, "its downlink is not used")
	}
	trace, err := stepTrace(src, r.trace)
	return Recording{trace, remarks}, err
}

func (r *alphaReader) opens(bracket json.Delim) bool {
	token, err := r.Token()
	return err == nil && token == bracket
}

// enter goes into an object, up to the value of a key.
func (r *alphaReader) enter(key string) bool {
	for inside := r.opens('{'); inside && r.More(); inside = r.Decode(new(json.RawMessage)) == nil {
		if token, err := r.Token(); err == nil && token == key {
			return true
		}
	}
	return false
}

func (r *alphaReader) step() error {
	rest := r.src.Text[r.InputOffset():]
	offset := len(r.src.Text) - len(strings.TrimLeft(rest, ", \t\n"))
	var s alphaStep
	if r.Decode(&s) != nil || s.Duration == "" || s.Capacity == "" {
		return r.src.PosAt(offset).Errorf(`a step needs the numbers "duration", in ms, and "capacity", in kbit/s: write something like {"duration": 200, "capacity": 1500}`)
	}
	var err error
	number := func(key string, n json.Number, unit, most float64) float64 {
		v, _ := n.Float64() // zero if it is missing, and infinite if it is too large
		if v < 0 || v*unit > most {
			err = r.src.PosAt(offset).Errorf("a %s of %.40s is out of range: write 0 to %.0f", key, n, most/unit)
		}
		return v * unit
	}
	t := &r.trace
	step := plan.Step{At: t.Period}
	if len(t.Steps) > 0 {
		step.Delay = t.Steps[len(t.Steps)-1].Delay
	}
	length := time.Duration(math.Round(number("duration", s.Duration, 1e6, float64(maxTime-t.Period))))
	step.Rate, step.Loss = number("capacity", s.Capacity, 1e3, maxRate), number("loss", s.Loss, 1, 1)
	if s.RTT != "" {
		step.Delay = time.Duration(number("rtt", s.RTT, 1e6, float64(2*maxDelay)) / 2)
		for i := 0; !t.HasDelay && i < len(t.Steps); i++ {
			t.Steps[i].Delay = step.Delay
		}
		t.HasDelay = true
	}
	t.HasLoss = t.HasLoss || step.Loss > 0
	r.jitter = number("jitter", s.Jitter, 1, math.MaxInt32) > 0 || r.jitter
	if len(t.Steps) == maxSteps {
		return r.src.PosAt(offset).Errorf("the trace has more than the limit of %d steps: cut it, since it repeats", maxSteps)
	}
	if length > 0 {
		t.Steps, t.Period = append(t.Steps, step), t.Period+length
	}
	return err
}
