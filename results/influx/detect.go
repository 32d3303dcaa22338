package influx

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"slices"
	"time"
)

const (
	// marker is an empty database that only docker-compose.yml creates.
	marker      = "queuelab_compose"
	detectLimit = 200 * time.Millisecond
)

// A Stack is the URLs of an InfluxDB and of the Grafana that shows it.
type Stack struct{ Influx, Grafana string }

// ComposeStack returns where docker-compose.yml puts its services, given the same environment.
func ComposeStack(getenv func(string) string) Stack {
	at := func(variable, port string) string {
		return "http://" + net.JoinHostPort("127.0.0.1", cmp.Or(getenv(variable), port))
	}
	return Stack{Influx: at("QUEUELAB_INFLUX_PORT", "8086"), Grafana: at("QUEUELAB_GRAFANA_PORT", "3000")}
}

// Detect returns the Config for the stack if its InfluxDB answers at once and is
// the one of docker-compose.yml, and otherwise nil. It sends no token and writes nothing.
func Detect(ctx context.Context, s Stack) *Config {
	ctx, cancel := context.WithTimeout(ctx, detectLimit)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.Influx+"/query?q=SHOW+DATABASES", nil)
	if err != nil {
		return nil
	}
	// A bare transport follows no redirect and uses no proxy.
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return nil
	}
	defer resp.Body.Close()
	var answer struct {
		Results []struct{ Series []struct{ Values [][]string } }
	}
	if json.NewDecoder(io.LimitReader(resp.Body, 1<<20)).Decode(&answer) != nil ||
		len(answer.Results) == 0 || len(answer.Results[0].Series) == 0 {
		return nil
	}
	if !slices.Contains(slices.Concat(answer.Results[0].Series[0].Values...), marker) {
		return nil
	}
	return &Config{URL: s.Influx, Bucket: Database, Grafana: s.Grafana}
}
