package tcp

import (
	"encoding/binary"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// The flags of a TCP header.
const (
	flagFIN = 1 << iota
	flagSYN
	flagRST
	flagPSH
	flagACK
	_
	flagECE
	flagCWR
)

// The codepoints of the IP header's ECN field.
const ect0, ce = 2, 3

const (
	maxHeader = ipv4.TCPHeaderLen + 40
	// dataHeaders is what precedes a segment's payload.
	dataHeaders = ipv4.TCPOverhead + ipv4.TCPTimestampsLen
	// maxBlocks is the SACK blocks that fit beside the timestamps.
	maxBlocks = 3

	optionNOP, optionMSS, optionScale, optionSACKPermitted, optionSACK, optionTimestamps = 1, 2, 3, 4, 5, 8
)

var be = binary.BigEndian

// A header is a segment without its addresses. Its options are laid out as Linux lays them out.
type header struct {
	seq, ack    uint32
	stamp, echo uint32
	window      uint16
	flags, ecn  uint8
	payload     int
	blocks      int
	sack        [maxBlocks][2]uint32
	// mss and scale go with a SYN.
	mss   uint16
	scale uint8
}

// put writes and returns the TCP header of a segment whose payload is zeros, and completes its IP header.
func (h *header) put(room *[maxHeader]byte, ip *ipv4.Header) []byte {
	t := room[:]
	length := ipv4.TCPHeaderLen
	switch {
	case h.flags&flagRST != 0:
	case h.flags&flagSYN != 0:
		be.PutUint32(t[20:], optionMSS<<24|4<<16|uint32(h.mss))
		be.PutUint32(t[24:], optionSACKPermitted<<24|2<<16|optionTimestamps<<8|10)
		be.PutUint64(t[28:], uint64(h.stamp)<<32|uint64(h.echo))
		be.PutUint32(t[36:], optionNOP<<24|optionScale<<16|3<<8|uint32(h.scale))
		length = 40
	default:
		be.PutUint32(t[20:], optionNOP<<24|optionNOP<<16|optionTimestamps<<8|10)
		be.PutUint64(t[24:], uint64(h.stamp)<<32|uint64(h.echo))
		if length = 32; h.blocks > 0 {
			be.PutUint32(t[32:], optionNOP<<24|optionNOP<<16|optionSACK<<8|uint32(2+8*h.blocks))
			length += 4
			for _, block := range h.sack[:h.blocks] {
				be.PutUint64(t[length:], uint64(block[0])<<32|uint64(block[1]))
				length += 8
			}
		}
	}
	be.PutUint64(t, uint64(ip.SrcPort)<<48|uint64(ip.DstPort)<<32|uint64(h.seq))
	be.PutUint64(t[8:], uint64(h.ack)<<32|uint64(length)<<26|uint64(h.flags)<<16|uint64(h.window))
	// The checksum's place holds the sum of the pseudo-header while the rest is added to it.
	sum := ip.Src>>16 + ip.Src&0xffff + ip.Dst>>16 + ip.Dst&0xffff + ipv4.TCP + uint32(length+h.payload)
	be.PutUint32(t[16:], sum)
	be.PutUint32(t[16:], uint32(ipv4.Checksum(t[:length]))<<16)

	ip.Protocol, ip.TOS, ip.Total = ipv4.TCP, ip.TOS|h.ecn, ipv4.HeaderLen+length+h.payload
	return t[:length]
}

// read takes an IP packet with a header that put wrote.
func (h *header) read(packet []byte) {
	t := packet[ipv4.HeaderLen:]
	length := int(t[12]>>4) * 4
	h.ecn, h.payload = packet[1]&3, int(be.Uint16(packet[2:]))-ipv4.HeaderLen-length
	h.seq, h.ack, h.flags, h.window = be.Uint32(t[4:]), be.Uint32(t[8:]), t[13], be.Uint16(t[14:])
	switch {
	case h.flags&flagRST != 0:
	case h.flags&flagSYN != 0:
		h.mss, h.stamp, h.echo, h.scale = be.Uint16(t[22:]), be.Uint32(t[28:]), be.Uint32(t[32:]), t[39]
	default:
		h.stamp, h.echo = be.Uint32(t[24:]), be.Uint32(t[28:])
		for at := 36; at < length; at += 8 {
			h.sack[h.blocks] = [2]uint32{be.Uint32(t[at:]), be.Uint32(t[at+4:])}
			h.blocks++
		}
	}
}

// A stream numbers a connection's bytes from zero, which is the sequence number after the SYN's.
type stream uint32

func (s stream) wire(offset int64) uint32 { return uint32(s) + uint32(offset) }

// offset returns the byte closest to near that has the sequence number.
func (s stream) offset(seq uint32, near int64) int64 { return near + int64(int32(seq-s.wire(near))) }
