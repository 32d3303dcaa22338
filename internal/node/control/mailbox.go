package control

import (
	"context"
	"sync"
)

// A Mailbox is a queue with one reader, whose writers never wait. It keeps a
// forwarding thread from blocking on its stream, and replies from queueing
// behind reports that nobody is ready for.
type Mailbox[T any] struct {
	// Weigh, if set before the first item, gives the sizes that Weight adds up.
	Weigh func(T) int

	mu     sync.Mutex
	weight int
	items  []T
	closed bool
	filled chan struct{}
}

// NewMailbox returns an empty mailbox.
func NewMailbox[T any]() *Mailbox[T] { return &Mailbox[T]{filled: make(chan struct{}, 1)} }

// Put adds an item.
func (m *Mailbox[T]) Put(item T) {
	m.change(func() { m.items, m.weight = append(m.items, item), m.weight+m.weigh(item) })
}

func (m *Mailbox[T]) weigh(item T) int {
	if m.Weigh == nil {
		return 0
	}
	return m.Weigh(item)
}

// Weight returns the size of the items that wait.
func (m *Mailbox[T]) Weight() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.weight
}

// Close makes Take fail once the items are used up.
func (m *Mailbox[T]) Close() { m.change(func() { m.closed = true }) }

// Closed reports whether Close has been called.
func (m *Mailbox[T]) Closed() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.closed
}

func (m *Mailbox[T]) change(f func()) {
	m.mu.Lock()
	f()
	m.mu.Unlock()
	select {
	case m.filled <- struct{}{}:
	default:
	}
}

// Take waits for the oldest item. Its error is [ErrClosed] or the context's cause.
func (m *Mailbox[T]) Take(ctx context.Context) (T, error) {
	var zero T
	for {
		m.mu.Lock()
		items, closed := m.items, m.closed
		if len(items) > 0 {
			item := items[0]
			items[0], m.items, m.weight = zero, items[1:], m.weight-m.weigh(item)
			m.mu.Unlock()
			return item, nil
		}
		m.mu.Unlock()
		if closed {
			return zero, ErrClosed
		}
		select {
		case <-m.filled:
		case <-ctx.Done():
			return zero, context.Cause(ctx)
		}
	}
}
