package queue

import "time"

func init() {
	Register(Kind{
		Name:    "blue",
		Summary: "raises its drop probability when the buffer overflows, and lowers it when the link idles",
		Params: []Param{
			numberParam("increment", Probability, 0.0025, 0, 1, "what an overflow adds to the probability"),
			numberParam("decrement", Probability, 0.00025, 0, 1, "what an idle link takes from it"),
			durationParam("freeze_time", 100*time.Millisecond, 0, time.Hour, "least time between two changes"),
			numberParam("threshold", Integer, 0, 0, 1e6, "queue length, in packets, above which the probability also rises; 0 is none"),
			ecnParam(false),
		},
		New: func(env Env, args Args) (Manager, error) {
			return Controlled(&blue{
				env: env, ecn: args.Bool("ecn"), threshold: args.Int("threshold"),
				increment: args.Float("increment"), decrement: args.Float("decrement"), freeze: args.Duration("freeze_time"),
			}), nil
		},
	})
}

// blue is the algorithm of Feng, Kandlur, Saha and Shin.
type blue struct {
	env                  Env
	ecn                  bool
	increment, decrement float64
	freeze               time.Duration
	threshold            int

	prob        float64
	frozenUntil time.Duration
}

func (q *blue) Admit(p *Packet, queued Backlog, scale float64, now time.Duration) bool {
	fits := q.env.room(p, queued)
	if !fits || (q.threshold > 0 && queued.Packets > q.threshold) {
		q.adjust(q.increment, now)
	}
	return fits && (!q.env.chance(scale*q.prob) || q.env.signal(p, q.ecn))
}

func (q *blue) Depart(p *Packet, _ Backlog, now time.Duration) {
	if p == nil {
		q.adjust(-q.decrement, now)
	}
}

func (q *blue) Gauges(_ time.Duration, report func(string, float64)) { report("probability", q.prob) }

func (q *blue) adjust(by float64, now time.Duration) {
	if now >= q.frozenUntil {
		q.prob = clampProbability(q.prob + by)
		q.frozenUntil = now + q.freeze
	}
}
