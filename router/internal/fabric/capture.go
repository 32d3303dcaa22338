package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// A capture holds copies of the packets that the captured links sent or dropped.
type capture struct {
	packets []telemetry.Captured
	// data ends with the bytes of the latest packets.
	data []byte
}

// keep copies a packet for the capture, if there is one.
func (l *link) keep(data []byte, size int, why queue.Reason, at time.Duration) {
	if !l.capture {
		return
	}
	c := &l.net.captured
	if cap(c.data)-len(c.data) < len(data) {
		c.data = make([]byte, 0, max(2*cap(c.data), len(data))) // the earlier packets stay where they are
	}
	start := len(c.data)
	c.data = append(c.data, data...)
	c.packets = append(c.packets, telemetry.Captured{
		Link: l.index, At: at, Size: size, Data: c.data[start:len(c.data):len(c.data)], Reason: string(why),
	})
}

// take hands the packets over for good.
func (c *capture) take() (packets []telemetry.Captured) {
	if len(c.packets) > 0 {
		packets, *c = c.packets, capture{}
	}
	return packets
}

// LendCaptured returns the captured packets ahead of the next report, if there are at least so many.
// Their memory is used again when the network next runs, so packets that nobody keeps make no garbage.
func (n *Network) LendCaptured(least int) (packets []telemetry.Captured) {
	if c := &n.captured; len(c.packets) >= least {
		packets, c.packets, c.data = c.packets, c.packets[:0], c.data[:0]
	}
	return packets
}
