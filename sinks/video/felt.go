package video

import (
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/sinks/video/internal/freeze"
)

// feel adds what the viewer feels besides the picture's quality to a video's
// figures, and returns its part of the whole picture's samples. The figures
// cover the frames from first on.
func (r *Recorder) feel(v *figures.Video, first int) []figures.Felt {
	felt := make([]figures.Felt, v.Frames)
	senders := slices.DeleteFunc(slices.Clone(r.objects), func(o *object) bool { return o.sent == 0 })
	var delays hist.H
	incomplete := 0
	for frame := range felt {
		delay, complete, inTime := completion(senders, frame)
		if complete {
			felt[frame].DelayMs = ms(delay)
		}
		if frame >= first && complete {
			delays.Add(delay)
		}
		if frame >= first && !inTime && senders[0].fates[frame].sent > 0 {
			incomplete++
		}
	}
	v.IncompleteFrames = &incomplete
	if delays.Count > 0 {
		v.FrameDelayMs = &figures.Delay{
			Min: ms(delays.Min), Mean: ms(delays.Mean()), P50: ms(delays.Quantile(0.5)), P99: ms(delays.Quantile(0.99)), Max: ms(delays.Max),
		}
	}
	// Of two objects it is the foreground that moves.
	countFreezes(v, felt, senders[0], first)
	r.addRates(felt, senders)
	if r.video.Reacts() {
		r.addDecisions(v, felt, first)
	}
	return felt
}

// completion returns the time from a frame's capture until all its packets had
// arrived, whether they ever did, and whether they met the deadline.
func completion(senders []*object, frame int) (delay time.Duration, complete, inTime bool) {
	inTime = true
	for _, o := range senders {
		f := o.fates[frame]
		if f.sent == 0 || f.arrived < f.sent {
			return 0, false, false
		}
		delay, inTime = max(delay, f.last-o.capture(frame)), inTime && f.timely >= f.sent
	}
	return delay, true, inTime
}

func countFreezes(v *figures.Video, felt []figures.Felt, o *object, first int) {
	v.Freezes, v.FreezeS, v.LongestFreezeS = new(0), new(0.0), new(0.0)
	for _, f := range freeze.Find(o.showings(), o.format.Capture(1)) {
		if f.Frame < first {
			// What reaches beyond the warm-up counts from its end.
			before := min(f.Length, o.capture(first)-o.capture(f.Frame))
			felt[f.Frame].FreezeS += before.Seconds()
			if f.Frame, f.Length = first, f.Length-before; f.Length == 0 {
				continue
			}
		}
		felt[f.Frame].FreezeS += f.Length.Seconds()
		*v.Freezes++
		*v.FreezeS += f.Length.Seconds()
		*v.LongestFreezeS = max(*v.LongestFreezeS, f.Length.Seconds())
	}
}

// showings returns when each frame with something new in it reaches the screen.
//
// With a deadline, that is at the deadline. Without one, the player's buffer
// holds just what an idle network needs, and a later frame is shown as it comes.
// The video's start and end count as showings, so that no loss there is overlooked.
func (o *object) showings() []freeze.Showing {
	buffer := o.deadline
	if buffer == 0 {
		buffer = o.idleDelay()
	}
	shown := []freeze.Showing{{}}
	for frame, f := range o.fates {
		if f.decodable {
			at := o.capture(frame) + buffer
			if o.deadline == 0 {
				at = max(at, f.last, shown[len(shown)-1].At)
			}
			shown = append(shown, freeze.Showing{Frame: frame, At: at})
		}
	}
	if len(shown) > 1 {
		shown[0].At = shown[1].At - (o.capture(shown[1].Frame) - o.capture(0))
	}
	last, end := shown[len(shown)-1], len(o.fates)
	return append(shown, freeze.Showing{Frame: end, At: last.At + o.capture(end) - o.capture(last.Frame)})
}

// idleDelay is the longest that the sender plans to hold a packet, and then the least delay that any frame had.
func (o *object) idleDelay() time.Duration {
	var hold time.Duration
	for n, p := range o.stream.Packets {
		hold = max(hold, p.At-o.format.Capture(o.frameOf(int64(n))))
	}
	least := time.Duration(math.MaxInt64 / 2)
	for frame, f := range o.fates {
		if f.arrived > 0 {
			least = min(least, f.last-o.capture(frame))
		}
	}
	return hold + least
}

// addRates sets what was sent from each capture to the next beside what the narrowest link could carry.
func (r *Recorder) addRates(felt []figures.Felt, senders []*object) {
	for frame := range felt {
		from, to := senders[0].capture(frame), senders[0].capture(frame+1)
		least := math.Inf(1)
		for _, link := range r.route {
			least = min(least, link.Capacity(from, to))
		}
		if !math.IsInf(least, 1) {
			felt[frame].CapacityBps = 8 * least / (to - from).Seconds()
		}
		for _, o := range senders {
			if frame < len(o.sentBytes) {
				felt[frame].SentBps += 8 * float64(o.sentBytes[frame]) / (to - from).Seconds()
			}
		}
	}
}

// addDecisions tells what a sender that takes feedback did, and what its repairs cost.
func (r *Recorder) addDecisions(v *figures.Video, felt []figures.Felt, first int) {
	o := r.objects[0]
	var skipped, requested, repaired, extra int
	for frame, f := range o.decided[:len(felt)] {
		felt[frame].EstimateBps = f.Estimate
		if frame < first {
			continue
		}
		if f.Packets == 0 {
			skipped++
		}
		if f.Requested {
			requested++
		}
		extra += f.Extra
		repaired += o.fates[frame].repaired
	}
	seconds := (o.capture(len(felt)) - o.capture(first)).Seconds()
	rate := func(bytes []int) *float64 {
		sum := 0
		for _, n := range bytes[min(first, len(bytes)):min(len(felt), len(bytes))] {
			sum += n
		}
		return new(8 * float64(sum) / seconds)
	}
	if v.SkippedFrames = &skipped; r.video.Adapt != "" {
		v.PaddingBps = rate(o.paddingBytes)
	}
	if r.video.NACK {
		v.RepairedPackets, v.RetransmittedBps = &repaired, rate(o.resentBytes)
	}
	if r.video.IntraOnRequest {
		v.RequestedIntraFrames, v.RequestedIntraBps = &requested, new(8*float64(extra)/seconds)
	}
}

func ms(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
