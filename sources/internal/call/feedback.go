package call

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/video/media"
)

// remembered is the number of packets that a sender can still repair, or read a report of.
const remembered = 1 << 13

// A sent packet is in the history.
type sent struct {
	packet      *media.Packet
	frame, size int
	at          time.Duration
	// kind is its payload type.
	kind uint8
	// askAgain is the time before which a request for it may predate its last retransmission.
	askAgain time.Duration
}

type history struct {
	ring [remembered]sent
	// next is the number of the next packet, and reported that of the first with no report.
	next, reported int64
	// rtt is smoothed, and zero before the first report. Latest has the last few samples.
	rtt    time.Duration
	latest []time.Duration
}

func (h *history) put(seq int64, p sent) { h.ring[seq%remembered], h.next = p, seq+1 }

// get returns nil for a packet that is forgotten, or was never sent.
func (h *history) get(seq int64) *sent {
	if seq < max(0, h.next-remembered) || seq >= h.next {
		return nil
	}
	return &h.ring[seq%remembered]
}

// extend returns the latest number that has the low bits.
func (h *history) extend(low uint16) int64 { return h.next - 1 - int64(uint16(h.next-1)-low) }

func (h *history) inFlight() int { return int(max(0, h.next-h.reported)) }

func (h *history) measure(rtt time.Duration) {
	if h.rtt == 0 {
		h.rtt = rtt
	}
	h.rtt += (rtt - h.rtt) / 4
	h.latest = append(h.latest[max(0, len(h.latest)-2):], rtt)
}

// standing is the round trip of late, without the brief queue behind one large frame.
func (h *history) standing() time.Duration {
	if len(h.latest) == 0 {
		return 0
	}
	return slices.Min(h.latest)
}

// Receive implements [endpoint.Source].
func (s *Sender) Receive(a *endpoint.Arrival) {
	packets, err := rtcp.Unmarshal(a.Payload)
	if err != nil {
		return
	}
	// What the feedback brings forward is due now, and no earlier.
	s.earliest = max(s.earliest, min(a.At, s.Next()))
	damaged := false
	for _, packet := range packets {
		switch p := packet.(type) {
		case *rtcp.CCFeedbackReport:
			s.readReport(p, a.At)
		case *rtcp.TransportLayerCC:
			s.readTransportReport(p, a.At)
		case *rtcp.PictureLossIndication:
			damaged = true
		case *rtcp.TransportLayerNack:
			for _, pair := range p.Nacks {
				for _, low := range pair.PacketList() {
					s.readLoss(s.history.extend(low), damaged, a.At)
				}
			}
		}
	}
}

// readReport takes RFC 8888's. It says nothing of the packets in a report that was lost.
func (s *Sender) readReport(p *rtcp.CCFeedbackReport, now time.Duration) {
	if len(p.ReportBlocks) != 1 {
		return
	}
	h, block := &s.history, p.ReportBlocks[0]
	first, r := h.extend(block.BeginSequence), report{at: now}
	for i, m := range block.MetricBlocks {
		seq := first + int64(i)
		packet := h.get(seq)
		if packet == nil || seq < h.reported {
			continue
		}
		o := outcome{size: packet.size, lost: !m.Received, marked: m.ECN == rtcp.ECNCE}
		if m.Received {
			o.at = now - time.Duration(m.ArrivalTimeOffset)*offsetUnit
			r.sent, r.rtt = packet.at, max(o.at-packet.at, offsetUnit)
		}
		r.outcomes, h.reported = append(r.outcomes, o), seq+1
	}
	if r.rtt > 0 {
		h.measure(r.rtt)
	}
	r.smoothRTT, r.inFlight = h.rtt, h.inFlight()
	s.controller.read(&r)
}

func (s *Sender) readTransportReport(p *rtcp.TransportLayerCC, now time.Duration) {
	last := s.history.extend(p.BaseSequenceNumber + p.PacketStatusCount - 1)
	if packet := s.history.get(last); packet != nil {
		s.history.measure(now - packet.at)
		s.history.reported = max(s.history.reported, last+1)
		s.controller.read(&report{at: now, transport: p})
	}
}

// readLoss takes the number of a missing packet, which the receiver has given up if the picture is damaged.
func (s *Sender) readLoss(seq int64, damaged bool, now time.Duration) {
	switch lost := s.history.get(seq); {
	case lost == nil || lost.kind != media.PayloadType: // padding, or a copy whose original the receiver goes on asking for
	case damaged:
		s.ladder.asked = s.ladder.asked || seq >= s.intraSeq
	case now >= lost.askAgain && s.inTime(lost, now) && !slices.Contains(s.repairs, seq):
		s.repairs = append(s.repairs, seq)
	}
}
