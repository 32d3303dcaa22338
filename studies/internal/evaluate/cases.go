package evaluate

// A testCase is one scenario of RFC 7928. Its YAML is a template over a [bench], between < and >.
type testCase struct {
	section string
	// dir names its folder.
	dir, name, traffic string
	flows              string
	// topology replaces the dumbbell, and trunk adds keys to the bottleneck.
	topology, trunk string
	// interval, if set, is shorter than a measurement period, to show changes.
	interval string
	// phases names the four quarters of the measured time, if they differ. Those of one name are reported together.
	phases []string
	// links are the bottlenecks in the order of the way, if that is not just r1-r2.
	links []string
	// ratio names two groups, whose goodputs are divided.
	ratio [2]string
}

// frame is what every scenario has. The seed moves the starts, and the access links' jitter
// keeps flows from locking into a phase that no real network would hold.
const frame = `name: <printf "%q" .Title>
duration: <.Duration>
warmup: <.Phase>
interval: <.Interval>
topology:
  access: {delay: <.Access>, jitter: <.Jitter>}
  trunk: {rate: <.Rate 100>, buffer: <.Buffer>pkt<template "trunk" .>}
<template "topology" .>
flows:
<template "flows" .>
`

const dumbbell = `  kind: dumbbell
  links: [{between: [r1, r2], delay: <.Trunk 1>}]`

// The flows that several cases have.
const (
	reno   = "  - {name: reno, kind: tcp, cc: reno, start: <.Start>}\n"
	cbr    = "  - {name: cbr, kind: udp, rate: <.Rate 10>, size: 500B, start: <.Start>}\n"
	pages  = "  - {name: web, kind: web, cc: reno, objects: 50, connections: 6, size: 10kB, idle: 0s, start: <.Start>"
	web    = pages + "}\n"
	bursts = "  - {name: frames, kind: udp, pattern: onoff, rate: <.Rate 400>, mean_on: 2ms, mean_off: 38ms, size: 1200B}\n"
	bulk   = "kind: tcp, cc: reno, start: <.Start>, stagger: <.Stagger>"
	mild   = "  - {name: reno, " + bulk + ", count: <.Mild>}\n"
)

func shortTransfers(iw string) testCase {
	return testCase{
		section: "5.1.2", dir: "iw" + iw, name: "short transfers, IW " + iw,
		traffic: "One long Reno flow. After the warm-up, transfers of 50 packets with an initial window of " + iw + " follow each other, a second apart.",
		flows:   reno + "  - {name: short, kind: tcp, cc: reno, size: 72kB, iw: " + iw + ", idle: 1s, start: <.Phase>}\n",
	}
}

// roundTrips gives the second flow a round trip of its own, or with "" the first one's.
func roundTrips(second string) testCase {
	c := testCase{
		section: "6.2", dir: "rtt-" + second, name: "round trip against " + second,
		traffic: "Two Reno flows. The first has the base round trip, and the second one of " + second + ".",
		topology: `  kind: dumbbell
  links: [{between: [r1, r2], delay: 500us}]
  path_access: {g1: <.AccessFor "">, g2: <.AccessFor "` + second + `">}`,
		flows: "  - {name: first, kind: tcp, cc: reno, path: g1, start: <.Start>}\n  - {name: second, kind: tcp, cc: reno, path: g2, start: <.Start>}\n",
		ratio: [2]string{"second", "first"},
	}
	if second == "" {
		c.dir, c.name, c.traffic = "rtt-equal", "equal round trips", "Two Reno flows, both with the base round trip."
	}
	return c
}

