// Package telemetry is what nodes observe. Each node sends one [Report] for each
// sampling interval, in a live run and in a simulation alike. Times are lab time.
package telemetry

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/plan"
)

// A Report covers the interval that ends at End, a tick of the plan. Its counts
// are for that interval alone. A host's packet records carry their own times,
// and may come one report early or late.
type Report struct {
	Node int
	End  time.Duration
	// Final marks a node's last report, whose End need not be a tick.
	Final bool

	// From routers. Links has only those on which something happened.
	Links    []Link
	Captured []Captured
	// InFlight is the number of packets that the router holds at End.
	InFlight int
	// Hops and Paths come in the final report, and cover the packets that
	// entered the network from the end of the warm-up.
	Hops  []Hop
	Paths []Path
	// Stranded comes with them.
	Stranded []Stranded

	// From hosts.
	Sent       []Sent
	Received   []Received
	Sources    []Source
	TCP        []TCP
	Goodput    []Goodput
	Output     []Output
	RoundTrips []RoundTrip
	// Begun has the transfers that sources started, and Delivered the objects that sinks got in full.
	Begun, Delivered []Transfer
	Videos           []Video

	Health Health
}

// Link is one interval of one link. A packet that the wire loses is a drop and
// not a departure, so arrivals = departures + drops + the growth of Backlog.
type Link struct {
	Link                        int
	Arrivals, Departures, Marks int64
	// Bytes is the size of the departures.
	Bytes int64
	Drops []Drops
	// Traced is the time under a trace, Capacity the bytes that it could have
	// carried, and Used those that it did. Of the other time, Busy was spent
	// transmitting and Still at a rate of zero.
	Traced, Busy, Still time.Duration
	Capacity, Used      float64
	// PacketTime, ByteTime and HighByteTime are integrals of the occupancy
	// over the interval, in packet-seconds and byte-seconds.
	PacketTime, ByteTime, HighByteTime float64
	// Backlog is the number of packets in the buffer at the end.
	Backlog int
	// Sending says that one more, which counts as departed, is in the
	// transmitter and has no due time yet. At a rate of zero it may stay there.
	Sending bool
	// Changes are those made by `set`, each with the time at which it takes effect.
	Changes []plan.Change
	// DelaySum and DelayMax are over the departures' times in the buffer.
	DelaySum, DelayMax time.Duration
	Waits
	Gauges []Gauge
}

// Drops counts the packets dropped for one reason.
type Drops struct {
	Reason string
	Count  int64
}

// A Hop is what one link between routers did to one flow.
type Hop struct {
	Link, Flow int
	// Pairs counts the drops that directly follow a drop of the flow at this link.
	Arrivals, Drops, Pairs int64
	// Gaps and Missing are the holes in a datagram flow's sequence as it leaves
	// the link, and the packets in them: the loss of the path so far.
	Gaps, Missing int64
}

// A Path is the delay of a flow's delivered packets, as the link models computed it.
type Path struct {
	Flow int
	// Model is the one-way delay, and Queueing the part of it spent in buffers.
	Model, Queueing hist.H
	// Marked counts those that reached their host with ECN's Congestion Experienced.
	Marked int64
}

// Captured is a packet that left a link or was dropped at it.
type Captured struct {
	Link int
	At   time.Duration
	// Size is the IP length, which Data may fall short of in a simulation.
	Size int
	Data []byte
	// Reason is empty for a packet that left.
	Reason string
}

// AppendCaptured appends a copy of a packet. It overwrites the memory of a packet
// that was cut from the slice, so a slice that is used again makes no garbage.
func AppendCaptured(packets []Captured, p Captured) []Captured {
	packets = slices.Grow(packets, 1)[:len(packets)+1]
	last := &packets[len(packets)-1]
	p.Data = append(last.Data[:0], p.Data...)
	*last = p
	return packets
}

// Sent is a datagram handed to the socket. Seq counts from zero with no gaps.
type Sent struct {
	Flow int32
	Size int32 // IP bytes
	Seq  int64
	At   time.Duration
}

// Received is a datagram at the sink's socket, timed by the kernel.
type Received struct {
	Flow int32
	Size int32 // IP bytes
	Seq  int64
	At   time.Duration
	// RTP is the whole RTP packet, for video only.
	RTP []byte
}

// Source tells what a datagram source did not send. It comes only when a count is not zero.
type Source struct {
	Flow int
	// Shed were dropped by the shaper's entrance buffer, as the scenario meant.
	Shed int64
	// Missed were due but not sent, as the machine fell behind or the socket refused.
	Missed int64
}

// TCP is a sender's state at the end of an interval, and its counts within it.
type TCP struct {
	Flow            int
	RTT             time.Duration
	Cwnd            int   // segments
	Segments        int64 // with data, retransmissions included
	Retransmissions int64
	// BufferLimited is the time for which a socket buffer, and not the
	// network or the scenario's own window, held the sender back.
	BufferLimited time.Duration
}

// Goodput is what a TCP sink read in an interval, or in a part of it.
type Goodput struct {
	Flow  int
	Bytes int64
	// Last is when the last of them arrived. In a live run, zero stands for the end of the interval.
	Last time.Duration
}

// A RoundTrip is the Time for which a probe that was Sent, and its echo, were in the network.
type RoundTrip struct {
	Flow       int
	Sent, Time time.Duration
}

// A Transfer is one with its whole size, at its first SYN; or one of its objects, at that object's last byte.
type Transfer struct {
	Flow      int
	ID, Bytes int64
	At        time.Duration
}

// Output is what a command flow printed.
type Output struct {
	Flow int
	Text []byte
	// Numbers are what it reported. Unread counts the lines that held none.
	Numbers     []Number
	Unread      int64
	FirstUnread string
	// Exited is true once, with the Status of the program: -1 if the end of its span stopped it.
	Exited bool
	Status int
}

// Health is how well a node kept up.
type Health struct {
	// Lateness holds, for each packet, how long after its due time it was sent
	// to or by a host, or reached the next router.
	Lateness hist.H
	// Stall is the longest time by which the node overslept, with or without packets.
	Stall time.Duration
	// FramesOut and FramesIn count the frames between routers. Over a drained
	// lab the sums differ by what the real network lost.
	FramesOut, FramesIn int64
	// KernelDrops were lost in a socket, a ring or an interface of this node.
	KernelDrops int64
	// Oversize counts frames beyond the MTU, which mean that an offload is on.
	Oversize int64
	// CPU is the time that the node's process ran.
	CPU time.Duration
	// Waited is the time for which the process's threads were ready and had no core, before
	// Turns times of getting one. Both come in the final report, for the whole run.
	Waited time.Duration
	Turns  int64
	// MachineBusy is the share of all the machine's cores that was in use, if this node measured it.
	MachineBusy float64
	// RSS is the process's resident memory in bytes, in the final report its peak.
	RSS      int64
	RealTime bool
}
