package influx

import (
	"fmt"
	"hash/crc32"
	"math"
	"strings"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text/table"
)

// longestText keeps a point's tags, and each of its strings, within InfluxDB's 64 KiB.
const longestText = 4096

// A point takes only the types that the schema has, and only safe text.
type point struct{ *write.Point }

// tag replaces a backslash by its full-width form, since line protocol cannot
// end a tag with one and the versions of InfluxDB disagree on the others.
func (p point) tag(key, value string) point {
	if value != "" {
		p.AddTag(key, table.Clean(strings.ReplaceAll(shorten(value, longestText), `\`, "＼")))
	}
	return p
}

func (p point) text(key, value string) point {
	p.AddField(key, table.Clean(shorten(value, longestText)))
	return p
}

func (p point) count(key string, n int64) point {
	p.AddField(key, n)
	return p
}

func (p point) figure(key string, v float64) point {
	p.AddField(key, v)
	return p
}

// ifAny adds a figure that is zero where it does not apply.
func (p point) ifAny(key string, v float64) point {
	if v == 0 {
		return p
	}
	return p.figure(key, v)
}

// metric adds a figure of the summary, unless it does not apply.
func (p point) metric(m *metric.Metric, v float64) {
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
	case m.Unit == metric.Count:
		p.count(m.InfluxField(), int64(v))
	default:
		p.figure(m.InfluxField(), v)
	}
}

// shorten ends a text that it cuts with a checksum, so that two stay two.
func shorten(text string, n int) string {
	if len(text) <= n {
		return text
	}
	return fmt.Sprintf("%s…%08x", strings.ToValidUTF8(text[:n], ""), crc32.ChecksumIEEE([]byte(text)))
}
