package datagram

import "encoding/binary"

const rtpTag = 0x80

// ParseRTP returns the full number of an RTP packet.
func (e *Extender) ParseRTP(b []byte) (seq int64, ok bool) {
	if len(b) < HeaderBytes || b[0]&tagMask != rtpTag {
		return 0, false
	}
	return e.Extend(binary.BigEndian.Uint16(b[2:]), binary.BigEndian.Uint32(b[4:])), true
}

// Number returns the full number of a packet of any kind of flow, as its first
// byte tells which header it has. Near is the number that is expected.
func (e *Extender) Number(b []byte, near int64) (seq int64, ok bool) {
	if len(b) < HeaderBytes {
		return 0, false
	}
	switch b[0] & tagMask {
	case plainTag:
		return ParsePlain(b)
	case audioTag:
		audio, ok := ParseAudio(b, near)
		return audio.Seq, ok
	}
	return e.ParseRTP(b)
}
