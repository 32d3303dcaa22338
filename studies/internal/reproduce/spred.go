package reproduce

import (
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

const (
	foreground, background = "news/foreground", "news/background"
	// roundTrip is the sampling interval, and so the time within which two losses count as one event.
	roundTrip = "interval=500ms"
	// synchronised is the index from which flows count as synchronised.
	synchronised = 0.1
	// unharmed is the PSNR, in dB, that an object may lose and still count as unaffected.
	unharmed = 0.05
)

// A spredNetwork is a row of the paper's Table 2, with its losses in per cent.
type spredNetwork struct {
	name, title, scenario string
	set                   []string
	// sharedLink is where TCP flows meet.
	sharedLink                                              string
	droptailForeground, droptailBackground, spredBackground float64
}

func spred() paper {
	alone := func(rate string) []string {
		return []string{"flows.ftp=", "flows.noise=", "topology.trunk.rate=" + rate}
	}
	networks := []spredNetwork{
		{"case-1", "Case 1", "peer-to-peer", alone("25kbit"), "", 0, 0, 0},
		{"case-2", "Case 2", "peer-to-peer", alone("18kbit"), "", 17.2, 12.6, 29.4},
		{"case-3", "Case 3", "peer-to-peer", []string{roundTrip}, "r1-r2", 7.62, 7.18, 9.46},
		{"parking-lot", "Parking lot", "parking-lot", []string{roundTrip}, "r4-r5", 3.14, 4.85, 6.48},
		{"chain", "Chain", "chain", []string{roundTrip}, "r2-r3", 2.68, 2.88, 3.77},
	}
	p := paper{
		name: "spred", title: "Selective Pushout with RED (Hou et al., 2000)",
		full: 450 * time.Second, quick: 15 * time.Second, seeds: 3, video: true,
		notes: []string{
			"Cases 1 to 3 are the peer-to-peer network: the video alone on 25 and on 18 kbit/s, then with 5 TCP and 5 UDP flows on 200 kbit/s.",
			"In case 2 drop-tail's buffer takes 41 s to fill, so a shorter run loses nothing there.",
			"TCP is Reno with SACK and Linux's timers. Each video object is a rectangular MPEG-4 stream with the rest masked.",
			"The synchronisation index is the mean correlation between two TCP flows of whether they retransmit in each 500 ms.",
		},
		experiments: func(time.Duration) (all []experiment) {
			for _, n := range networks {
				for _, queue := range []string{"droptail", "spred"} {
					all = append(all, experiment{name: n.name + "-" + queue, scenario: n.scenario, queue: queue, set: n.set})
				}
			}
			return all
		},
		details: func(all seeds) (lines []string) {
			for _, n := range networks {
				if n.sharedLink != "" {
					lines = append(lines, fmt.Sprintf("%s: under drop-tail the synchronisation index is %s. The paper does not measure it.",
						n.title, all.text(n.synchrony("droptail"))))
				}
			}
			return lines
		},
	}
	busy := func(network string) func(seed) float64 {
		return func(s seed) float64 {
			return (s[network+"-droptail"].utilisation("r1-r2") + s[network+"-spred"].utilisation("r1-r2")) / 2
		}
	}
	p.claims = []claim{
		{"Case 1: neither manager loses video", "0%", "%", never(), worst(loss("case-1-droptail", "news"), loss("case-1-spred", "news"))},
	}
	p.printed = []claim{
		{"Case 1: utilisation", "80%", "%", within(80, 2), busy("case-1")},
		{"Case 2: utilisation", "100%", "%", within(100, 2), busy("case-2")},
		figure("Case 2: SPRED's background loss, as a share of bytes", 29.4, "%", func(s seed) float64 {
			return 100 * s["case-2-spred"].named(background).Mean(func(f *figures.Flow) *float64 { return f.ByteLoss })
		}),
	}
	for _, n := range networks[1:] {
		p.claims, p.printed = append(p.claims, n.claims()...), append(p.printed, n.printed()...)
	}
	return p
}

func (n spredNetwork) printed() []claim {
	droptail, spred := n.name+"-droptail", n.name+"-spred"
	return []claim{
		figure(n.title+": drop-tail's foreground loss", n.droptailForeground, "%", loss(droptail, foreground)),
		figure(n.title+": drop-tail's background loss", n.droptailBackground, "%", loss(droptail, background)),
		figure(n.title+": SPRED's background loss", n.spredBackground, "%", loss(spred, background)),
	}
}

func (n spredNetwork) claims() []claim {
	droptail, spred := n.name+"-droptail", n.name+"-spred"
	claims := []claim{
		{n.title + ": SPRED loses no foreground", "0%", "%", never(), loss(spred, foreground)},
		{n.title + ": the foreground's PSNR is higher under SPRED, by", "higher", "dB", above(0),
			difference(psnr(spred, foreground), psnr(droptail, foreground))},
	}
	if n.sharedLink == "" {
		return claims
	}
	return append(claims, claim{n.title + ": SPRED does not synchronise TCP; index", "none seen", "", atMost(synchronised), n.synchrony("spred")})
}

func (n spredNetwork) synchrony(queue string) func(seed) float64 {
	return func(s seed) float64 { return s[n.name+"-"+queue].synchronyAt(n.sharedLink) }
}

func psnr(experiment, object string) func(seed) float64 {
	return func(s seed) float64 {
		return s[experiment].named(object).Mean(func(f *figures.Flow) *float64 { return f.PSNRdB })
	}
}

// psnrLost measures how far an object's PSNR lies below that of its stream without loss.
func psnrLost(experiment, object string) func(seed) float64 {
	return difference(func(s seed) float64 {
		return s[experiment].named(object).Mean(func(f *figures.Flow) *float64 { return f.ReferencePSNRdB })
	}, psnr(experiment, object))
}
