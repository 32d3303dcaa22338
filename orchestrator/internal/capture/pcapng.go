package capture

import (
	"encoding/binary"
	"time"
)

// The four blocks of pcapng that a capture needs. gopacket can write them, but
// its tables would add 5 MB to every router, which runs the same program.
const (
	sectionBlock, interfaceBlock, statisticsBlock, packetBlock = 0x0a0d0d0a, 1, 5, 6

	byteOrderMagic = 0x1a2b3c4d
	linkTypeRawIP  = 101

	optionEnd, optionComment, optionName, optionApplication, optionDropped, optionResolution = 0, 1, 2, 4, 5, 9
)

var order = binary.LittleEndian

func appendSection(b []byte) []byte {
	const major, minor, unknownLength = 1, 0, 1<<64 - 1
	return appendBlock(b, sectionBlock, func(b []byte) []byte {
		b = order.AppendUint16(order.AppendUint16(order.AppendUint32(b, byteOrderMagic), major), minor)
		return appendOption(order.AppendUint64(b, unknownLength), optionApplication, "queuelab")
	})
}

func appendInterface(b []byte, name string) []byte {
	const reserved, noSnapLength, nanoseconds = 0, 0, "\x09"
	return appendBlock(b, interfaceBlock, func(b []byte) []byte {
		b = order.AppendUint32(order.AppendUint16(order.AppendUint16(b, linkTypeRawIP), reserved), noSnapLength)
		return appendOption(appendOption(b, optionName, name), optionResolution, nanoseconds)
	})
}

// appendPacket adds data, the start of a packet of the given size.
func appendPacket(b []byte, iface int, at time.Time, data []byte, size int, comment string) []byte {
	return appendBlock(b, packetBlock, func(b []byte) []byte {
		ns := at.UnixNano()
		for _, field := range [...]int64{int64(iface), ns >> 32, ns, int64(len(data)), int64(size)} {
			b = order.AppendUint32(b, uint32(field))
		}
		if b = pad(append(b, data...)); comment != "" {
			b = appendOption(b, optionComment, comment)
		}
		return b
	})
}

// appendStatistics adds the count that Wireshark shows as an interface's dropped packets.
func appendStatistics(b []byte, iface int, at time.Time, lost int64) []byte {
	return appendBlock(b, statisticsBlock, func(b []byte) []byte {
		ns := at.UnixNano()
		for _, field := range [...]int64{int64(iface), ns >> 32, ns} {
			b = order.AppendUint32(b, uint32(field))
		}
		return appendOption(b, optionDropped, string(order.AppendUint64(nil, uint64(lost))))
	})
}

// appendBlock ends the body's options, and puts the block's length before and after it.
func appendBlock(b []byte, kind uint32, appendBody func([]byte) []byte) []byte {
	start := len(b)
	b = appendOption(appendBody(order.AppendUint32(order.AppendUint32(b, kind), 0)), optionEnd, "")
	length := uint32(len(b) - start + 4)
	order.PutUint32(b[start+4:], length)
	return order.AppendUint32(b, length)
}

func appendOption(b []byte, code uint16, value string) []byte {
	value = value[:min(len(value), 1<<16-1)]
	return pad(append(order.AppendUint16(order.AppendUint16(b, code), uint16(len(value))), value...))
}

func pad(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }
