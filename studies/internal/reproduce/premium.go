package reproduce

import "time"

func premium() paper {
	const case1, case2, case3 = "chain-droptail", "foreground-premium", "both-premium"
	refused := func(experiment string) func(seed) float64 {
		return func(s seed) float64 { return 100 * s[experiment].refusedShare() }
	}
	return paper{
		name: "premium-service", title: "A core-stateless premium service (Hou, Wu, Yao and Chujo)",
		full: 450 * time.Second, quick: spred().quick, seeds: spred().seeds, video: true,
		notes: []string{
			"The network is SPRED's chain. Case 1 is drop-tail; in case 2 the foreground is premium, and in case 3 both objects are.",
			"A premium object asks one broker for its mean rate, and is shaped at the edge. The paper gives no bucket: " +
				"ours are 4 KiB for the foreground and 2 KiB for the background.",
			"For the run that is case 1, the SPRED paper gives the same two losses the other way round.",
		},
		experiments: func(time.Duration) []experiment {
			return []experiment{
				{name: case1, home: "spred", scenario: "chain", queue: "droptail", set: []string{roundTrip}},
				{name: case2, scenario: "premium-service.yaml"},
				{name: case3, scenario: "premium-service.yaml", set: []string{
					"flows.news.objects.background={name: background, rate: 6.8kbit, service: premium, tspec: {rate: 6.8kbit, bucket: 2KiB}}",
				}},
			}
		},
		printed: []claim{
			figure("Case 1: foreground loss", 2.88, "%", loss(case1, foreground)),
			figure("Case 1: background loss", 2.68, "%", loss(case1, background)),
			figure("Case 2: background loss", 3.77, "%", loss(case2, background)),
		},
		claims: []claim{
			{"Case 1: best effort loses foreground", "some", "%", above(0), loss(case1, foreground)},
			{"Cases 2 and 3: the broker refuses no request", "0%", "%", never(), worst(refused(case2), refused(case3))},
			{"Case 2: no foreground is lost", "0%", "%", never(), loss(case2, foreground)},
			{"Case 2: the foreground's PSNR is unharmed; it loses", "nothing", "dB", atMost(unharmed), psnrLost(case2, foreground)},
			{"Case 3: neither object loses a packet", "0%", "%", never(), loss(case3, foreground, background)},
			{"Case 3: the background's PSNR is higher than in case 2, by", "higher", "dB", above(0),
				difference(psnr(case3, background), psnr(case2, background))},
		},
	}
}
