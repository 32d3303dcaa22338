package telemetry

import "time"

// Waits is what a link knows of its packets' times beyond those of the
// departures. The audit and the verdict need it.
type Waits struct {
	// DropWait is the seconds that the interval's dropped packets had waited, and Age those of the backlog.
	DropWait, Age float64
	// Cleared is a time before which none of the packets came that the buffer or the transmitter holds.
	Cleared time.Duration
	// Late is the most by which a packet reached a live link after the link had passed its due time.
	Late time.Duration
}

// Stranded counts a flow's packets that the network still held when the run ended.
// Those Waiting in a buffer or a transmitter count as drops in their [Hop]. Those Travelling were on a wire.
type Stranded struct {
	Flow                int
	Waiting, Travelling int64
}
