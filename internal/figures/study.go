package figures

import "math"

// A Comparison is comparison.json: one scenario in several variants, which share seeds.
type Comparison struct {
	Version  int       `json:"version"`
	Name     string    `json:"name"`
	Command  []string  `json:"command"`
	Seeds    []uint64  `json:"seeds"`
	Variants []Variant `json:"variants"`
	Rows     []Row     `json:"rows"`
	// Verdict is the worst of the runs.
	Verdict Verdict `json:"verdict"`
}

// A Variant is one setting, run once for each seed.
type Variant struct {
	Label string `json:"label"`
	// Runs are the folders of the finished runs, relative to the study's.
	Runs []string `json:"runs"`
}

// A Row is one figure across the variants.
type Row struct {
	// Subject is a group of flows, a video object or a link.
	Subject string `json:"subject"`
	// Metric is the summary's name for the figure: loss, psnr_db, delay_ms.p99.
	Metric string `json:"metric"`
	// Values has one entry for each variant, and Differences the paired
	// difference of each from the first.
	Values      []Estimate `json:"values"`
	Differences []Estimate `json:"differences"`
}

// An Estimate is a mean over N seeds.
type Estimate struct {
	Mean float64 `json:"mean"`
	// CI95 is half the width of Student's 95% interval, absent below two seeds.
	CI95 *float64 `json:"ci95,omitempty"`
	N    int      `json:"n"`
}

// Significant reports whether there is an interval, and it leaves out zero.
func (e Estimate) Significant() bool { return e.N > 1 && e.CI95 != nil && math.Abs(e.Mean) > *e.CI95 }

// A Reproduction is reproduction.json: the papers' claims, each with its verdict.
type Reproduction struct {
	Version int      `json:"version"`
	Command []string `json:"command"`
	Quick   bool     `json:"quick"`
	Papers  []Paper  `json:"papers"`
	Verdict Verdict  `json:"verdict"`
}

// Paper is the reproduction of one paper.
type Paper struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Notes state lengths, scale factors and departures from the paper's set-up.
	Notes       []string  `json:"notes"`
	Experiments []Variant `json:"experiments"`
	Claims      []Claim   `json:"claims"`
	// Details give what was measured and not judged, a line for each.
	Details []string `json:"details,omitempty"`
	Seeds   []uint64 `json:"seeds,omitempty"`
	// Fidelity counts the finished runs by their verdict.
	Fidelity map[Verdict]int `json:"fidelity,omitempty"`

	Simulated bool `json:"simulated,omitempty"`
	// LengthS is the length of a run, in the paper's time.
	LengthS float64 `json:"length_s,omitempty"`
	Plots   []Plot  `json:"plots,omitempty"`
	// Live describes the runs whose results stand beside the simulated ones.
	Live *LiveRuns `json:"live,omitempty"`
}

// LiveRuns are those of a paper in another reproduction.
type LiveRuns struct {
	Command  []string        `json:"command"`
	LengthS  float64         `json:"length_s"`
	Seeds    []uint64        `json:"seeds"`
	Fidelity map[Verdict]int `json:"fidelity"`
}

// A Plot redraws one of a paper's figures from our runs.
type Plot struct {
	Title  string  `json:"title"`
	Note   string  `json:"note"`
	X      Axis    `json:"x"`
	Y      Axis    `json:"y"`
	Curves []Curve `json:"curves"`
}

// An Axis starts at zero unless it is Floating.
type Axis struct {
	Label    string `json:"label"`
	Unit     string `json:"unit,omitempty"`
	Floating bool   `json:"floating,omitempty"`
}

// A Curve has its points as x and y. A Guide comes from a formula.
type Curve struct {
	Name   string       `json:"name"`
	Guide  bool         `json:"guide,omitempty"`
	Points [][2]float64 `json:"points"`
}

// A ClaimKind says which of the two counts a claim belongs to.
type ClaimKind string

// The kinds of claims. In a folder that does not tell them apart, the kind is empty.
const (
	Mechanism ClaimKind = "mechanism" // what the mechanism is said to do
	Printed   ClaimKind = "printed"   // a number that the paper prints
)

// A LiveResult is a claim's result in the [LiveRuns].
type LiveResult struct {
	Ours  Estimate `json:"ours"`
	Holds bool     `json:"holds"`
}

// A Claim is one published statement, and what was measured.
type Claim struct {
	Statement string    `json:"statement"`
	Kind      ClaimKind `json:"kind,omitempty"`
	// Published is the paper's figure, as text with its unit.
	Published string `json:"published"`
	// Ours is in Unit.
	Ours Estimate `json:"ours"`
	Unit string   `json:"unit"`
	// Rule is the test for Holds, fixed before any run.
	Rule  string      `json:"rule"`
	Holds bool        `json:"holds"`
	Live  *LiveResult `json:"live,omitempty"`
}
