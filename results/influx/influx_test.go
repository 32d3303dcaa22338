package influx

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/influxtest"
	"github.com/queuelab/queuelab/results"
)

// stored is a folder that a real run wrote.
const stored = "../testdata/v1"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func env(pairs ...string) func(string) string {
	return func(key string) string {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == key {
				return pairs[i+1]
			}
		}
		return ""
	}
}

func at(t *testing.T, address string) *Config {
	cfg, err := Parse(address, env())
	must(t, err)
	return cfg
}

func begin(t *testing.T, dir, id string) *results.Writer {
	w, err := results.Create(dir, figures.Manifest{RunID: id, Name: id, Started: time.Unix(1e9, 0)}, nil)
	must(t, err)
	return w
}

func flowSample(second int, name string) figures.Samples {
	i := figures.Interval{Time: time.Duration(second) * time.Second, Length: time.Second}
	return figures.Samples{Flow: []figures.FlowSample{{Interval: i, Flow: name, Bytes: 1}}}
}

func finish(t *testing.T, w *results.Writer) {
	must(t, w.Finish(&figures.Summary{Fidelity: figures.Fidelity{Verdict: figures.OK}}, nil))
}

func TestSamplesAddUpToTheSummaryAndComeOnlyOnce(t *testing.T) {
	server := influxtest.Start(t)
	runs, err := Export(t.Context(), at(t, server.URL), stored)
	must(t, err)
	s := runs[0].Summary
	check := func(want int64, field, measurement, where string) {
		t.Helper()
		rows := server.Query(t, fmt.Sprintf(`SELECT sum("%s") FROM "%s" WHERE run = '%s' AND warmup = 'false' AND %s`, field, measurement, s.RunID, where))
		if (len(rows) > 0 || want > 0) && (len(rows) != 1 || rows[0]["sum"] != strconv.FormatInt(want, 10)) {
			t.Errorf("%s.%s where %s: %v, want %d", measurement, field, where, rows, want)
		}
	}
	var lost, drops int64
	for _, f := range s.Flows {
		where := "flow = '" + f.Name + "'"
		if f.Sent != nil {
			check(*f.Sent, "sent", "flow", where)
			check(*f.Received, "received", "flow", where)
			check(*f.Lost, "lost", "flow", where)
			lost += *f.Lost
		}
		check(int64(f.ThroughputBps*(s.DurationS-s.WarmupS)/8+0.5), "bytes", "flow", where)
	}
	for _, l := range s.Links {
		where := "link = '" + l.Name + "'"
		check(l.Arrivals, "arrivals", "queue", where)
		check(l.Departures, "departures", "queue", where)
		check(l.Marks, "marks", "queue", where)
		check(figures.Total(l.Drops), "drops", "queue", where)
		for reason, n := range l.Drops {
			check(n, "packets", "drops", where+" AND reason = '"+reason+"'")
			drops += n
		}
	}
	if rows := server.Query(t, `SELECT count(psnr_db) FROM video`); lost == 0 || drops == 0 || len(rows) == 0 {
		t.Errorf("the run proves little: %d lost, %d drops, frames %v", lost, drops, rows)
	}

	before := server.Query(t, `SELECT * FROM /.*/`)
	_, err = Export(t.Context(), at(t, server.URL), stored)
	must(t, err)
	if after := server.Query(t, `SELECT * FROM /.*/`); !reflect.DeepEqual(before, after) {
		t.Errorf("a second export changed %d points into %d", len(before), len(after))
	}
}

