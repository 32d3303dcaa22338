package edge

import (
	"time"

	"github.com/queuelab/queuelab/router/queue"
)

// ReplaceManager builds a manager in the place of one that [NewManager] made, and
// offers it the link's packets, which queued lists. A conditioner stays in front,
// with its meters and the packets in its shapers.
func ReplaceManager(old queue.Manager, spec queue.Spec, env queue.Env, queued func() []*queue.Packet, now time.Duration) (queue.Manager, error) {
	inner, err := queue.New(spec, env)
	if err != nil {
		return nil, err
	}
	outer, shaped := inner, map[*queue.Packet]bool{}
	if c, ok := old.(*conditioner); ok {
		c.passDue(now)
		outer, c.inner, c.env = c, inner, env
		for _, f := range c.shapers {
			for range f.waiting.Len() {
				p := f.waiting.Pop()
				shaped[p] = true
				f.waiting.Push(p)
			}
		}
	}
	for _, p := range queued() {
		if !shaped[p] {
			inner.Enqueue(p, now)
		}
	}
	return outer, nil
}
