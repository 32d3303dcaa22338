package telemetry

// A Gauge is part of a manager's inner state, at the end of an interval.
type Gauge struct {
	Name  string
	Value float64
}

// A Number sums up the values that a command reported under one name.
type Number struct {
	Name          string
	Count         int64
	Sum, Min, Max float64
}

// Add takes in further values of the same name.
func (n *Number) Add(other Number) {
	if n.Count == 0 {
		*n = other
	} else {
		n.Count, n.Sum, n.Min, n.Max = n.Count+other.Count, n.Sum+other.Sum, min(n.Min, other.Min), max(n.Max, other.Max)
	}
}
