package edge

import (
	"container/heap"
	"time"

	"github.com/queuelab/queuelab/router/internal/tokens"
	"github.com/queuelab/queuelab/router/queue"
)

// delay makes p wait for tokens. Each flow may hold as much as the link's
// buffer, so that one flow's excess takes no room from another's.
func (c *conditioner) delay(f *profile, p *queue.Packet, payer *tokens.Bucket, now time.Duration) {
	if !f.waiting.Fits(p, c.env.Limit) {
		c.env.Drop(p, ShaperFull)
		return
	}
	f.waiting.Push(p)
	if f.waiting.Len() == 1 {
		f.payer, f.due = payer, payer.Ready(p.Size, now)
		heap.Push(&c.shapers, f)
	}
}

// passDue hands on the packets whose tokens have come, each at its own time.
// Every entry point calls it first, so the inner manager's time never decreases.
func (c *conditioner) passDue(now time.Duration) {
	for len(c.shapers) > 0 && c.shapers[0].due <= now {
		f := c.shapers[0]
		p, at := f.waiting.Pop(), f.due
		f.payer.Take(p.Size, at)
		if next := f.waiting.Head(); next != nil {
			f.due = f.payer.Ready(next.Size, at)
			heap.Fix(&c.shapers, 0)
		} else {
			heap.Pop(&c.shapers)
		}
		c.inner.Enqueue(p, at)
	}
}

// shapers is a heap of the profiles that have packets waiting, by due time.
type shapers []*profile

func (s shapers) Len() int           { return len(s) }
func (s shapers) Less(i, j int) bool { return s[i].due < s[j].due }
func (s shapers) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }
func (s *shapers) Push(f any)        { *s = append(*s, f.(*profile)) }

func (s *shapers) Pop() any {
	last := (*s)[len(*s)-1]
	*s = (*s)[:len(*s)-1]
	return last
}
