package influx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api"
	ihttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/text/table"
)

const requestLimit = 30 * time.Second

type client struct {
	*Config
	http    *http.Client
	service ihttp.Service
	writer  api.WriteAPIBlocking
	// clashes are the fields that the server holds with another type, and dropped
	// is its first reason for dropping whole points.
	clashes []field
	dropped string
}

func newClient(cfg *Config) *client {
	c := &client{Config: cfg, http: &http.Client{Timeout: requestLimit, Transport: plainRefusals{&http.Transport{Proxy: http.ProxyFromEnvironment}}}}
	var authorization string
	if token := cfg.secret(); token != "" {
		authorization = "Token " + token
	}
	c.service = ihttp.NewService(cfg.URL+"/", authorization, ihttp.DefaultOptions().SetHTTPClient(c.http))
	c.writer = api.NewWriteAPIBlocking(cfg.Org, cfg.Bucket, c.service, write.DefaultOptions())
	return c
}

func (c *client) close() { c.http.CloseIdleConnections() }

// post sends points once, and creates the database if a 1.x server lacks it.
func (c *client) post(ctx context.Context, points []*write.Point) error {
	err := c.writer.WritePoint(ctx, points...)
	var refusal *ihttp.Error
	if errors.As(err, &refusal) && refusal.StatusCode == http.StatusNotFound && c.createDatabase(ctx) {
		err = c.writer.WritePoint(ctx, points...)
	}
	return err
}

// overwrites reports whether the server is known to keep the later of two points
// with the same tags and time. InfluxDB 3 and the cloud may keep either.
func (c *client) overwrites(ctx context.Context) (bool, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.URL+"/ping", nil)
	if err != nil {
		return false, err
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return false, c.explain(err)
	}
	defer resp.Body.Close()
	build := resp.Header.Get("X-Influxdb-Build")
	major, _, _ := strings.Cut(strings.TrimPrefix(resp.Header.Get("X-Influxdb-Version"), "v"), ".")
	return (build == "OSS" || build == "ENT") && major != "3", nil
}

func (c *client) createDatabase(ctx context.Context) (accepted bool) {
	name, _, _ := strings.Cut(c.Bucket, "/") // a retention policy may follow
	quoted := `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(name) + `"`
	form := url.Values{"q": {"CREATE DATABASE " + quoted}}
	return c.service.DoPostRequest(ctx, c.URL+"/query", strings.NewReader(form.Encode()),
		func(r *http.Request) { r.Header.Set("Content-Type", "application/x-www-form-urlencoded") },
		func(r *http.Response) error {
			// The status comes first, and the end of the body once the database exists.
			_, err := io.Copy(io.Discard, r.Body)
			return errors.Join(err, r.Body.Close())
		}) == nil
}

// explain wraps nothing, so that no unredacted text stays within reach.
func (c *client) explain(err error) error {
	var (
		refusal   *ihttp.Error
		transport *url.Error
	)
	text, remedy := err.Error(), ""
	switch {
	case errors.As(err, &transport):
		text, remedy = transport.Err.Error(), "check that it is running and that the address is right"
	case errors.As(err, &refusal) && refusal.StatusCode != 0:
		text = fmt.Sprintf("status %d, %s", refusal.StatusCode, cmp.Or(refusal.Message, http.StatusText(refusal.StatusCode)))
		switch refusal.StatusCode {
		case http.StatusUnauthorized, http.StatusForbidden:
			remedy = "set INFLUX_TOKEN to a token that may write, or for InfluxDB 1.x to USER:PASSWORD"
		case http.StatusBadRequest:
			if c.Org == "" && strings.Contains(strings.ToLower(refusal.Message), "org") {
				remedy = "InfluxDB 2 needs the name of your organisation: set INFLUX_ORG"
			}
		case http.StatusTooManyRequests:
			remedy = "it is still over its limit, so try again later"
		case http.StatusNotFound:
			remedy = fmt.Sprintf("create the bucket %q, or set INFLUX_BUCKET and INFLUX_ORG; InfluxDB must be 1.8 or later", c.Bucket)
		}
	}
	if text = c.quote(text); remedy != "" {
		text += ": " + remedy
	}
	return fmt.Errorf("InfluxDB at %s: %s", c.URL, text)
}

// quote makes a server's words fit for a message.
func (c *client) quote(text string) string {
	const longest = 300 // a proxy may answer with a whole page
	return table.Clean(shorten(strings.TrimSpace(c.redact(text)), longest))
}
