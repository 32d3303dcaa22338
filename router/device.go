//go:build linux

package router

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/router/internal/fabric"
	"github.com/queuelab/queuelab/router/internal/port"
)

// A device is all that a router has of the machine: frames in, frames out and
// time. The methods are those of package port, with times in lab time.
type device interface {
	// start is called from the forwarding goroutine, and reports whether it got real-time priority.
	start(c clock.Lab) (realTime bool)
	Now() time.Duration
	WallOffset() time.Duration

	Peek(f *port.Frame) bool
	Release()
	Drops() (int64, error)
	Add(iface int, frame []byte)
	Flush() (refused int64)

	// sleep returns at the alarm, after Wake or, unless deaf, when a frame waits.
	sleep(alarm time.Duration, deaf bool)
	Wake()
	Close() error
}

// veths is the device of a network namespace.
type veths struct {
	clock.Lab
	*port.Ring
	*port.Batch
	*port.Sleeper
}

func openVeths(mtu, ringBytes int) (*veths, error) {
	ring, err := port.NewRing(fabric.Headroom+mtu, ringBytes)
	if err != nil {
		return nil, err
	}
	batch, err := port.NewBatch()
	if err != nil {
		return nil, errors.Join(err, ring.Close())
	}
	sleeper, err := port.NewSleeper(ring)
	if err != nil {
		return nil, errors.Join(err, ring.Close(), batch.Close())
	}
	return &veths{Ring: ring, Batch: batch, Sleeper: sleeper}, nil
}

func (v *veths) start(c clock.Lab) bool {
	v.Lab = c
	return takePriority()
}

func (v *veths) sleep(alarm time.Duration, deaf bool) { v.Sleep(v.Epoch+alarm, deaf) }

func (v *veths) Close() error { return errors.Join(v.Sleeper.Close(), v.Ring.Close(), v.Batch.Close()) }

// interfaceIndexes returns the interfaces of this network namespace by name.
func interfaceIndexes() (map[string]int, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list the veths: %w", err)
	}
	indexes := map[string]int{}
	for _, iface := range interfaces {
		indexes[iface.Name] = iface.Index
	}
	return indexes, nil
}

// ringSize gives a group room for what its neighbours can send while it is not
// running. The ring is resident memory, so slow links get a small one.
func ringSize(p *plan.Plan, here []bool) int {
	const smallest, largest, pause = 1 << 20, 12 << 20, 0.25 // bytes, bytes, seconds
	// A lab of one router has only access links to go by.
	var trunks, access float64
	for i := range p.Links {
		l := &p.Links[i]
		if !here[l.To] && !here[l.From] {
			continue
		}
		if l.Access {
			access += l.PeakRate()
		} else {
			trunks += l.PeakRate()
		}
	}
	if trunks == 0 {
		trunks = access
	}
	// A small packet takes a whole slot, and a TCP window arrives in one burst.
	const slack, mostSlack = 8, 4 << 20
	bytes := trunks / 8 * pause
	return int(min(max(bytes, min(bytes*slack, mostSlack), smallest), largest))
}
