package queue

import (
	"errors"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue/internal/intserv"
)

func init() {
	Register(Kind{
		Name:    "intserv",
		Summary: "a queue for each flow, with guaranteed and controlled-load reservations",
		Params: []Param{
			{Name: "partitions", Type: Numbers, Default: Value{List: []float64{250, 500, 1000}},
				Help: "proportions of the buffer for guaranteed, controlled-load and best-effort flows"},
			{Name: "mu", Type: Probability, Default: Value{Number: 0.9}, Min: 0.001, Max: 1,
				Help: "share of the link's rate up to which flows are admitted"},
			{Name: "cl_drop", Type: Choice, Default: Value{Text: "sp+"}, Choices: []string{"sp+", "tail"},
				Help: "what a full controlled-load partition does"},
			{Name: "trust_marks", Type: Bool,
				Help: "push out by the mark from upstream alone, even from a conforming flow"},
			{Name: "alpha", Type: Number, Default: Value{Number: 1}, Min: 0.001, Max: 1000,
				Help: "a best-effort queue may grow to this multiple of the free room"},
			{Name: "be_weight", Type: Number, Default: Value{Number: 1}, Min: 0.001, Max: 1000,
				Help: "weight of best effort in what reservations leave"},
			{Name: "out_weight", Type: Number, Default: Value{Number: 1}, Min: 0.001, Max: 1000,
				Help: "weight of out-of-profile packets in what reservations leave"},
			{Name: "interval", Type: Duration, Default: Value{Number: 0.001}, Min: 1e-6, Max: 3600,
				Help: "time over which a controlled-load flow's arrivals are summed"},
			{Name: "window", Type: Bytes, Default: Value{Number: 12500}, Min: 1, Max: 1e12,
				Help: "traffic after which a flow's effective bandwidth is estimated anew"},
			{Name: "max_window", Type: Duration, Default: Value{Number: 1}, Min: 1e-6, Max: 3600,
				Help: "longest time between two estimates"},
			{Name: "epsilon", Type: Probability, Default: Value{Number: 0.001}, Min: 1e-12, Max: 1,
				Help: "loss ratio that the effective bandwidth is worked out for"},
		},
		New: newIntServ,
	})
}

// intServ adapts [intserv.Node], which knows packets by their IDs.
type intServ struct {
	*intserv.Node
	packets []*Packet
}

func newIntServ(env Env, args Args) (Manager, error) {
	shares := args["partitions"].List
	if len(shares) != 3 || shares[0]+shares[1]+shares[2] <= 0 {
		return nil, errors.New("partitions needs three numbers, not all zero, for guaranteed, controlled-load and best-effort flows: write [250, 500, 1000]")
	}
	if args.Duration("max_window") < args.Duration("interval") {
		return nil, errors.New("max_window is shorter than interval: a window must hold at least one interval")
	}
	reasons := [...]Reason{intserv.NoRoom: Overflow, intserv.OverThreshold: "threshold", intserv.PushedOut: PushOut}
	q := &intServ{}
	cfg := intserv.Config{
		TailDrop: args["cl_drop"].Text == "tail", TrustMarks: args.Bool("trust_marks"),
		Alpha: args.Float("alpha"), Mu: args.Float("mu"),
		BestEffortWeight: args.Float("be_weight"), OutWeight: args.Float("out_weight"),
		Estimate: intserv.Estimation{
			Interval: args.Duration("interval"), WindowBits: 8 * args.Float("window"),
			MaxWindow: args.Duration("max_window"), Loss: args.Float("epsilon"),
		},
		MTU: env.MTU, Overhead: env.Overhead, Rate: env.Rate, Rand: env.Rand,
		Drop: func(id int32, why intserv.Fate) { env.Drop(q.packets[id], reasons[why]) },
	}
	cfg.Guaranteed, cfg.ControlledLoad, cfg.BestEffort = intserv.Split(
		intserv.Room{Packets: env.Limit.Packets, Bytes: env.Limit.Bytes}, env.MTU, [3]float64(shares))
	q.Node = intserv.New(cfg)
	return q, nil
}

func (q *intServ) Enqueue(p *Packet, now time.Duration) {
	for int(p.ID) >= len(q.packets) {
		q.packets = append(q.packets, nil)
	}
	q.packets[p.ID] = p
	q.Node.Enqueue(intserv.Packet{
		ID: p.ID, Size: p.Size, Marked: p.DSCP == dscp.ReservedOut, Src: p.Flow.Src, SrcPort: p.Flow.SrcPort,
		To: reserve.Key{Dst: p.Flow.Dst, Port: p.Flow.DstPort, Protocol: p.Flow.Protocol},
	}, now)
}

func (q *intServ) Dequeue(now time.Duration) (*Packet, time.Duration) {
	id, how, ok := q.Node.Dequeue(now)
	if !ok {
		return nil, 0
	}
	p := q.packets[id]
	switch how {
	case intserv.InProfile:
		p.DSCP = dscp.Reserved
	case intserv.OutOfProfile:
		p.DSCP = dscp.ReservedOut
	}
	return p, 0
}
