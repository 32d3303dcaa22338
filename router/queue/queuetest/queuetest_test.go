package queuetest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/router/queue"
)

// faulty is drop-tail with one fault, or with none.
type faulty struct {
	fault string
	env   queue.Env
	fifo  queue.FIFO
	stack []*queue.Packet
	due   time.Duration
}

func (q *faulty) Enqueue(p *queue.Packet, _ time.Duration) {
	limit := q.env.Limit
	switch q.fault {
	case "ignores bytes":
		limit.Bytes = 0
	case "one packet too many":
		if limit.Packets > 0 {
			limit.Packets++
		}
	case "marks anything":
		p.ECN = queue.CE
	case "clears marks":
		p.ECN = queue.NotECT
	case "shrinks packets":
		p.Size--
	case "wide codepoint":
		p.DSCP = 64
	case "global generator":
		p.DSCP = uint8(rand.IntN(64))
	case "last in first out":
		if limit.Holds(len(q.stack)+1, mtu*(len(q.stack)+1)) {
			q.stack = append(q.stack, p)
			return
		}
	}
	if q.fifo.Fits(p, limit) && q.fault != "drops all" && q.fault != "last in first out" {
		q.fifo.Push(p)
		return
	}
	switch q.fault {
	case "drops silently":
	case "drops twice":
		q.env.Drop(p, queue.Overflow)
		q.env.Drop(p, queue.Overflow)
	case "bad reason":
		q.env.Drop(p, "too Full")
	default:
		q.env.Drop(p, queue.Overflow)
	}
}

func (q *faulty) Dequeue(now time.Duration) (*queue.Packet, time.Duration) {
	if n := len(q.stack); n > 0 {
		p := q.stack[n-1]
		q.stack = q.stack[:n-1]
		return p, 0
	}
	switch {
	case q.fault == "endless timer" && q.fifo.Len() == 0:
		return nil, now + time.Millisecond
	case q.fifo.Len() == 0, q.fault == "keeps the last" && q.fifo.Len() == 1:
		return nil, 0
	case q.fault == "sends twice":
		return q.fifo.Head(), 0
	case q.fault == "sends a copy":
		p := *q.fifo.Pop()
		return &p, 0
	case q.fault == "retries now" && now > 0:
		return nil, now
	case q.fault == "retries for ever":
		return nil, now + time.Second
	case q.fault == "paces" && now < q.due:
		return nil, q.due
	case q.fault == "trusts the rate" && q.env.Rate()*0 != 0:
		return nil, 0
	}
	q.due = now + time.Millisecond
	return q.fifo.Pop(), 0
}

func (q *faulty) Gauges(_ time.Duration, report func(string, float64)) {
	switch q.fault {
	case "bad gauge name":
		report("Drop rate", 0)
	case "infinite gauge":
		report("rate_bps", q.env.Rate())
	case "gauge that drops":
		if p := q.fifo.Pop(); p != nil {
			q.env.Drop(p, queue.Early)
		}
	}
}

// complaints has the words that each fault must draw, or none for a legal habit.
var complaints = map[string]string{
	"none":                "",
	"paces":               "",
	"endless timer":       "",
	"ignores bytes":       "limit is exceeded",
	"one packet too many": "limit is exceeded",
	"drops silently":      "neither sent nor dropped",
	"drops twice":         "left twice",
	"sends twice":         "left twice",
	"sends a copy":        "never arrived",
	"last in first out":   "reordered",
	"marks anything":      "only an ECN-capable packet may change",
	"clears marks":        "only an ECN-capable packet may change",
	"shrinks packets":     "read-only",
	"wide codepoint":      "six bits",
	"global generator":    "same seed",
	"bad reason":          "lower-case",
	"bad gauge name":      "gauge name",
	"infinite gauge":      "not finite",
	"gauge that drops":    "reading the gauges",
	"drops all":           "every packet was dropped",
	"keeps the last":      "does not drain",
	"retries now":         "not in the future",
	"retries for ever":    "does not drain",
	"trusts the rate":     "does not drain",
	"refuses":             "not built",
}

func init() {
	for fault := range complaints {
		queue.Register(queue.Kind{Name: fault, New: func(env queue.Env, _ queue.Args) (queue.Manager, error) {
			if fault == "refuses" {
				return nil, fmt.Errorf("no buffer suits")
			}
			return &faulty{fault: fault, env: env}, nil
		}})
	}
}

type recorder struct {
	testing.TB
	said string
}

func (r *recorder) Errorf(format string, args ...any) { r.said += fmt.Sprintf(format, args...) }

func TestConformNamesEachFault(t *testing.T) {
	for fault, want := range complaints {
		t.Run(fault, func(t *testing.T) {
			r := &recorder{TB: t}
			Conform(r, queue.Spec{Kind: fault}, Options{})
			if !strings.Contains(r.said, want) || (want == "") != (r.said == "") {
				t.Errorf("the suite said %q, want %q", r.said, want)
			}
		})
	}
}

func TestByClassStillRequiresOrderWithinAClass(t *testing.T) {
	err := check(queue.Spec{Kind: "last in first out"}, Options{ByClass: true})
	if err == nil || !strings.Contains(err.Error(), "reordered") {
		t.Errorf("got %v, want a reordering", err)
	}
}

func TestPrepareGetsTheManagerAndItsFlows(t *testing.T) {
	err := check(queue.Spec{Kind: "none"}, Options{Prepare: func(m queue.Manager, flows []queue.Flow) error {
		return fmt.Errorf("%T, flows %t", m, len(flows) > 0)
	}})
	if err == nil || !strings.Contains(err.Error(), "*queuetest.faulty, flows true") {
		t.Errorf("got %v", err)
	}
}
