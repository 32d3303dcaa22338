package influx

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	ihttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"
)

// A busy server is given so many tries for one batch, and no longer pause than this.
const (
	mostTries    = 8
	longestPause = 10 * time.Minute
)

// typeClash finds the field whose type a server holds otherwise. InfluxDB 1 and
// 2 also name the measurement; 3 does not.
var typeClash = regexp.MustCompile(`input field \\?"(\w+)\\?" on measurement \\?"(\w+)\\?" is type|invalid column type for column '(\w+)'`)

// plainRefusals turns a refusal's JSON into its words. Each version of InfluxDB
// has them under another key, and the client library knows only one.
type plainRefusals struct{ *http.Transport }

func (t plainRefusals) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.Transport.RoundTrip(req)
	if err != nil || resp.StatusCode < http.StatusBadRequest {
		return resp, err
	}
	body, _ := io.ReadAll(io.LimitReader(resp.Body, 64<<10)) // the status is the answer, with or without its words
	resp.Body.Close()
	var refusal struct {
		Message, Error string
		Data           json.RawMessage
	}
	if words := string(body); json.Unmarshal(body, &refusal) == nil {
		body = []byte(cmp.Or(strings.TrimSpace(refusal.Message+refusal.Error+" "+string(refusal.Data)), words))
	}
	resp.Header.Set("Content-Type", "text/plain")
	resp.Body = io.NopCloser(bytes.NewReader(body))
	return resp, nil
}

// A field is one of a measurement.
type field struct{ measurement, name string }

// write sends points. It waits for a busy server, and gets past what a server
// will never take, which [client.leftOut] then names. After an error the same
// points may be sent again.
func (c *client) write(ctx context.Context, points []*write.Point) error {
	for try := 1; ; try++ {
		if points = c.withoutClashes(points); len(points) == 0 {
			return nil
		}
		err := c.post(ctx, points)
		if err == nil {
			return nil
		}
		refusal, _ := errors.AsType[*ihttp.Error](err)
		if refusal == nil {
			return c.explain(err)
		}
		if pause := pauseFor(refusal, try); pause > 0 && pause <= longestPause && try < mostTries {
			if c.Waiting != nil {
				c.Waiting(pause)
			}
			select {
			case <-time.After(pause):
				continue
			case <-ctx.Done():
				return c.explain(err)
			}
		}
		if refusal.StatusCode == http.StatusRequestEntityTooLarge && len(points) > 1 {
			return c.writeEach(ctx, slices.Collect(slices.Chunk(points, (len(points)+1)/2)))
		}
		if refusal.StatusCode != http.StatusBadRequest && refusal.StatusCode != http.StatusUnprocessableEntity {
			return c.explain(err)
		}
		return c.writeTheRest(ctx, points, refusal)
	}
}

// pauseFor returns how long a server asks to be left alone, or zero if it does not.
func pauseFor(refusal *ihttp.Error, try int) time.Duration {
	busy, after := refusal.StatusCode == http.StatusTooManyRequests, refusal.Header.Get("Retry-After")
	if !busy && (refusal.StatusCode != http.StatusServiceUnavailable || after == "") {
		return 0
	}
	if seconds, err := strconv.ParseUint(after, 10, 31); err == nil {
		return max(time.Duration(seconds)*time.Second, time.Millisecond)
	}
	if at, err := http.ParseTime(after); err == nil {
		return max(time.Until(at), time.Second)
	}
	return time.Second << (try - 1)
}

func (c *client) writeEach(ctx context.Context, batches [][]*write.Point) error {
	for _, batch := range batches {
		if err := c.write(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// writeTheRest answers a refusal of some of the points.
func (c *client) writeTheRest(ctx context.Context, points []*write.Point, refusal *ihttp.Error) error {
	if match := typeClash.FindStringSubmatch(refusal.Message); match != nil {
		clash := field{match[2], match[1] + match[3]}
		if clash.measurement == "" {
			if batches := byMeasurement(points); len(batches) > 1 {
				return c.writeEach(ctx, batches)
			}
			clash.measurement = points[0].Name()
		}
		if !slices.Contains(c.clashes, clash) {
			c.clashes = append(c.clashes, clash)
			return c.write(ctx, points)
		}
	}
	if !strings.Contains(refusal.Message, "partial write") {
		return c.explain(refusal)
	}
	if c.dropped == "" {
		c.dropped = c.quote(refusal.Message)
	}
	return nil
}

func byMeasurement(points []*write.Point) (batches [][]*write.Point) {
	for _, p := range points {
		if i := slices.IndexFunc(batches, func(b []*write.Point) bool { return b[0].Name() == p.Name() }); i >= 0 {
			batches[i] = append(batches[i], p)
		} else {
			batches = append(batches, []*write.Point{p})
		}
	}
	return batches
}

func (c *client) withoutClashes(points []*write.Point) (kept []*write.Point) {
	if len(c.clashes) == 0 {
		return points
	}
	for _, p := range points {
		rest := write.NewPointWithMeasurement(p.Name()).SetTime(p.Time())
		for _, tag := range p.TagList() {
			rest.AddTag(tag.Key, tag.Value)
		}
		for _, f := range p.FieldList() {
			if !slices.Contains(c.clashes, field{p.Name(), f.Key}) {
				rest.AddField(f.Key, f.Value)
			}
		}
		if len(rest.FieldList()) > 0 {
			kept = append(kept, rest)
		}
	}
	return kept
}

// errLeftOut marks data that the server would refuse again.
var errLeftOut = errors.New("everything else arrived")

// leftOut names what the server has refused for good, or returns nil.
func (c *client) leftOut() error {
	var causes []string
	for _, f := range c.clashes {
		causes = append(causes, fmt.Sprintf("it holds the field %q of %q with another type, so that field was left out", f.name, f.measurement))
	}
	if c.dropped != "" {
		causes = append(causes, "it dropped some points ("+c.dropped+")")
	}
	if causes == nil {
		return nil
	}
	return fmt.Errorf("InfluxDB at %s: %s; %w. To have it all, set INFLUX_BUCKET to a bucket of queuelab's own, and export again",
		c.URL, strings.Join(causes, "; "), errLeftOut)
}
