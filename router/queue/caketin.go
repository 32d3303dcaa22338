package queue

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

// A tinSpec is a tin's part of the link's rate, and the codepoints that it takes.
// The tin that lists none takes the rest.
type tinSpec struct {
	share float64
	dscp  []uint8
}

var tinLayouts = []string{"besteffort", "diffserv3", "diffserv4", "diffserv8"}

// tinSpecs returns Linux's tins for a layout, from the lowest precedence up.
func tinSpecs(layout string) []tinSpec {
	const (
		le, tos2, tos4, va                = 1, 2, 4, 44
		cs1, cs2, cs3, cs4, cs5, cs6, cs7 = 8, 16, 24, 32, 40, 48, 56
		af13, af23, af32, af43            = 14, 22, 28, 38
	)
	rest, bulk := tinSpec{share: 1}, tinSpec{1.0 / 16, []uint8{le, cs1}}
	interactive := []uint8{tos4, dscp.AF21, dscp.AF22, af23}
	streaming := []uint8{cs3, dscp.AF31, af32, dscp.AF33, dscp.AF41, dscp.AF42, af43}
	switch layout {
	case "diffserv3":
		return []tinSpec{rest, bulk, {0.25, []uint8{tos4, va, dscp.EF, cs6, cs7}}}
	case "diffserv4":
		video := append(append(interactive, cs2), streaming...)
		return []tinSpec{rest, bulk, {0.5, video}, {0.25, []uint8{cs4, cs5, va, dscp.EF, cs6, cs7}}}
	case "diffserv8":
		var tins []tinSpec
		share := 1.0
		for _, list := range [][]uint8{
			{le}, {tos2, cs1, dscp.AF11, dscp.AF12, af13}, nil, streaming, interactive, {cs2}, {cs4, cs5, va, dscp.EF}, {cs6, cs7},
		} {
			tins, share = append(tins, tinSpec{share, list}), share*7/8
		}
		return tins
	}
	return []tinSpec{rest}
}

// A tin has so many queues, in sets of cakeWays.
const cakeQueues, cakeWays = 1024, 8

// A cakeTin holds the flows of one traffic class.
type cakeTin struct {
	fqRound[cakeFlow]
	share float64

	// These follow from the link's rate.
	law            cobaltLaw
	quantum        float64
	secondsPerByte float64

	// clock is when the tin would have sent its packets at its share of the rate.
	clock   time.Duration
	packets int
	salt    uint64
	queues  []fqQueue[cakeFlow] // made at the first packet
	// bySource and byDestination count each host's bulk flows.
	bySource, byDestination map[uint32]int
}

type cakeFlow struct {
	fifo   FIFO
	cobalt cobaltState
	tin    *cakeTin
	flow   Flow
	// old is set once the flow has used up a quantum, and bulk once it has had packets since.
	old, bulk bool
	// shared marks a queue that also takes flows for which its set had no room.
	shared    bool
	idleSince time.Duration
	rank      int // in the heap of cake.busy
}

func (t *cakeTin) follow(linkRate float64, packetBytes int, target, interval, now time.Duration) {
	const slowest, leastQuantum, mostQuantum = 64, 300, 1514 // bytes a second, and bytes
	perSecond := max(linkRate*t.share/8, slowest)
	if t.clock > now && t.secondsPerByte > 0 {
		t.clock = now + time.Duration(float64(t.clock-now)/perSecond/t.secondsPerByte)
	}
	t.secondsPerByte = 1 / perSecond
	t.quantum = min(max(perSecond/4096, leastQuantum), mostQuantum)
	t.law = newCobaltLaw(target, interval, t.timeFor(packetBytes))
}

func (t *cakeTin) timeFor(bytes int) time.Duration {
	return time.Duration(float64(bytes) * t.secondsPerByte * float64(time.Second))
}

// charge moves the clock on. A tin that borrows beyond its share runs up no debt.
func (t *cakeTin) charge(bytes int, now time.Duration) {
	if d := t.timeFor(bytes); t.clock < now {
		t.clock += d
	} else {
		t.clock = max(t.clock, now+d)
	}
}

// queueOf gives a flow a queue of its own, unless all the queues of its set are in use.
func (t *cakeTin) queueOf(flow Flow, random *rand.Rand) *fqQueue[cakeFlow] {
	if t.queues == nil {
		t.queues, t.salt = make([]fqQueue[cakeFlow], cakeQueues), random.Uint64()
		t.bySource, t.byDestination = map[uint32]int{}, map[uint32]int{}
	}
	i := flow.key().bucket(t.salt, cakeQueues)
	home, set := &t.queues[i], t.queues[i-i%cakeWays:][:cakeWays]
	var free *fqQueue[cakeFlow]
	for k := range set {
		f := &set[k]
		if f.state.tin != nil && f.state.flow == flow {
			return f
		}
		if !f.listed && (free == nil || f.state.idleSince < free.state.idleSince) {
			free = f
		}
	}
	// A flow that may have packets in a shared queue stays there, or they would be overtaken.
	if free == nil || home.state.shared {
		home.state.shared = true
		return home
	}
	free.state = cakeFlow{tin: t, flow: flow}
	return free
}

// setBulk counts a flow for or against its two hosts.
func (t *cakeTin) setBulk(f *cakeFlow, bulk bool) {
	if f.bulk == bulk {
		return
	}
	f.bulk = bulk
	count := func(hosts map[uint32]int, host uint32) {
		switch {
		case bulk:
			hosts[host]++
		case hosts[host] > 1:
			hosts[host]--
		default:
			delete(hosts, host)
		}
	}
	count(t.bySource, f.flow.Src)
	count(t.byDestination, f.flow.Dst)
}
