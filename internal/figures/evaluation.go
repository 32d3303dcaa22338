package figures

// A Study is the result of many runs.
type Study interface {
	Comparison | Reproduction | Evaluation
}

// An Evaluation is evaluation.json: managers in the test cases of RFC 7928.
type Evaluation struct {
	Version  int      `json:"version"`
	Command  []string `json:"command"`
	Managers []string `json:"managers"`
	Seeds    []uint64 `json:"seeds"`
	// RateBps, RTTMs and BufferPackets describe the bottleneck.
	RateBps       float64 `json:"rate_bps"`
	RTTMs         float64 `json:"rtt_ms"`
	BufferPackets int     `json:"buffer_packets"`
	// PeriodS is the length of the measurement periods behind the ellipses.
	PeriodS float64 `json:"period_s"`
	Cases   []Case  `json:"cases"`
	// Notes say where the cases depart from the RFC.
	Notes   []string `json:"notes"`
	Verdict Verdict  `json:"verdict"`
}

// Bottleneck is the subject of the rows that make up a case's line in the scorecard.
const Bottleneck = "bottleneck"

// A Case is one scenario under every manager. Variants and Rows are as in a [Comparison].
type Case struct {
	Section string `json:"section"`
	Name    string `json:"name"`
	// Traffic says what runs.
	Traffic string `json:"traffic"`
	// Varies marks a case whose load or capacity changes as it runs.
	Varies   bool      `json:"varies,omitempty"`
	Variants []Variant `json:"variants"`
	Rows     []Row     `json:"rows"`
	// Ellipses has one entry for each variant.
	Ellipses []Ellipse `json:"ellipses"`
}

// An Ellipse describes the queueing delay and the goodput of N measurement
// periods: their medians, and the normal distribution that fits them best.
type Ellipse struct {
	N          int     `json:"n"`
	DelayMs    Moments `json:"delay_ms"`
	GoodputBps Moments `json:"goodput_bps"`
	// Correlation runs from -1 to 1.
	Correlation float64 `json:"correlation"`
}

// Moments describe one quantity of an [Ellipse].
type Moments struct {
	Median    float64 `json:"median"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
}
