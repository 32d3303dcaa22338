// Package ipv4 reads and rewrites packet headers in place, without allocating.
package ipv4

import (
	"encoding/binary"
	"errors"
)

// Protocol numbers.
const (
	ICMP = 1
	TCP  = 6
	UDP  = 17
)

// Header sizes without options.
const (
	HeaderLen    = 20
	UDPHeaderLen = 8
	TCPHeaderLen = 20
)

// What a TCP segment carries beside its payload.
const (
	// TCPOverhead is the IP and TCP headers, which an MSS leaves out.
	TCPOverhead = HeaderLen + TCPHeaderLen
	// TCPTimestampsLen is the one option that Linux puts on every segment.
	TCPTimestampsLen = 12
)

// Why a packet cannot be forwarded.
var (
	ErrMalformed = errors.New("malformed IPv4 header")
	ErrChecksum  = errors.New("bad IPv4 header checksum")
)

var be = binary.BigEndian

// A Header is what a router needs to know of a packet.
type Header struct {
	// Len is the header's length with its options, and Total the packet's.
	Len, Total int
	TOS        uint8
	Protocol   uint8
	Src, Dst   uint32
	// The ports are zero in every fragment, so that all fragments of a
	// datagram belong to one flow.
	SrcPort, DstPort uint16
	// Payload follows the header of an unfragmented UDP packet.
	Payload []byte
}

// Parse checks the header of packet. Bytes beyond its total length are padding.
func Parse(packet []byte) (Header, error) {
	if len(packet) < HeaderLen || packet[0]>>4 != 4 {
		return Header{}, ErrMalformed
	}
	h := Header{
		Len:      headerLen(packet),
		Total:    int(be.Uint16(packet[2:])),
		TOS:      packet[1],
		Protocol: packet[9],
		Src:      be.Uint32(packet[12:]),
		Dst:      be.Uint32(packet[16:]),
	}
	if h.Len < HeaderLen || h.Total < h.Len || h.Total > len(packet) {
		return Header{}, ErrMalformed
	}
	if Checksum(packet[:h.Len]) != 0 {
		return Header{}, ErrChecksum
	}
	body := packet[h.Len:h.Total]
	if (h.Protocol == TCP || h.Protocol == UDP) && len(body) >= UDPHeaderLen && !isFragment(packet) {
		h.SrcPort, h.DstPort = be.Uint16(body), be.Uint16(body[2:])
		if h.Protocol == UDP {
			h.Payload = body[UDPHeaderLen:]
		}
	}
	return h, nil
}

func headerLen(packet []byte) int { return int(packet[0]&15) * 4 }

func isFragment(packet []byte) bool { return be.Uint16(packet[6:])&0x3fff != 0 }

// Checksum returns the Internet checksum of RFC 1071: zero over bytes that
// include their correct checksum.
func Checksum(b []byte) uint16 {
	var sum uint64
	for ; len(b) >= 4; b = b[4:] {
		sum += uint64(be.Uint32(b))
	}
	for i, c := range b {
		sum += uint64(c) << (24 - 8*i)
	}
	return ^fold(sum)
}

func fold(sum uint64) uint16 {
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return uint16(sum)
}

// setWord replaces 16 bits of a header and mends its checksum (RFC 1624).
func setWord(packet []byte, at int, word uint16) {
	sum := uint64(^be.Uint16(packet[10:])) + uint64(^be.Uint16(packet[at:])) + uint64(word)
	be.PutUint16(packet[at:], word)
	be.PutUint16(packet[10:], ^fold(sum))
}

// SetTOS writes the byte that holds the DSCP and ECN fields.
func SetTOS(packet []byte, tos uint8) {
	setWord(packet, 0, uint16(packet[0])<<8|uint16(tos))
}

// Hop lowers the TTL. It reports false, and changes nothing, if the packet has expired.
func Hop(packet []byte) bool {
	if packet[8] <= 1 {
		return false
	}
	setWord(packet, 8, be.Uint16(packet[8:])-0x100)
	return true
}

// Put writes a header without options, with the largest TTL and Don't Fragment.
// For UDP it also writes that header, with no checksum.
func Put(packet []byte, h *Header) {
	be.PutUint32(packet, 0x45<<24|uint32(h.TOS)<<16|uint32(h.Total))
	be.PutUint32(packet[4:], 0x4000)
	be.PutUint32(packet[8:], 255<<24|uint32(h.Protocol)<<16)
	be.PutUint32(packet[12:], h.Src)
	be.PutUint32(packet[16:], h.Dst)
	be.PutUint16(packet[10:], Checksum(packet[:HeaderLen]))
	if h.Protocol == UDP {
		be.PutUint32(packet[20:], uint32(h.SrcPort)<<16|uint32(h.DstPort))
		be.PutUint32(packet[24:], uint32(h.Total-HeaderLen)<<16)
	}
}
