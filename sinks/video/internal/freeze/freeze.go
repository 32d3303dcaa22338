// Package freeze finds where a video stood still, by the rule of WebRTC's statistics.
package freeze

import "time"

const (
	// A frame is frozen if it stays for three times the mean of the last window
	// frames, itself included, and for at least margin longer than that mean.
	window = 30
	margin = 150 * time.Millisecond
)

// A Showing is a new picture on the screen.
type Showing struct {
	Frame int
	At    time.Duration
}

// A Freeze is the whole time for which a frozen frame stayed.
type Freeze struct {
	Frame  int
	Length time.Duration
}

// Find takes the showings in order. Before the first, each frame is taken to have stayed for the interval.
func Find(shown []Showing, interval time.Duration) (freezes []Freeze) {
	var recent [window]time.Duration
	for i := range recent {
		recent[i] = interval
	}
	sum := window * interval
	for i := 1; i < len(shown); i++ {
		stay := shown[i].At - shown[i-1].At
		sum += stay - recent[i%window]
		recent[i%window] = stay
		if mean := sum / window; stay >= max(3*mean, mean+margin) {
			freezes = append(freezes, Freeze{shown[i-1].Frame, stay})
		}
	}
	return freezes
}
