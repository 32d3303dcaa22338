package figures

import "time"

// Live holds a few figures for a progress line.
type Live struct {
	// Time is the end of the last interval before the drain.
	Time   time.Duration
	Warmup bool
	// ThroughputBps is what all sinks received, smoothed over about a second.
	ThroughputBps float64
	// Link is the link whose buffer held the most packets in the last interval.
	// It is empty while no packet waits anywhere.
	Link                       string
	QueuePackets, QueueDelayMs float64
	// Drops and Marks are those of all links since the start.
	Drops, Marks int64
}
