package influx

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/testkit/influxtest"
)

// A mock takes the lines of every write that its answer leaves alone.
type mock struct {
	*httptest.Server
	mu    sync.Mutex
	lines []string
}

func newMock(t *testing.T, answer func(w http.ResponseWriter, body string) (refused bool)) *mock {
	m := &mock{}
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		m.mu.Lock()
		defer m.mu.Unlock()
		if body, _ := io.ReadAll(r.Body); !answer(w, string(body)) {
			m.lines = slices.AppendSeq(m.lines, strings.Lines(string(body)))
			w.WriteHeader(http.StatusNoContent)
		}
	}))
	t.Cleanup(m.Close)
	return m
}

func (m *mock) count(pattern string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	re := regexp.MustCompile(pattern)
	return len(slices.DeleteFunc(slices.Clone(m.lines), func(line string) bool { return !re.MatchString(line) }))
}

func refuse(w http.ResponseWriter, status int, body string) bool {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	fmt.Fprint(w, body)
	return true
}

// longRun has three batches of samples.
func longRun(t *testing.T) string {
	dir := t.TempDir()
	w, s := begin(t, dir, "long"), flowSample(1, "f")
	for second := 2; second <= 3*batchRows; second++ {
		s.Flow = append(s.Flow, flowSample(second, "f").Flow...)
	}
	must(t, w.Append(s))
	finish(t, w)
	return dir
}

func TestExportWaitsForABusyServerAndGoesOnFromThere(t *testing.T) {
	var refusedAt time.Time
	var waited time.Duration
	writes := 0
	server := newMock(t, func(w http.ResponseWriter, body string) bool {
		if !refusedAt.IsZero() && waited == 0 {
			waited = time.Since(refusedAt)
		}
		if writes++; writes == 2 {
			w.Header().Set("Retry-After", "1")
			refusedAt = time.Now()
			return refuse(w, http.StatusTooManyRequests, `{"code":"too many requests","message":"over the limit"}`)
		}
		return strings.Count(body, "\n") > batchRows/2 && refuse(w, http.StatusRequestEntityTooLarge, `{}`)
	})
	_, err := Export(t.Context(), at(t, server.URL), longRun(t))
	if n := server.count("^flow,"); err != nil || n != 3*batchRows || waited < time.Second {
		t.Errorf("%d points after a pause of %v: %v", n, waited, err)
	}
}

func TestAClashOfTypesCostsOnlyItsField(t *testing.T) {
	if testing.Short() {
		t.Skip("needs InfluxDB")
	}
	server := influxtest.Start(t)
	server.Query(t, "CREATE DATABASE "+Database)
	resp, err := http.Post(server.URL+"/write?db="+Database, "", strings.NewReader(`flow,run=other bytes="many" 1000000000000000000`))
	must(t, err)
	must(t, resp.Body.Close())
	runs, err := Export(t.Context(), at(t, server.URL), longRun(t))
	if len(runs) != 1 || !strings.Contains(fmt.Sprint(err), `the field "bytes" of "flow" with another type`) {
		t.Errorf("sent %d runs: %v", len(runs), err)
	}
	points, run := server.Query(t, `SELECT count(interval_s) FROM flow`), server.Query(t, `SELECT verdict FROM run`)
	if len(points) != 1 || points[0]["count"] != fmt.Sprint(3*batchRows) || len(run) != 1 || run[0]["verdict"] != "ok" {
		t.Errorf("the server has %v and %v", points, run)
	}
}

func TestRefusalsOfLaterVersions(t *testing.T) {
	for _, c := range []struct {
		refused, body, want string
		status              int
		arrives             bool
	}{
		{`(?m)^flow,.*[ ,]bytes=`, `{"error":"invalid column type for column 'bytes', expected iox::column_type::field::float"}`, `"bytes" of "flow"`, 400, true},
		{`(?m)^event,`, `{"code":"unprocessable entity","message":"partial write: points beyond retention policy dropped=1"}`, "beyond retention", 422, true},
		{``, `{"code":"invalid","message":"Please provide either orgID or org"}`, "set INFLUX_ORG", 400, false},
	} {
		refused := regexp.MustCompile(c.refused)
		server := newMock(t, func(w http.ResponseWriter, body string) bool {
			return refused.MatchString(body) && refuse(w, c.status, c.body)
		})
		_, err := Export(t.Context(), at(t, server.URL), stored)
		if !strings.Contains(fmt.Sprint(err), c.want) || (server.count("^run,") == 1) != c.arrives {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if c.status == 400 && c.arrives && (server.count(`^flow,`) == 0 || server.count(`^queue,.*[ ,]bytes=`) == 0) {
			t.Error("more was left out than the one field")
		}
	}
}

func TestNoPointIsWrittenTwiceOnInfluxDB3(t *testing.T) {
	server := newMock(t, func(w http.ResponseWriter, _ string) bool {
		w.Header().Set("X-Influxdb-Version", "3.4.0")
		w.Header().Set("X-Influxdb-Build", "Core")
		return false
	})
	dir := t.TempDir()
	w := begin(t, dir, "live")
	follower := Follow(at(t, server.URL), dir)
	finish(t, w)
	must(t, follower.Close())
	if server.count("^run,") != 1 || server.count(`verdict="ok"`) != 1 {
		t.Errorf("the server got %q", server.lines)
	}
}

func TestTheExportHintRepeatsOrgAndBucket(t *testing.T) {
	dir := t.TempDir()
	finish(t, begin(t, dir, "id"))
	cfg, err := Parse(influxtest.FreeAddress(t)+"?bucket=my+runs", env("INFLUX_ORG", "a&b", "INFLUX_TOKEN", "s3cret"))
	must(t, err)
	text := fmt.Sprint(Follow(cfg, dir).Close())
	_, address, _ := strings.Cut(text, "--influx ")
	if again := at(t, strings.Trim(address, "'`")); again.URL != cfg.URL || again.Org != "a&b" || again.Bucket != "my runs" || strings.Contains(text, "s3cret") {
		t.Error(text)
	}
}
