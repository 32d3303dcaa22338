package figures

// Total returns the number of drops for all reasons together.
func Total(drops map[string]int64) int64 {
	var sum int64
	for _, n := range drops {
		sum += n
	}
	return sum
}
