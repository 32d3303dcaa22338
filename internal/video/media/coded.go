package media

import (
	"fmt"
	"net/netip"
	"strings"
)

// Coded is one loop of an elementary stream. It holds all that the sender and
// the receiver need to know of a codec.
type Coded interface {
	// Cut returns the frames as RTP payloads of at most limit bytes.
	Cut(limit int) []CutFrame
	// Stuff returns a copy of a frame's last payload, or of an empty one, that is
	// longer by n bytes which a decoder skips. It returns nil if there is no such payload.
	Stuff(payload []byte, n int) []byte
	// Describe names the format.
	Describe() Description
	// Blank returns the stream headers and an intra frame of mid-grey: what a
	// receiver that has read the SDP shows before the first packet.
	Blank() []byte
	// NewAssembler returns an assembler whose first frame follows the blank one.
	NewAssembler() Assembler
}

// A CutFrame is the RTP payloads of one frame.
type CutFrame struct {
	Intra bool
	// Headers is the payload of the stream headers before the frame, if it has any.
	Headers  []byte
	Payloads [][]byte
}

// An Assembler joins the payloads of one frame that arrived, leaving out what
// no decoder could place. It uses no more of the stream than its SDP tells.
type Assembler interface {
	// Add takes the payloads in the order of their sequence numbers.
	Add(seq int64, payload []byte)
	// Take returns the frame without stuffing, or nothing if it is beyond repair,
	// and begins the next frame. The result is valid until the next Add.
	Take() []byte
}

// A Description names a stream's format to SDP and to a container.
type Description struct {
	// Subtype and Parameters are those of SDP's rtpmap and fmtp.
	Subtype, Parameters string
	FourCC              string
	Width, Height       int
}

// SDP describes the stream as it arrives at an IPv4 address.
func (d Description) SDP(name string, from netip.Addr, to netip.AddrPort) string {
	oneLine := strings.Join(strings.FieldsFunc(name, func(r rune) bool { return r < ' ' }), " ")
	return strings.Join([]string{
		"v=0",
		fmt.Sprintf("o=- 0 0 IN IP4 %s", from),
		"s=" + oneLine,
		fmt.Sprintf("c=IN IP4 %s", to.Addr()),
		"t=0 0",
		fmt.Sprintf("m=video %d RTP/AVP %d", to.Port(), PayloadType),
		fmt.Sprintf("a=rtpmap:%d %s/%d", PayloadType, d.Subtype, ClockRate),
		fmt.Sprintf("a=fmtp:%d %s", PayloadType, d.Parameters),
		"",
	}, "\r\n")
}