func TestAwkwardNamesStayText(t *testing.T) {
	names := map[string]string{
		`a b,c=d`: `a b,c=d`, `"quoted" 'too'`: `"quoted" 'too'`, "<script>": "<script>", "=1+1": "=1+1", "#hash": "#hash",
		"x\nflow,run=other bytes=1i": `x\nflow,run=other bytes=1i`, `end\`: "end＼", `a\,b`: "a＼,b", "日本": "日本",
	}
	server, study := influxtest.Start(t), t.TempDir()
	for i, id := range []string{`one, "1"`, "two"} {
		w := begin(t, filepath.Join(study, "variant", strconv.Itoa(i)), id)
		for name := range names {
			s := flowSample(1, name)
			s.Events = []figures.Event{{Kind: "change", Text: name}}
			must(t, w.Append(s))
		}
		must(t, w.Append(flowSample(1, strings.Repeat("long", 20_000))))
	}
	runs, err := Export(t.Context(), at(t, server.URL), study)
	must(t, err)
	found := map[string]int{}
	for _, row := range server.Query(t, `SELECT * FROM flow`) {
		found[row["flow"]]++
	}
	for name, want := range names {
		if found[want] != 2 {
			t.Errorf("%q is in %d runs as %q", name, found[want], want)
		}
	}
	if events := server.Query(t, `SELECT * FROM event`); len(runs) != 2 || len(found) != len(names)+1 || len(events) != 2*len(names) {
		t.Errorf("%d runs, %d flows, %d events", len(runs), len(found), len(events))
	}
}

func TestFollowIsLiveAndOutlastsAnOutage(t *testing.T) {
	server := influxtest.Start(t)
	target, err := url.Parse(server.URL)
	must(t, err)
	var down atomic.Bool
	var refused atomic.Int64
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			refused.Add(1)
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
	}))
	defer front.Close()
	await := func(what string, done func() bool) {
		for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("never saw " + what)
			}
		}
	}

	dir := t.TempDir()
	w := begin(t, dir, "live")
	follower := Follow(at(t, front.URL), dir)
	must(t, w.Append(flowSample(1, "f")))
	await("the first sample", func() bool { rows, _ := server.Try(`SELECT * FROM flow`); return len(rows) == 1 })
	if rows := server.Query(t, `SELECT verdict FROM run`); rows[0]["verdict"] != "running" {
		t.Errorf("during the run: %v", rows)
	}
	down.Store(true)
	for second := 2; second <= 2*batchRows; second++ {
		must(t, w.Append(flowSample(second, "f")))
	}
	await("a refusal", func() bool { return refused.Load() > 0 })
	down.Store(false)
	finish(t, w)
	follower.limit = time.Minute
	must(t, follower.Close())
	bytes, run := server.Query(t, `SELECT sum(bytes) FROM flow`), server.Query(t, `SELECT verdict FROM run`)
	if bytes[0]["sum"] != strconv.Itoa(2*batchRows) || len(run) != 1 || run[0]["verdict"] != "ok" {
		t.Errorf("after the run: %v and %v", bytes, run)
	}
}

// silent returns a server that answers nothing.
func silent(t *testing.T) string {
	s := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	t.Cleanup(s.Close)
	return s.URL
}

func TestBadServersNameTheExportAndNotTheToken(t *testing.T) {
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, "refused "+r.Header.Get("Authorization"), http.StatusUnauthorized)
	}))
	defer echo.Close()
	for address, want := range map[string]string{
		"http://" + influxtest.FreeAddress(t): "connection refused", silent(t): "had not taken", echo.URL: "refused Token ***",
	} {
		dir := filepath.Join(t.TempDir(), "my run")
		w := begin(t, dir, "id")
		follower := Follow(at(t, address+"?token=s3cret"), dir)
		if want == "had not taken" {
			follower.limit = 100 * time.Millisecond
		}
		must(t, w.Append(flowSample(1, "f")))
		finish(t, w)
		text := fmt.Sprint(follower.Close())
		if !strings.Contains(text, want) || !strings.Contains(text, "queuelab export '"+dir+"' --influx "+address) || strings.Contains(text, "s3cret") {
			t.Errorf("got %q, want %q", text, want)
		}
	}
}

func TestAServerThatWantsAPassword(t *testing.T) {
	server := influxtest.Start(t, "INFLUXDB_HTTP_AUTH_ENABLED=true")
	server.Query(t, `CREATE USER ann WITH PASSWORD 's3cret' WITH ALL PRIVILEGES`)
	if _, err := Export(t.Context(), at(t, server.URL), stored); !strings.Contains(fmt.Sprint(err), "INFLUX_TOKEN") {
		t.Errorf("with no token: %v", err)
	}
	_, err := Export(t.Context(), at(t, strings.Replace(server.URL, "//", "//ann:s3cret@", 1)), stored)
	must(t, err)
	if server.Token = "ann:s3cret"; len(server.Query(t, `SELECT verdict FROM run`)) != 1 {
		t.Error("the run did not arrive")
	}
}

func TestExportRefusesAFolderWithNoTime(t *testing.T) {
	dir := t.TempDir()
	finish(t, begin(t, dir, "id"))
	must(t, os.Remove(filepath.Join(dir, "run.json")))
	for _, dir := range []string{dir, t.TempDir(), filepath.Join(dir, "absent")} {
		if _, err := Export(t.Context(), at(t, influxtest.FreeAddress(t)), dir); !badinput.Is(err) {
			t.Errorf("got %v", err)
		}
	}
}

func TestParse(t *testing.T) {
	variables := env("INFLUX_TOKEN", "s3cret-env", "INFLUX_ORG", "lab")
	for address, want := range map[string][4]string{
		"db.test:8086":                                {"http://db.test:8086", "s3cret-env", "lab", "queuelab"},
		"https://s3cret@db.test/influx/":              {"https://db.test/influx", "s3cret", "lab", "queuelab"},
		"http://db.test?u=ann&p=s3cret&db=mine":       {"http://db.test", "ann:s3cret", "lab", "mine"},
		"http://db.test/?token=s3cret&org=o&bucket=b": {"http://db.test", "s3cret", "o", "b"},
	} {
		cfg, err := Parse(address, variables)
		must(t, err)
		if got := [4]string{cfg.URL, cfg.secret(), cfg.Org, cfg.Bucket}; got != want || strings.Contains(fmt.Sprintf("%+v %#v", cfg, cfg), "s3cret") {
			t.Errorf("%s: got %q", address, got)
		}
	}
	for _, address := range []string{"ftp://s3cret@db.test", "http://ann:s3cret%@db.test", "http://s3cret/x@db.test", "http://s3cret?x@db.test", "http://"} {
		if _, err := Parse(address, variables); !badinput.Is(err) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v", address, err)
		}
	}
}

func TestOnlyOurStackIsUsedUnasked(t *testing.T) {
	server := influxtest.Start(t)
	server.Query(t, "CREATE DATABASE "+Database)
	for _, address := range []string{server.URL, silent(t), "http://" + influxtest.FreeAddress(t)} {
		if cfg := Detect(t.Context(), Stack{Influx: address}); cfg != nil {
			t.Errorf("took %s for ours", address)
		}
	}

	server.Query(t, "CREATE DATABASE "+marker)
	ours := []string{"QUEUELAB_INFLUX_PORT", server.URL[strings.LastIndex(server.URL, ":")+1:], "QUEUELAB_GRAFANA_PORT", "1234", "INFLUX_TOKEN", "s3cret"}
	var cfg *Config
	var err error
	for try := 0; cfg == nil && try < 50; try++ { // a busy machine may miss the limit
		cfg, err = Choose(t.Context(), "", env(ours...))
		must(t, err)
	}
	if cfg == nil || cfg.URL != server.URL || cfg.Grafana != "http://127.0.0.1:1234" || cfg.secret() != "" {
		t.Fatalf("got %+v", cfg)
	}
	if cfg, err = Choose(t.Context(), Off, env(ours...)); cfg != nil || err != nil {
		t.Errorf("turned off: %+v, %v", cfg, err)
	}
	if cfg, err = Choose(t.Context(), "", env(append(ours, "INFLUX_HOST", "db.test")...)); err != nil || cfg.URL != "http://db.test" {
		t.Errorf("with INFLUX_HOST: %+v, %v", cfg, err)
	}
}
