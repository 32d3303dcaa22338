package intserv

// A round is a deficit round robin over a ring of flows that have packets. With
// a quantum of one MTU, every flow can send in every turn.
type round struct {
	quantum int
	current *flow
}

// join gives f the last turn.
func (r *round) join(f *flow) {
	f.deficit = r.quantum
	if r.current == nil {
		r.current, f.next, f.prev = f, f, f
		return
	}
	f.next, f.prev = r.current, r.current.prev
	f.next.prev, f.prev.next = f, f
}

func (r *round) leave(f *flow) {
	f.next.prev, f.prev.next = f.prev, f.next
	if f.next == f {
		r.current = nil
	} else if r.current == f {
		r.current = f.next
	}
	f.next, f.prev = nil, nil
}

// serve returns the flow whose turn it is, and charges it for its head.
func (r *round) serve() *flow {
	for r.current.deficit < r.current.head.size {
		r.current.deficit += r.quantum
		r.current = r.current.next
	}
	r.current.deficit -= r.current.head.size
	return r.current
}

// flows returns the members in the order of their turns.
func (r *round) flows() (all []*flow) {
	for f := r.current; f != nil && (len(all) == 0 || f != r.current); f = f.next {
		all = append(all, f)
	}
	return all
}
