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
	// Details give the curves behind the claims, a line for each.
	Details []string `json:"details,omitempty"`
	Seeds   []uint64 `json:"seeds,omitempty"`
	// Fidelity counts the finished runs by their verdict.
	Fidelity map[Verdict]int `json:"fidelity,omitempty"`
}

// A Claim is one published statement, and what was measured.
type Claim struct {
	Statement string `json:"statement"`
	// Published is the paper's figure, as text with its unit.
	Published string `json:"published"`
	// Ours is in Unit.
	Ours Estimate `json:"ours"`
	Unit string   `json:"unit"`
	// Rule is the test for Holds, fixed before any run.
	Rule  string `json:"rule"`
	Holds bool   `json:"holds"`
}
