package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// keep copies a packet for the capture, if there is one.
func (l *link) keep(data []byte, size int, why queue.Reason, at time.Duration) {
	if l.capture {
		l.net.captured = telemetry.AppendCaptured(l.net.captured, telemetry.Captured{
			Link: l.index, At: at, Size: size, Data: data, Reason: string(why),
		})
	}
}

// takeCaptured hands the captured packets over for good. With none, their memory stays for the next.
func (n *Network) takeCaptured() (packets []telemetry.Captured) {
	if len(n.captured) > 0 {
		packets, n.captured = n.captured, nil
	}
	return packets
}

// LendCaptured returns the captured packets ahead of the next report, if there are at least so many.
// Their memory is used again when the network next runs, so packets that nobody keeps make no garbage.
func (n *Network) LendCaptured(least int) (packets []telemetry.Captured) {
	if len(n.captured) >= least {
		packets, n.captured = n.captured, n.captured[:0]
	}
	return packets
}