var testCases = []testCase{
	{section: "5.1.1", dir: "reno", name: "one Reno flow", traffic: "One long Reno flow with an initial window of 3.",
		flows: "  - {name: reno, kind: tcp, cc: reno, iw: 3, start: <.Start>}\n"},
	shortTransfers("3"),
	shortTransfers("10"),
	{section: "5.2", dir: "cubic", name: "one CUBIC flow", traffic: "One long CUBIC flow.",
		flows: "  - {name: cubic, kind: tcp, cc: cubic, start: <.Start>}\n"},
	{section: "5.3", dir: "overload", name: "unresponsive overload", traffic: "One UDP flow at 120% of the link's rate.",
		flows: "  - {name: udp, kind: udp, rate: <.Rate 120>, size: 1500B, start: <.Start>}\n"},
	{section: "5.3", dir: "udp-and-reno", name: "unresponsive beside Reno", traffic: "One UDP flow at 75% of the link's rate, and one Reno flow.",
		flows: "  - {name: udp, kind: udp, rate: <.Rate 75>, size: 1500B, start: <.Start>}\n" + reno},
	{section: "5.4", dir: "ledbat", name: "LEDBAT beside Reno", traffic: "One LEDBAT stream and one Reno flow.",
		flows: "  - {name: ledbat, kind: udp, cc: ledbat, start: <.Start>}\n" + reno, ratio: [2]string{"ledbat", "reno"}},

	roundTrips("5ms"),
	roundTrips(""),
	roundTrips("560ms"),

	{section: "7.2", dir: "i", name: "bursts I: web", flows: web + cbr,
		traffic: "Pages of 50 objects of 10 kB over six connections, one after another, and constant UDP at 10% of the link's rate."},
	{section: "7.2", dir: "ii", name: "bursts II: web, bulk", flows: web + cbr + reno, traffic: "The traffic of bursts I, and one Reno flow."},
	{section: "7.2", dir: "iii", name: "bursts III: web, video", flows: web + cbr + bursts,
		traffic: "The traffic of bursts I, and 25 video frames a second, which arrive at four times the link's rate and take 20% of it."},
	{section: "7.2", dir: "iv", name: "bursts IV: web, video, bulk", flows: web + cbr + bursts + reno, traffic: "The traffic of bursts III, and one Reno flow."},

	{section: "8.2.2", dir: "mild", name: "mild congestion", traffic: "<.Mild> Reno flows.", flows: mild},
	{section: "8.2.3", dir: "medium", name: "medium congestion", traffic: "<.Medium> Reno flows.", flows: "  - {name: reno, " + bulk + ", count: <.Medium>}\n"},
	{section: "8.2.4", dir: "heavy", name: "heavy congestion", traffic: "<.Heavy> Reno flows.", flows: "  - {name: reno, " + bulk + ", count: <.Heavy>}\n"},
	{section: "8.2.5", dir: "varying", name: "varying congestion", interval: "200ms", phases: []string{"mild", "medium", "heavy", "mild again"},
		traffic: "<.Mild>, <.Medium>, <.Heavy> and again <.Mild> Reno flows, for <.Phase> each.",
		flows: mild + "  - {name: medium, kind: tcp, cc: reno, count: <minus .Medium .Mild>, start: <.After 2>, stop: <.After 4>, stagger: <.Stagger>}\n" +
			"  - {name: heavy, kind: tcp, cc: reno, count: <minus .Heavy .Medium>, start: <.After 3>, stop: <.After 4>, stagger: <.Stagger>}\n"},
	{section: "8.2.6", dir: "slow", name: "capacity varies slowly", interval: "200ms", phases: []string{"full rate", "a tenth", "full rate", "a tenth"},
		traffic: "<.Mild> Reno flows. The link has its rate and a tenth of it in turn, for <.Phase> each.",
		trunk:   ", changes: <.Steps .Phase>", flows: mild},
	{section: "8.2.6", dir: "fast", name: "capacity varies fast", interval: "200ms",
		traffic: "<.Mild> Reno flows. The link has its rate and a tenth of it in turn, for 100 ms each.",
		trunk:   ", changes: <.Steps 100000000>", flows: mild},

	{section: "9.1", dir: "mix", name: "traffic mix",
		traffic: "Voice in both directions, six users who load pages, constant UDP at 10% of the link's rate, <if .Call>an adaptive video call, <end>and five Reno flows.",
		flows: "  - {name: voice, kind: voice}\n  - {name: voice back, kind: voice, reverse: true}\n" + pages + ", count: 6, stagger: <.Stagger>}\n" + cbr +
			"<if .Call>  - {name: call, kind: video, codec: h264, adapt: tfrc, rate: <.CallRate>, size: 320x180, fps: 15}\n<end>" +
			"  - {name: reno, " + bulk + ", count: 5}\n"},
	{section: "9.2", dir: "both-ways", name: "both directions", traffic: "<.Mild> Reno flows in each direction, and small probes there and back.",
		flows: mild + "  - {name: reno back, " + bulk + ", count: <.Mild>, reverse: true}\n  - {name: probe, kind: probe}\n"},

	{section: "10.2", dir: "two-queues", name: "two queues in a row", links: []string{"r1-r2", "r2-r3"},
		traffic: "<half .Mild> Reno flows cross both queues, and as many join at the second. The delay and the loss are those of both queues together.",
		topology: `  kind: parking-lot
  routers: 3
  links: [{between: [r1, r2], delay: <.Trunk 2>}, {between: [r2, r3], delay: <.Trunk 2>}]`,
		flows: "  - {name: both queues, path: g1, " + bulk + ", count: <half .Mild>}\n  - {name: second queue, path: g2, " + bulk + ", count: <half .Mild>}\n",
		ratio: [2]string{"both queues", "second queue"}},
}

// departures are the places where the cases are not what the RFC describes.
var departures = []string{
	"Reno is Linux's, with SACK and RACK. Flows use no ECN, so a manager has to drop.",
	"2.7: a point of an ellipse is one measurement period of one run, not a whole run, so an ellipse shows how delay and goodput vary over time.",
	"5.1.2: the short transfer is repeated, where the RFC has one.",
	"5.4: LEDBAT is a paced UDP stream with the target of 100 ms and the gain of 1 of RFC 6817, where RFC 7928 suggests 5 ms and 10.",
	"7.2: the video is on/off UDP with frames of random size, which the RFC leaves to the tester.",
	"8.2.6: the link changes between its rate and a tenth of it, where the RFC's example has 100 and 10 Mbit/s. The fast case has no figures by phase.",
	"8.3 asks for an analysis of the control law, which is no scenario.",
	"10.2: both queues have the same manager, with the same parameters.",
}
