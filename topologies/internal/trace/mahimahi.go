package trace

import (
	"strconv"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// parseMahimahi reads one time in milliseconds from each line. It passes over
// blank lines, and comments from # to the end of a line.
func parseMahimahi(src *doc.Source) (Recording, error) {
	var times []time.Duration
	var last time.Duration
	pos := doc.Pos{Source: src, Column: 1}
	for line := range strings.Lines(src.Text) {
		pos.Line++
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		ms, err := strconv.ParseUint(line, 10, 64)
		at := time.Duration(ms) * time.Millisecond
		switch {
		case strings.Trim(line, "0123456789") == "" && ms > uint64(maxTime.Milliseconds()):
			return Recording{}, pos.Errorf("%.40s ms is more than 30 days: count from the start of the trace", line)
		case err != nil:
			return Recording{}, pos.Errorf("%.40q is not a whole number of milliseconds, as in Mahimahi's traces: write one on each line, such as 12, "+
				"and begin a comment with #. A list of rates needs a column of times beside it", line)
		case at < last:
			return Recording{}, pos.Errorf("%d comes after %d: sort the times, as with sort -n. A list of rates needs a column of times beside it", ms, last.Milliseconds())
		case len(times) == maxLines:
			return Recording{}, pos.Errorf("the trace has more than the limit of %d times: cut it, since it repeats", maxLines)
		}
		times, last = append(times, at), at
	}
	if last == 0 {
		return Recording{}, doc.Pos{Source: src}.Errorf("the trace has no time above 0, so it has no period: the single line 1 gives 12Mbit")
	}
	return Recording{Trace: plan.OpportunityTrace(times)}, nil
}
