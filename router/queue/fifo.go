package queue

import "time"

// hooks is the room in each packet for the lists that hold it.
type hooks struct {
	next, prev *Packet
	// later links a sublist.
	later *Packet
	// enqueued is later than Arrived if a shaper held the packet first.
	enqueued time.Duration
}

// FIFO is a list of packets that never allocates. A packet is in one FIFO at a
// time. The zero value is empty.
type FIFO struct {
	head, tail *Packet
	len, bytes int
}

// Len returns the number of packets.
func (f *FIFO) Len() int { return f.len }

// Bytes returns the sum of the packets' sizes.
func (f *FIFO) Bytes() int { return f.bytes }

// Head returns the oldest packet, or nil.
func (f *FIFO) Head() *Packet { return f.head }

// Fits reports whether p can be added within limit.
func (f *FIFO) Fits(p *Packet, limit Limit) bool {
	return limit.Holds(f.len+1, f.bytes+p.Size)
}

// Push adds p at the tail.
func (f *FIFO) Push(p *Packet) {
	p.next, p.prev = nil, f.tail
	if f.tail == nil {
		f.head = p
	} else {
		f.tail.next = p
	}
	f.tail = p
	f.len++
	f.bytes += p.Size
}

// Pop removes the oldest packet and returns it, or nil.
func (f *FIFO) Pop() *Packet {
	p := f.head
	if p != nil {
		f.Remove(p)
	}
	return p
}

// Remove takes out p, which must be in f, in constant time.
func (f *FIFO) Remove(p *Packet) {
	if p.prev == nil {
		f.head = p.next
	} else {
		p.prev.next = p.next
	}
	if p.next == nil {
		f.tail = p.prev
	} else {
		p.next.prev = p.prev
	}
	p.next, p.prev = nil, nil
	f.len--
	f.bytes -= p.Size
}

// wait returns how long the head has waited, for a manager that stamps its packets.
func (f *FIFO) wait(now time.Duration) time.Duration {
	if f.head == nil {
		return 0
	}
	return now - f.head.enqueued
}

// A sublist threads through some of the packets of a FIFO, in the same order.
// Packets leave it at the head or in a search from there, so one link in each is enough.
type sublist struct {
	head, tail *Packet
	len, bytes int
}

func (s *sublist) push(p *Packet) {
	p.later = nil
	if s.head == nil {
		s.head = p
	} else {
		s.tail.later = p
	}
	s.tail = p
	s.len++
	s.bytes += p.Size
}

// pop must not be called on an empty list.
func (s *sublist) pop() *Packet {
	p := s.head
	s.remove(nil, p)
	return p
}

// remove takes out p, which follows before, or is the head if before is nil.
func (s *sublist) remove(before, p *Packet) {
	if before == nil {
		s.head = p.later
	} else {
		before.later = p.later
	}
	if p == s.tail {
		s.tail = before
	}
	s.len--
	s.bytes -= p.Size
}

// forget is told of each packet that leaves the head of the FIFO, member or not.
func (s *sublist) forget(p *Packet) {
	if p != nil && p == s.head {
		s.pop()
	}
}
