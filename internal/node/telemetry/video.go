package telemetry

// Video is what a video sender that takes feedback decided in an interval.
type Video struct {
	Flow int
	// Frames has each frame once its last packet has left, in order and with none left out.
	Frames []Frame
	// Resent and Padding repeat the records of the packets that brought no new picture.
	Resent, Padding []Sent
}

// A Frame is what became of one captured picture.
type Frame struct {
	// Packets is zero for a frame that was skipped.
	Packets int
	// Estimate is the rate that the controller allowed at the capture, in bit/s, or zero without one.
	Estimate float64
	// Requested marks an intra frame that a request put in the place of a
	// predicted one, and Extra is the bytes by which it is larger.
	Requested bool
	Extra     int
}
