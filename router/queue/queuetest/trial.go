package queuetest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"syscall"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
)

const (
	never            = time.Duration(math.MaxInt64)
	arrivalsPerTrial = 3000
	// patience is how often in a row a manager may put off sending.
	patience = 1_000_000
)

var errRefused = errors.New("the manager was not built")

type setting struct {
	seed       uint64
	limit      queue.Limit
	rate       float64
	readGauges bool
}

// A trial is one link with its traffic. It calls the manager as a router does.
type trial struct {
	ledger
	manager    queue.Manager
	gauger     queue.Gauger // nil unless the gauges are read
	rand       *rand.Rand
	rate       float64
	overhead   int
	codepoints []uint8
	flows      []queue.Flow
	sequence   []uint16 // by flow

	busyUntil, askAt time.Duration
	putOff           int
}

func runTrial(spec queue.Spec, o Options, s setting) ([]outcome, error) {
	t := newTrial(o, s)
	var err error
	t.manager, err = queue.New(spec, queue.Env{
		Limit: s.limit, MTU: mtu, Overhead: t.overhead,
		Rate: func() float64 { return t.rate },
		Rand: rand.New(rand.NewPCG(s.seed, 1)),
		Drop: t.drop,
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errRefused, err)
	}
	if s.readGauges {
		t.gauger, _ = t.manager.(queue.Gauger)
	}
	if o.Prepare != nil {
		if err := o.Prepare(t.manager, t.flows); err != nil {
			return nil, fmt.Errorf("preparing the manager: %w", err)
		}
	}
	for t.arrivals < arrivalsPerTrial && t.err == nil {
		t.phase()
		t.interlude()
	}
	t.serve(never - 1)
	if t.backlog.Packets > 0 {
		t.failf("the buffer does not drain: %d packets were neither sent nor dropped, and no retry is due", t.backlog.Packets)
	}
	if t.departures == 0 {
		t.failf("every packet was dropped")
	}
	return t.history, t.err
}

func newTrial(o Options, s setting) *trial {
	t := &trial{
		ledger: ledger{limit: s.limit, byClass: o.ByClass, lastSent: map[stream]int{}},
		rand:   rand.New(rand.NewPCG(s.seed, 2)),
		rate:   s.rate, codepoints: o.Codepoints, askAt: never,
	}
	t.overhead = pick(t.rand, 0, 8, 38)
	if len(t.codepoints) == 0 {
		t.codepoints = []uint8{
			dscp.Default, dscp.High, dscp.HighOut, dscp.Low, dscp.LowOut, dscp.Premium, dscp.Plus, dscp.Minus,
			dscp.Reserved, dscp.ReservedOut, dscp.FromHint(1), dscp.FromHint(6), dscp.FromHint(15),
		}
	}
	for i := range pick(t.rand, 1, 4, 12, 60) {
		t.flows = append(t.flows, queue.Flow{
			Src: 0xc6120001, Dst: 0xc6120101 + uint32(i%3), SrcPort: 40000, DstPort: 5000 + uint16(i),
			Protocol: pick[uint8](t.rand, syscall.IPPROTO_UDP, syscall.IPPROTO_UDP, syscall.IPPROTO_TCP),
		})
		t.sequence = append(t.sequence, math.MaxUint16-uint16(t.rand.IntN(200)))
	}
	return t
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// phase offers a run of packets at one load, from a trickle to a burst in one instant.
func (t *trial) phase() {
	load := pick(t.rand, 0.3, 0.95, 1.2, 2, 10, math.Inf(1))
	smallest := pick(t.rand, 40, 40, mtu)
	largest := max(smallest, pick(t.rand, 100, mtu, mtu))
	codepoints := t.codepoints
	if t.rand.IntN(3) == 0 {
		codepoints = []uint8{pick(t.rand, codepoints...)}
	}
	for range 1 + t.rand.IntN(600) {
		size := smallest + t.rand.IntN(largest-smallest+1)
		gap := t.rand.ExpFloat64() * float64(8*size) / min(t.rate, 1e9) / load
		t.advance(time.Duration(gap * float64(time.Second)))
		t.offer(size, pick(t.rand, codepoints...))
	}
}

// interlude may leave the link alone for a while, or change its rate.
func (t *trial) interlude() {
	t.advance(pick(t.rand, 0, 0, 0, 20*time.Millisecond, time.Second, 10*time.Hour))
	if t.rand.IntN(3) == 0 {
		t.rate = pick(t.rand, 25e3, 200e3, 2e6, 100e6, math.Inf(1))
		t.wake()
	}
}

func (t *trial) offer(size int, codepoint uint8) {
	if t.err != nil {
		return
	}
	i := t.rand.IntN(len(t.flows))
	p := queue.Packet{Size: size, DSCP: codepoint, Flow: t.flows[i]}
	p.ECN = pick(t.rand, queue.NotECT, queue.NotECT, queue.NotECT, queue.ECT0, queue.ECT0, queue.ECT1, queue.CE)
	if p.Flow.Protocol == syscall.IPPROTO_UDP {
		// An RTP header, now and then after a loss upstream, or cut short.
		t.sequence[i] += pick[uint16](t.rand, 1, 1, 1, 1, 1, 1, 1, 2)
		header := [12]byte{0x80}
		binary.BigEndian.PutUint16(header[2:], t.sequence[i])
		p.Payload = header[:pick(t.rand, 12, 12, 12, 12, 12, 12, 2, 0)]
	}
	t.manager.Enqueue(t.arrive(p), t.now)
	t.checkLimit()
	t.wake()
}

// wake has the manager asked as soon as the transmitter is free.
func (t *trial) wake() {
	t.askAt = max(t.now, t.busyUntil)
	t.serve(t.now)
}

func (t *trial) advance(d time.Duration) {
	until := t.now + d
	t.serve(until)
	t.now = until
	if t.gauger != nil && (t.arrivals%32 == 0 || d >= time.Second) {
		t.gauger.Gauges(t.now, t.checkGauge)
	}
}

func (t *trial) checkGauge(name string, value float64) {
	if name == "" || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" {
		t.failf("the gauge name %q is not made of lower-case letters, digits and underscores", name)
	}
	if math.IsNaN(value) || math.IsInf(value, 0) {
		t.failf("the gauge %s is %v, which is not finite", name, value)
	}
}

// serve runs the transmitter up to and including until.
func (t *trial) serve(until time.Duration) {
	for t.askAt <= until && t.err == nil {
		t.now = t.askAt
		p, retry := t.manager.Dequeue(t.now)
		switch {
		case p != nil:
			t.depart(p)
			t.busyUntil = t.now + time.Duration(float64(8*(p.Size+t.overhead))/t.rate*float64(time.Second))
			t.askAt, t.putOff = t.busyUntil, 0
		case retry == 0:
			t.askAt, t.putOff = never, 0
		case retry <= t.now:
			t.failf("the retry time %v is not in the future", retry)
		case t.backlog.Packets == 0 && t.putOff > 100:
			// A timer that runs for ever on an empty buffer is legal, and must not hang the trial.
			t.askAt, t.putOff = never, 0
		default:
			t.askAt = retry
			if t.putOff++; t.putOff > patience {
				t.failf("the buffer does not drain: %d retries in a row sent nothing", patience)
			}
		}
		t.checkLimit()
	}
}
