package fabric

import "time"

// NextOutput returns a time before which the network has no output, unless more
// packets come. A live router sleeps until then: the events on the way are inner
// ones, and it makes no difference when they are run.
func (n *Network) NextOutput() time.Duration {
	first := Never
	for _, t := range n.timers {
		if t.at < first {
			first = t.link.firstOutput(first)
		}
	}
	return first
}

// firstOutput returns the first time, if it is before limit, at which one of the
// link's packets can leave the network.
func (l *link) firstOutput(limit time.Duration) time.Duration {
	if len(l.changes) > 0 {
		limit = min(limit, l.changes[0].At)
	}
	if l.packets > 0 && l.askAt != Never {
		limit = min(limit, l.askAt+l.lead(0))
	}
	for i := 0; i < l.line.len && (*l.line.at(i)).Due < limit; i++ {
		limit = min(limit, l.outputAfter(*l.line.at(i)))
	}
	return limit
}

// outputAfter returns the first time at which a packet in the delay line, or an
// answer to it, can leave the network.
func (l *link) outputAfter(p *Packet) time.Duration {
	if l.toHost || p.Data[8] <= 1 {
		return p.Due
	}
	out := l.net.next(l.spec.To, p)
	if out == nil || out.askAt != Never && out.packets > 0 && out.askAt > out.busyUntil {
		return p.Due // it may also make a waiting manager release another packet
	}
	start := max(p.Due, out.busyUntil)
	if len(out.changes) > 0 {
		return start
	}
	return start + out.lead(p.Size)
}

// lead returns the least time from the start of a packet's transmission to its output.
func (l *link) lead(size int) time.Duration {
	if l.handsOn {
		return 0
	}
	lead := max(l.wire.delay-l.wire.jitter, 0)
	if len(l.tx.trace) == 0 {
		lead += time.Duration(float64(size) * 8e9 / l.tx.rate)
	}
	return lead
}
