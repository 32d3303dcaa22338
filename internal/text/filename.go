package text

import (
	"fmt"
	"slices"
	"strings"
)

// FileName makes names[i] safe in any file system and URL. A name that had to
// change, or that an earlier one matches, gets its position after a dot.
func FileName(names []string, i int) string {
	const longest = 64
	safe := strings.Map(func(r rune) rune {
		if r == '-' || r >= '0' && r <= '9' || r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' {
			return r
		}
		return '_'
	}, strings.TrimLeft(names[i], "-"))
	safe = safe[:min(len(safe), longest)]
	taken := slices.ContainsFunc(names[:i], func(name string) bool { return strings.EqualFold(name, safe) })
	if safe == "" {
		return fmt.Sprintf("_.%d", i+1)
	}
	if safe != names[i] || taken {
		return fmt.Sprintf("%s.%d", safe, i+1)
	}
	return safe
}
