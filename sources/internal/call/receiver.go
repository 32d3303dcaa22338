package call

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

const (
	// An arrival waits this long for its report. Prague acts within each round trip, and cannot wait as long.
	reportAfter, pragueAfter = 25 * time.Millisecond, 10 * time.Millisecond
	// offsetUnit is that of RFC 8888's arrival times.
	offsetUnit = time.Second / 1024

	// A request is repeated, as it may be lost: for a packet until its deadline, and for an intra frame a few times.
	repeatEvery   = 20 * time.Millisecond
	intraRequests = 3
	// mostMissing bounds the packets that are asked for. After a longer outage they are the latest.
	mostMissing = 512

	receiverSSRC = 1
)

// A Receiver is the [endpoint.Sink] of a video that takes feedback.
type Receiver struct {
	video *plan.Video
	start time.Duration
	// room is the UDP payload that the MTU allows.
	room int
	ssrc uint32
	// ecn is the field with which the flow sends.
	ecn      rtcp.ECN
	extender datagram.Extender

	// next is one more than the highest number that has arrived. Unreported holds the arrivals just before it.
	next       int64
	unreported []arrival
	transport  *twcc.Recorder // for GCC alone
	missing    []gap
	// reportAt and askAt are when a report and the requests are due.
	reportAt, askAt time.Duration

	packet endpoint.Packet
}

type arrival struct {
	at  time.Duration
	got bool
	ecn rtcp.ECN
}

// A gap is a missing packet. From givenUp on it is no longer asked for, and damages the picture.
type gap struct {
	seq      int64
	givenUp  time.Duration
	requests int
}

// NewReceiver returns the receiver of a video's flow.
func NewReceiver(p *plan.Plan, flow int) *Receiver {
	f := &p.Flows[flow]
	r := &Receiver{video: &p.Videos[f.Object.Video], room: p.MTU - datagram.Overhead, reportAt: endpoint.Never, askAt: endpoint.Never, ecn: rtcp.ECN(f.ECNField())}
	if len(f.Spans) > 0 {
		r.start = f.Spans[0].Start
	}
	if r.video.Adapt == plan.AdaptGCC {
		r.transport = twcc.NewRecorder(receiverSSRC)
	}
	return r
}

// Receive implements [endpoint.Sink].
func (r *Receiver) Receive(a *endpoint.Arrival) (int64, bool) {
	var p rtp.Packet
	if p.Unmarshal(a.Payload) != nil || p.Version != 2 {
		return 0, false
	}
	seq := r.extender.Extend(p.SequenceNumber, p.Timestamp)
	r.ssrc = p.SSRC
	r.findGaps(seq, &p, a.At)
	r.note(seq, a)
	return seq, true
}

func (r *Receiver) findGaps(seq int64, p *rtp.Packet, now time.Duration) {
	if !r.video.NACK && !r.video.IntraOnRequest {
		return
	}
	original := seq
	if p.PayloadType == media.RepairType && len(p.Payload) >= 2 {
		original -= int64(p.SequenceNumber - binary.BigEndian.Uint16(p.Payload))
	}
	r.missing = slices.DeleteFunc(r.missing, func(g gap) bool { return g.seq == seq || g.seq == original })
	if seq <= r.next {
		return
	}
	givenUp := now
	if r.video.NACK {
		// A missing packet is taken to be of the latest frame.
		ticks := uint32(int64((now - r.start).Seconds() * media.ClockRate))
		if p.PayloadType == media.PayloadType {
			givenUp -= time.Duration(int32(ticks-p.Timestamp)) * time.Second / media.ClockRate
		}
		givenUp += r.video.Deadline
	}
	for missing := max(r.next, seq-mostMissing); missing < seq; missing++ {
		r.missing = append(r.missing, gap{seq: missing, givenUp: givenUp})
	}
	r.missing, r.askAt = r.missing[max(0, len(r.missing)-mostMissing):], now
}

