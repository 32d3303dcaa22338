package call

import (
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/wire/tfrc"
)

// friendly is TFRC with both halves at the sender, as section 7 of RFC 5348
// allows. It takes a round trip to last at least a frame, since no report comes
// in the silence between two frames.
type friendly struct {
	ladder   *ladder
	mtu      int
	sender   *tfrc.Sender // nil before the first packet
	receiver tfrc.Receiver
	// seq numbers the packets of which a report has come, so that a lost report is no lost packet.
	seq int64
}

// rate is the lowest rung's until the first report, in place of TFRC's one packet a second.
func (f *friendly) rate() float64 {
	if f.sender == nil || f.sender.RTT() == 0 {
		return f.ladder.Ladder[0].Rate
	}
	return 8 * f.sender.Rate()
}

func (f *friendly) advance(now time.Duration, inFlight int) {
	if inFlight > 0 {
		f.sender.Advance(now)
	}
}

func (f *friendly) sending(now time.Duration, _ *rtp.Header, _, inFlight int) {
	if f.sender == nil {
		f.sender = tfrc.NewSender(f.mtu, f.ladder.ceiling()/8, now)
	}
	f.sender.Paced(now, inFlight == 0)
}

func (f *friendly) read(r *report) {
	var latest *tfrc.Report
	for _, o := range r.outcomes {
		if f.seq++; o.lost {
			continue
		}
		if made, due := f.receiver.Receive(tfrc.Packet{Seq: f.seq, At: o.at, Size: o.size, RTT: f.sender.RTT(), Marked: o.marked}); due {
			latest = &made
		}
	}
	if latest != nil {
		f.sender.Feedback(r.at, r.sent, r.at-r.sent-max(r.rtt, f.ladder.interval), *latest)
	}
}

func (*friendly) close() error { return nil }
