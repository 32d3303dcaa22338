package dashboards

import (
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// Link returns the address of the overview dashboard, set to a run and its time.
// While the run has yet to end, the dashboard refreshes itself.
func Link(grafanaURL string, m figures.Manifest) string {
	const margin = time.Second
	end := m.Started.Add(time.Duration(m.DurationS * float64(time.Second)))
	query := url.Values{
		"var-run": {m.RunID},
		"from":    {strconv.FormatInt(m.Started.Add(-margin).UnixMilli(), 10)},
		"to":      {strconv.FormatInt(end.Add(margin).UnixMilli(), 10)},
	}
	if time.Now().Before(end) {
		query.Set("refresh", "1s")
	}
	// A lab may stay up for hours, and its first minutes would be a sliver of that range.
	if time.Until(end) > time.Hour {
		query.Set("to", "now")
	}
	return strings.TrimRight(grafanaURL, "/") + "/d/queuelab-overview?" + query.Encode()
}
