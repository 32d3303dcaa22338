package queue

import (
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func init() {
	Register(Kind{
		Name:    "plop",
		Summary: "Predictive Loss Pattern: spares a foreground flow that has just lost a packet, at another's cost",
		Params:  plopParams(),
		New: func(env Env, args Args) (Manager, error) {
			return newPLoP(env, args, func(profile dropProfile, flows int) lossMemory {
				return &plopMemory{profile: profile, flows: newFlowTable[profileIndex](flows)}
			})
		},
	})
}

// forceFailure is the drop of a survivor for which no replacement was found.
const forceFailure Reason = "force_failure"

const longestProfile = 64

func plopParams() []Param {
	return []Param{
		codepointsParam("foreground", "the codepoints of the flows whose losses are spread", dscp.Plus, dscp.Minus),
		{
			Name: "profile", Type: Numbers, Max: 1, Default: Value{List: []float64{1, 0}},
			Help: "drop probabilities for a flow's first loss, which is 1, and for the packets at risk after it",
		},
		numberParam("flows", Integer, 1024, 1, 65536, "size of the flow table"),
	}
}

// plop is section IV of Sanneck and Zander. With another memory it is oplp.
type plop struct {
	env        Env
	foreground codepointSet
	memory     lossMemory
	fifo       FIFO
	// candidates are the queued foreground packets that are not survivors.
	// Each faces one experiment at most.
	candidates sublist
}

// A lossMemory is what is known of the foreground flows' losses.
type lossMemory interface {
	// arrived is told of each foreground packet first.
	arrived(p *Packet)
	// experiment reports whether p is to be dropped, and records the outcome.
	experiment(p *Packet, env *Env) bool
	// overruled records that p is dropped although it survived its experiment.
	overruled(p *Packet)
}

func newPLoP(env Env, args Args, memory func(profile dropProfile, flows int) lossMemory) (Manager, error) {
	profile := args["profile"].List
	if len(profile) == 0 || len(profile) > longestProfile || profile[0] != 1 {
		return nil, fmt.Errorf("profile: give up to %d probabilities of which the first is 1, such as [1, 0]", longestProfile)
	}
	return &plop{env: env, foreground: args.codepointSet("foreground"), memory: memory(profile, args.Int("flows"))}, nil
}

func (q *plop) Enqueue(p *Packet, _ time.Duration) {
	if !q.foreground.has(p) {
		if q.env.room(p, q.fifo.backlog()) {
			q.fifo.Push(p)
		}
		return
	}
	q.memory.arrived(p)
	switch {
	case q.fifo.Fits(p, q.env.Limit):
		q.fifo.Push(p)
		q.candidates.push(p)
	case q.memory.experiment(p, &q.env):
		q.env.Drop(p, Overflow)
	case q.forceDrop(p):
		q.fifo.Push(p)
	default:
		q.memory.overruled(p)
		q.env.Drop(p, forceFailure)
	}
}

// forceDrop searches from the head for packets of other flows to drop in a
// survivor's place, while those left could still make room. It reports whether
// the survivor fits.
func (q *plop) forceDrop(survivor *Packet) bool {
	staying := Backlog{Packets: q.fifo.len - q.candidates.len, Bytes: q.fifo.bytes - q.candidates.bytes}
	var before *Packet
	for next := q.candidates.head; !q.fifo.Fits(survivor, q.env.Limit); {
		if !staying.Fits(survivor, q.env.Limit) {
			return false
		}
		p := next
		next = p.later
		if p.Flow == survivor.Flow {
			before = p
		} else if q.candidates.remove(before, p); q.memory.experiment(p, &q.env) {
			q.fifo.Remove(p)
			q.env.Drop(p, PushOut)
			continue
		}
		staying.Packets++
		staying.Bytes += p.Size
	}
	return true
}

func (q *plop) Dequeue(time.Duration) (*Packet, time.Duration) {
	p := q.fifo.Pop()
	q.candidates.forget(p)
	return p, 0
}

// A dropProfile holds the probabilities for a flow's successive experiments.
type dropProfile []float64

// A profileIndex is a flow's place in the profile, which repeats.
type profileIndex int

func (i *profileIndex) experiment(profile dropProfile, env *Env) bool {
	drop := env.chance(profile[*i])
	*i = (*i + 1) % profileIndex(len(profile))
	return drop
}

// restart puts the flow where its first loss would.
func (i *profileIndex) restart(profile dropProfile) { *i = 1 % profileIndex(len(profile)) }

// plopMemory knows only the flows that have faced an experiment.
type plopMemory struct {
	profile dropProfile
	flows   flowTable[profileIndex]
}

func (m *plopMemory) arrived(*Packet) {}

func (m *plopMemory) experiment(p *Packet, env *Env) bool {
	return m.flows.get(p.Flow).experiment(m.profile, env)
}

func (m *plopMemory) overruled(p *Packet) { m.flows.get(p.Flow).restart(m.profile) }
