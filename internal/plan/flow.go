package plan

import "time"

// A Flow is one source and its sink. Each object of a video is a flow.
//
// A datagram flow numbers its packets from zero, and the low 16 bits of the
// number are bytes 2 and 3 of the UDP payload, where RTP has them.
type Flow struct {
	// Name is unique: "ftp/g1/2", "news/foreground". Group is the scenario's name.
	Name, Group string
	Kind        Kind
	// Path is "g1", or "alice-bob" between named hosts.
	Path     string
	Src, Dst int
	// Route lists the links from Src to Dst, access links included.
	Route []int
	// Spans are the times at which the flow is active, in order and within the
	// run. Only a flow that arrives and leaves at random has other than one.
	Spans []Span

	// DSCP also carries the class and the delay hint.
	DSCP uint8
	ECN  bool
	// L4S makes the packets of an ECN flow ECT(1) in place of ECT(0).
	L4S bool
	// Alternate marks packets +1, -1, +1, ... in place of DSCP.
	Alternate bool

	Datagrams Datagrams // over UDP; for video, Rate and Size alone
	TCP       TCP
	Transfers Transfers
	Object    Object
	// Command is the program of a command flow and its arguments. It runs at Src.
	Command []string

	Service Service
	// TSpec is what the flow declares. Nothing makes it keep to it but Shaper.
	TSpec TSpec
	// DelayBound is one-way, propagation included.
	DelayBound time.Duration
	// Shaper, if its Rate is not zero, passes a datagram source through a leaky bucket.
	Shaper Shaper
	// Conditioner, if its Action is not empty, is declared at the flow's first router.
	Conditioner Conditioner
}

// ECNField returns the two low bits of the TOS byte with which the flow's data leaves.
func (f *Flow) ECNField() uint8 {
	switch {
	case !f.ECN:
		return 0
	case f.L4S:
		return 1
	}
	return 2
}

// A Span is a time from Start up to Stop.
type Span struct{ Start, Stop time.Duration }

// Pattern is the timing of a datagram source.
type Pattern string

// The patterns. A voice flow is OnOff; an audio flow is paced by TFRC up to Rate.
const (
	CBR     Pattern = "cbr"
	Poisson Pattern = "poisson"
	OnOff   Pattern = "onoff"
	Pareto  Pattern = "pareto"
)

// MinDatagram is the smallest packet of a datagram flow: IP, UDP and 12 bytes of header.
const MinDatagram = 40

// Datagrams describes a source of packets of one size.
type Datagrams struct {
	Pattern Pattern
	// Rate is the peak for on/off patterns.
	Rate            float64
	Size            int
	MeanOn, MeanOff time.Duration
	// Shape is the Pareto distribution's, above 1.
	Shape float64
	// Dither varies each gap within a burst uniformly by up to this share either way.
	Dither float64
	// CC names the congestion control of a udp flow that has one. Rate is then the most, and may be infinite.
	CC string
}

// TCP describes a flow's connections.
type TCP struct {
	CC string
	// MaxRate, if not zero, caps the sender.
	MaxRate float64
	// Window, if not zero, caps the receiver's window.
	Window int
	// MSS, if not zero, caps the segment's payload.
	MSS int
	// InitialWindow, if not zero, is in segments.
	InitialWindow int
	// FileSize is the S of the file-transfer quality T/S, in bytes.
	FileSize int
}

// Service is what a flow asks of the network before each span.
type Service string

// The services.
const (
	BestEffort     Service = ""
	Guaranteed     Service = "guaranteed"
	ControlledLoad Service = "controlled-load"
	Premium        Service = "premium"
)

// A TSpec is a token bucket with a peak rate.
type TSpec struct {
	Rate   float64
	Bucket int
	Peak   float64
}

// A Shaper is a leaky bucket behind an entrance buffer of Buffer packets.
type Shaper struct {
	TSpec
	Buffer int
}

// A Conditioner meters one flow at the edge.
type Conditioner struct {
	// Action is "mark", "police" or "shape".
	Action string
	Rate   float64
	Bucket int
}

const (
	// firstPort lies below the ephemeral ports, and leaves room for 20,000 flows.
	firstPort = 10000
	// Below it, each of up to 100 videos has an even port for each of two objects.
	// Players take the odd port after an RTP port for RTCP.
	firstVideoPort, portsPerVideo = 9600, 4
)

// Port returns the port at which the sink of a flow listens, unless it is a video's.
func Port(flow int) uint16 { return uint16(firstPort + flow) }

// SinkPort returns the port at which the sink of any flow listens.
func (p *Plan) SinkPort(flow int) uint16 {
	if f := &p.Flows[flow]; f.Kind == KindVideo && f.Object.Video < len(p.Videos) {
		object := flow - p.Videos[f.Object.Video].Flows[0]
		return uint16(firstVideoPort + portsPerVideo*f.Object.Video + 2*object)
	}
	return Port(flow)
}

// FlowAt returns the flow whose sink has the address and port, or -1.
func (p *Plan) FlowAt(ip uint32, port uint16) int {
	i := int(port) - firstPort
	if n := int(port) - firstVideoPort; i < 0 && n >= 0 && n/portsPerVideo < len(p.Videos) {
		i = p.Videos[n/portsPerVideo].Flows[0] + n%portsPerVideo/2
	}
	if i < 0 || i >= len(p.Flows) || IP(p.Flows[i].Dst) != ip || p.SinkPort(i) != port {
		return -1
	}
	return i
}
