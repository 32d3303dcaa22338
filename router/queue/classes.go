package queue

import (
	"errors"
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

// classesParam defaults to a class for the protected codepoints and one for the rest.
func classesParam(highWeight float64, help string) Param {
	droptail := Spec{Kind: "droptail"}
	return Param{Name: "classes", Type: Classes, Help: help, Default: Value{Classes: []Class{
		{DSCP: []uint8{dscp.High, dscp.Premium}, Weight: highWeight, Queue: droptail},
		{Weight: 1, Queue: droptail},
	}}}
}

// A classifier is the half of a link-sharing node that takes arrivals. Each
// class owns its part of the buffer, so that its manager works as on a link of its own.
type classifier struct {
	children []Manager
	classOf  [codepoints]uint8
}

func newClassifier(env Env, classes []Class) (c classifier, err error) {
	if c.classOf, err = assignCodepoints(classes); err != nil {
		return c, err
	}
	limits, err := splitBuffer(env, classes)
	if err != nil {
		return c, err
	}
	for i, class := range classes {
		env.Limit = limits[i]
		child, err := New(class.spec(), env)
		if err != nil {
			return c, fmt.Errorf("class %d: %w", i+1, err)
		}
		c.children = append(c.children, child)
	}
	return c, nil
}

func (c *classifier) Enqueue(p *Packet, now time.Duration) {
	c.children[c.classOf[p.DSCP%codepoints]].Enqueue(p, now)
}

// Gauges passes on those of the classes, as class1_probability and so on.
func (c *classifier) Gauges(now time.Duration, report func(string, float64)) {
	for i, child := range c.children {
		if g, ok := child.(Gauger); ok {
			g.Gauges(now, func(name string, value float64) { report(fmt.Sprintf("class%d_%s", i+1, name), value) })
		}
	}
}

// assignCodepoints gives those that no class lists to the class that lists
// none, or else to the last.
func assignCodepoints(classes []Class) (classOf [codepoints]uint8, err error) {
	if len(classes) == 0 {
		return classOf, errors.New("classes is empty: give at least one, or leave it out for the defaults")
	}
	owner := map[uint8]int{}
	rest := -1
	for i, class := range classes {
		if len(class.DSCP) == 0 {
			if rest >= 0 {
				return classOf, fmt.Errorf("classes %d and %d both take all other packets: give one of them a dscp", rest+1, i+1)
			}
			rest = i
		}
		for _, d := range class.DSCP {
			if first, taken := owner[d]; taken && first != i {
				return classOf, fmt.Errorf("classes %d and %d both list dscp %d: take it out of one of them", first+1, i+1, d)
			}
			owner[d] = i
		}
	}
	if rest < 0 {
		rest = len(classes) - 1
	}
	for d := range classOf {
		classOf[d] = uint8(rest)
	}
	for d, i := range owner {
		classOf[d] = uint8(i)
	}
	return classOf, nil
}

// splitBuffer returns limits that together cannot exceed the link's.
func splitBuffer(env Env, classes []Class) ([]Limit, error) {
	left, sharing := env.Limit, 0
	limits := make([]Limit, len(classes))
	for i, class := range classes {
		own := class.Limit
		switch {
		case own == Limit{}:
			sharing++
			continue
		case own.Packets == 0 && env.Limit.Packets > 0:
			return nil, fmt.Errorf("class %d has a buffer in bytes within one in packets: give both in the same unit", i+1)
		case own.Bytes == 0:
			left.Bytes -= own.Packets * env.MTU
		case own.Bytes < env.MTU:
			return nil, fmt.Errorf("the buffer of class %d cannot hold a packet of the MTU: give at least %dB", i+1, env.MTU)
		}
		left.Bytes -= own.Bytes
		left.Packets -= own.Packets
		limits[i] = own
	}
	var share Limit
	if env.Limit.Packets > 0 {
		if left.Packets < sharing {
			return nil, errCrowded(env.Limit.Packets-left.Packets+sharing, env.Limit.Packets, "pkt")
		}
		share.Packets = left.Packets / max(sharing, 1)
	}
	if env.Limit.Bytes > 0 {
		if left.Bytes < sharing*env.MTU {
			return nil, errCrowded(env.Limit.Bytes-left.Bytes+sharing*env.MTU, env.Limit.Bytes, "B")
		}
		share.Bytes = left.Bytes / max(sharing, 1)
	}
	for i := range limits {
		if limits[i] == (Limit{}) {
			limits[i] = share
		}
	}
	return limits, nil
}

func errCrowded(need, have int, unit string) error {
	return fmt.Errorf("the classes need a buffer of %d%s but have %d%s: enlarge it, or give them less", need, unit, have, unit)
}

// sooner merges two retry times, of which 0 is none.
func sooner(a, b time.Duration) time.Duration {
	if a == 0 || (b != 0 && b < a) {
		return b
	}
	return a
}
