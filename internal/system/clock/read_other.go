//go:build !linux

package clock

import "time"

// No lab runs here, so no other process has to agree on where the clock began.
func readMonotonic() time.Duration { return 0 }
