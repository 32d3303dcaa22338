//go:build !linux

package queuelab

// No lab runs here, so the program is never a part of one.
func runPart([]string) (status int, handled bool) { return 0, false }
