package call

import (
	"io"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/logging"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

const transportURI = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"

// google is Google Congestion Control as pion has it. That reads the machine's
// clock and runs goroutines, so it is the one controller that is not passive.
type google struct {
	estimator *gcc.SendSideBWE
	// notes takes each packet for the estimator's history, and sends nothing.
	notes interceptor.RTPWriter
	zeros []byte
	// target is read with each report, so that the rate changes at no other time.
	target int
}

// newGoogle starts at a third of the top rate. A browser probes for its first
// estimate, and pion's, which does not, rises by only 8% a second.
func newGoogle(l *ladder, ssrc uint32) *google {
	lowest, top := l.Ladder[0].Rate, l.Ladder[len(l.Ladder)-1].Rate
	quiet := logging.NewDefaultLoggerFactory()
	quiet.Writer = io.Discard
	// None of these options can fail.
	estimator, _ := gcc.NewSendSideBWE(
		gcc.SendSideBWEInitialBitrate(int(max(lowest, top/3))), gcc.SendSideBWEMinBitrate(int(lowest/4)+1), gcc.SendSideBWEMaxBitrate(int(l.ceiling())),
		gcc.SendSideBWEPacer(gcc.NewNoOpPacer()), gcc.WithLoggerFactory(quiet))
	stream := &interceptor.StreamInfo{SSRC: ssrc, RTPHeaderExtensions: []interceptor.RTPHeaderExtension{{URI: transportURI, ID: transportExtension}}}
	nowhere := interceptor.RTPWriterFunc(func(*rtp.Header, []byte, interceptor.Attributes) (int, error) { return 0, nil })
	return &google{estimator: estimator, notes: estimator.AddStream(stream, nowhere), target: estimator.GetTargetBitrate()}
}

func (g *google) rate() float64 { return float64(max(g.target, 1)) }

func (*google) advance(time.Duration, int) {}

// sending counts the IP and UDP headers as payload, so that the estimate is of IP bytes.
func (g *google) sending(_ time.Duration, header *rtp.Header, size, _ int) {
	if size > len(g.zeros) {
		g.zeros = make([]byte, size)
	}
	_, _ = g.notes.Write(header, g.zeros[:size-header.MarshalSize()], nil) // fails only without the extension
}

func (g *google) read(r *report) {
	if r.transport != nil {
		_ = g.estimator.WriteRTCP([]rtcp.Packet{r.transport}, nil) // a malformed report is as good as a lost one
		g.target = g.estimator.GetTargetBitrate()
	}
}

func (g *google) close() error { return g.estimator.Close() }
