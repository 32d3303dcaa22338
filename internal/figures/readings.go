package figures

import "time"

// A Reading is a row of gauge.csv or number.csv: a value whose name queuelab
// does not know beforehand.
type Reading struct {
	Time   time.Duration
	Warmup bool
	// Of is the link whose manager has the gauge, or the command that reported the number.
	Of, Name string
	Value    float64
	// Count is how many reported values Value is the mean of. A gauge has none.
	Count int64
}

// A Number sums up the values that a command reported under one name.
type Number struct {
	Count int64   `json:"count"`
	Mean  float64 `json:"mean"`
	Min   float64 `json:"min"`
	Max   float64 `json:"max"`
}