// note keeps an arrival for the next report.
func (r *Receiver) note(seq int64, a *endpoint.Arrival) {
	wait := reportAfter
	if r.video.Adapt == plan.AdaptPrague {
		wait = pragueAfter
	}
	if seq >= r.next {
		r.unreported = append(r.unreported, make([]arrival, seq+1-r.next)...)
		r.next = seq + 1
	}
	if i := len(r.unreported) - int(r.next-seq); i >= 0 {
		if r.unreported[i] = (arrival{a.At, true, r.ecn}); a.Marked {
			r.unreported[i].ecn = rtcp.ECNCE
		}
	}
	if r.transport != nil {
		r.transport.Record(r.ssrc, uint16(seq), a.At.Microseconds())
	}
	if seq == 0 || len(r.unreported) >= r.mostReported() {
		wait = 0
	}
	r.reportAt = min(r.reportAt, a.At+wait)
}

// mostReported is the number of packets whose report fits a datagram.
func (r *Receiver) mostReported() int { return (r.room - 32) / 4 }

// Next implements [endpoint.Sink].
func (r *Receiver) Next() time.Duration { return min(r.reportAt, r.askAt) }

// Reply implements [endpoint.Sink].
func (r *Receiver) Reply(now time.Duration) *endpoint.Packet {
	due := r.Next()
	var packets []rtcp.Packet
	if r.reportAt == due {
		packets = r.report(now)
	} else {
		packets = r.requests(now)
	}
	payload, err := rtcp.Marshal(packets)
	if err != nil || len(payload) == 0 || len(payload) > r.room {
		return nil
	}
	r.packet = endpoint.Packet{At: due, Size: datagram.Overhead + len(payload), Payload: payload}
	return &r.packet
}

// report tells of the arrivals since the last one. Of a long outage it tells only the end.
func (r *Receiver) report(now time.Duration) []rtcp.Packet {
	const overRange = 0x1ffe
	told := r.unreported[max(0, len(r.unreported)-r.mostReported()):]
	r.unreported, r.reportAt = r.unreported[:0], endpoint.Never
	if r.transport != nil {
		return r.transport.BuildFeedbackPacket()
	}
	if len(told) == 0 {
		return nil
	}
	block := rtcp.CCFeedbackReportBlock{MediaSSRC: r.ssrc, BeginSequence: uint16(r.next - int64(len(told)))}
	for _, a := range told {
		var m rtcp.CCFeedbackMetricBlock
		if a.got {
			m = rtcp.CCFeedbackMetricBlock{Received: true, ECN: a.ecn, ArrivalTimeOffset: uint16(min(max(now-a.at, 0)/offsetUnit, overRange))}
		}
		block.MetricBlocks = append(block.MetricBlocks, m)
	}
	stamp := uint32(int64(now.Seconds() * (1 << 16)))
	return []rtcp.Packet{&rtcp.CCFeedbackReport{SenderSSRC: receiverSSRC, ReportBlocks: []rtcp.CCFeedbackReportBlock{block}, ReportTimestamp: stamp}}
}

// requests asks for the missing packets. A request for an intra frame comes
// next, and is followed by the packets that were given up: only the sender knows
// whether they were mere retransmissions, or older than an intra frame on its way.
func (r *Receiver) requests(now time.Duration) (packets []rtcp.Packet) {
	var wanted, lost []uint16
	kept := r.missing[:0]
	for _, g := range r.missing {
		switch {
		case now < g.givenUp:
			wanted = append(wanted, uint16(g.seq))
		case r.video.IntraOnRequest && g.requests < intraRequests:
			lost = append(lost, uint16(g.seq))
			g.requests++
		default:
			continue
		}
		kept = append(kept, g)
	}
	if r.missing, r.askAt = kept, now+repeatEvery; len(kept) == 0 {
		r.askAt = endpoint.Never
	}
	nack := func(numbers []uint16) rtcp.Packet {
		pairs, most := rtcp.NackPairsFromSequenceNumbers(numbers), min((r.room-36)/8, 250)
		return &rtcp.TransportLayerNack{SenderSSRC: receiverSSRC, MediaSSRC: r.ssrc, Nacks: pairs[max(0, len(pairs)-most):]}
	}
	if len(wanted) > 0 {
		packets = append(packets, nack(wanted))
	}
	if len(lost) > 0 {
		packets = append(packets, &rtcp.PictureLossIndication{SenderSSRC: receiverSSRC, MediaSSRC: r.ssrc}, nack(lost))
	}
	return packets
}
