package ipv4

// A Message is an ICMP type in the high byte and its code in the low.
type Message uint16

// The messages that a router sends.
const (
	EchoReply           Message = 0x0000
	HostUnreachable     Message = 0x0301
	ProtocolUnreachable Message = 0x0302
	PortUnreachable     Message = 0x0303
	TimeExceeded        Message = 0x0b00
)

const (
	icmpHeaderLen = 8
	echoRequest   = 8
	// maxQuoted keeps an error within 576 bytes, as RFC 1812 asks.
	maxQuoted = 576 - HeaderLen - icmpHeaderLen
)

// Local returns a router's answer to a parsed packet that is addressed to it.
func Local(packet []byte) Message {
	switch packet[9] {
	case ICMP:
		return EchoReply
	case UDP:
		return PortUnreachable
	}
	return ProtocolUnreachable
}

// Answer writes into out the message from src about cause, a parsed packet, and
// returns its length. An echo request in fragments is answered fragment by
// fragment. It returns 0 where no answer is due: to any other later fragment, to
// any ICMP but an echo request, and to an echo request that is damaged.
func Answer(out []byte, m Message, src uint32, cause []byte) int {
	body := cause[headerLen(cause):]
	later := be.Uint16(cause[6:])&0x1fff != 0
	if later && m != EchoReply || !later && cause[9] == ICMP && (len(body) < icmpHeaderLen || body[0] != echoRequest) {
		return 0
	}
	h := Header{Protocol: ICMP, Src: src, Dst: be.Uint32(cause[12:])}
	if m == EchoReply && isFragment(cause) {
		return echoFragment(out, &h, cause, later)
	}
	icmp := out[HeaderLen:]
	if m == EchoReply {
		if Checksum(body) != 0 {
			return 0
		}
		h.TOS = cause[1] &^ 3
		icmp = icmp[:copy(icmp, body)]
	} else {
		clear(icmp[:icmpHeaderLen])
		icmp = icmp[:icmpHeaderLen+copy(icmp[icmpHeaderLen:], cause[:min(len(cause), maxQuoted)])]
	}
	be.PutUint32(icmp, uint32(m)<<16)
	be.PutUint16(icmp[2:], Checksum(icmp))
	h.Total = HeaderLen + len(icmp)
	Put(out, &h)
	return h.Total
}

// echoFragment needs no reassembly: a reply differs from its request only in the
// type and the checksum, which are in the first fragment.
func echoFragment(out []byte, h *Header, cause []byte, later bool) int {
	icmp := out[HeaderLen:]
	h.TOS, h.Total = cause[1]&^3, HeaderLen+copy(icmp, cause[headerLen(cause):])
	if !later {
		sum := uint64(^be.Uint16(icmp[2:])) + uint64(^be.Uint16(icmp))
		be.PutUint32(icmp, uint32(EchoReply)<<16|uint32(^fold(sum)))
	}
	Put(out, h)
	setWord(out, 4, be.Uint16(cause[4:]))
	setWord(out, 6, be.Uint16(cause[6:])&0x3fff)
	return h.Total
}
