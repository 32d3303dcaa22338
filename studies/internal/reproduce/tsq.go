package reproduce

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// The hints of the single audio flow, and the numbers of audio flows among the 100.
var (
	tsqHints = [...]int{1, 3, 6, 10, 16}
	tsqMixes = [...]int{1, 25, 50, 75}
)

// bestHint is the paper's best, and that of the mixes.
const bestHint = 6

func withTSQ(audio, hint int) string { return fmt.Sprintf("audio-%d-hint-%d", audio, hint) }

func withoutTSQ(audio int) string { return fmt.Sprintf("audio-%d-pi", audio) }

func tsq() paper {
	return paper{
		name: "tsq", title: "Traffic Sensitive Active Queue Management (Claypool, Kinicki and Kumar)",
		full: 100 * time.Second, quick: 15 * time.Second, warmup: 0.3, seeds: 20,
		notes: []string{
			"After slow start PI takes some 20 s to settle at its target. The paper names no warm-up; a run much shorter than its 100 s measures that swing.",
			"The 100 flows share one pair of hosts with unshaped access links, and start within a second. TCP is Reno with SACK, and audio is TFRC.",
			"Quality comes from each flow's mean delay and throughput. The delay quality's curve is derived from the paper's prose.",
		},
		experiments: tsqExperiments, claims: tsqClaims(), printed: tsqPrinted(), details: tsqDetails, plots: tsqPlots,
	}
}

func tsqExperiments(time.Duration) (all []experiment) {
	add := func(name, queue string, audio, hint int) {
		all = append(all, experiment{name: name, scenario: "tsq.yaml", queue: queue, set: []string{
			fmt.Sprint("flows.audio.count=", audio), fmt.Sprint("flows.ftp.count=", 100-audio), fmt.Sprint("flows.audio.delay_hint=", hint),
		}})
	}
	for _, hint := range tsqHints {
		add(withTSQ(1, hint), "", 1, hint)
	}
	for _, audio := range tsqMixes {
		if audio > 1 {
			add(withTSQ(audio, bestHint), "", audio, bestHint)
		}
		add(withoutTSQ(audio), "pi", audio, bestHint)
	}
	return all
}

func tsqClaims() []claim {
	hint := func(h int) string { return withTSQ(1, h) }
	delayQuality := func(h int) func(seed) float64 {
		return qualityPart(h, func(q *figures.Quality) float64 { return q.Qd })
	}
	claims := []claim{
		{"Median queueing delay is lower at hint 6 than at 16, by", "lower", "ms", above(0), difference(queueing(hint(16)), queueing(hint(6)))},
		{"Median queueing delay is lower at hint 1 than at 6, by", "lower", "ms", above(0), difference(queueing(hint(6)), queueing(hint(1)))},
		{"Queueing delay varies less at hint 6 than at 16 (p99 less median), by", "less", "ms", above(0), difference(spread(hint(16)), spread(hint(6)))},
		{"Throughput is lower at hint 1 than at 16, by", "lower", "kbit/s", above(0), difference(audioRate(hint(16)), audioRate(hint(1)))},
		{"Delay quality is higher at hint 1 than at 16, by", "higher", "", above(0), difference(delayQuality(1), delayQuality(16))},
		{"Hint 16 gives the quality of plain PI; difference", "similar", "", within(0, 0.05),
			difference(quality(hint(16), "audio"), quality(withoutTSQ(1), "audio"))},
	}
	for _, audio := range tsqMixes {
		mix := fmt.Sprintf("%d audio, %d TCP: ", audio, 100-audio)
		claims = append(claims,
			claim{mix + "audio quality over that without TSQ", "above 1", "", above(1), gain(audio, "audio")},
			claim{mix + "file transfer quality over that without TSQ", "1 or more", "", atLeast(0.99), gain(audio, "ftp")})
	}
	return append(claims, claim{"Audio gains more with 1 audio flow than with 75, by", "more", "", above(0),
		difference(gain(1, "audio"), gain(75, "audio"))})
}

func tsqPrinted() []claim {
	hint := func(h int) string { return withTSQ(1, h) }
	return []claim{
		{"Audio quality at hint 6", "0.90", "", within(0.9, 0.05), quality(hint(6), "audio")},
		{"Audio quality without TSQ", "0.73", "", within(0.73, 0.05), quality(withoutTSQ(1), "audio")},
		figure("The best of the hints 1, 3, 6, 10 and 16", bestHint, "", func(s seed) float64 {
			best, highest := math.NaN(), math.Inf(-1)
			for _, h := range tsqHints {
				if q := quality(hint(h), "audio")(s); math.IsNaN(q) {
					return q
				} else if q > highest {
					best, highest = float64(h), q
				}
			}
			return best
		}),
	}
}

func tsqDetails(all seeds) (lines []string) {
	add := func(title, experiment string) {
		lines = append(lines, fmt.Sprintf("%s: median queueing delay %s ms, throughput %s kbit/s, quality %s.",
			title, all.text(queueing(experiment)), all.text(audioRate(experiment)), all.text(quality(experiment, "audio"))))
	}
	for _, hint := range tsqHints {
		add(fmt.Sprint("Audio at hint ", hint), withTSQ(1, hint))
	}
	add("Audio without TSQ", withoutTSQ(1))
	return lines
}

func quality(experiment, group string) func(seed) float64 {
	return func(s seed) float64 { return s[experiment].named(group).Quality() }
}

// gain is a group's quality over that without TSQ.
func gain(audio int, group string) func(seed) float64 {
	return ratio(quality(withTSQ(audio, bestHint), group), quality(withoutTSQ(audio), group))
}

// qualityPart measures the single audio flow at a hint.
func qualityPart(hint int, part func(*figures.Quality) float64) func(seed) float64 {
	return ofAudio(withTSQ(1, hint), func(f *figures.Flow) *float64 {
		if f.Quality == nil {
			return nil
		}
		return new(part(f.Quality))
	})
}

func ofAudio(experiment string, figure func(*figures.Flow) *float64) func(seed) float64 {
	return func(s seed) float64 { return s[experiment].named("audio").Mean(figure) }
}

func audioRate(experiment string) func(seed) float64 {
	return ofAudio(experiment, func(f *figures.Flow) *float64 { return new(f.ThroughputBps / 1000) })
}

func ofQueueing(experiment string, figure func(*figures.Delay) float64) func(seed) float64 {
	return ofAudio(experiment, func(f *figures.Flow) *float64 {
		if f.QueueDelayMs == nil {
			return nil
		}
		return new(figure(f.QueueDelayMs))
	})
}

func queueing(experiment string) func(seed) float64 {
	return ofQueueing(experiment, func(d *figures.Delay) float64 { return d.P50 })
}

func spread(experiment string) func(seed) float64 {
	return ofQueueing(experiment, func(d *figures.Delay) float64 { return d.P99 - d.P50 })
}
