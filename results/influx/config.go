// Package influx sends run folders to InfluxDB 1.8 or later. It reads only from
// the folder, and a point's tags and time come from the folder alone: so no
// fault of the server can lose a sample, and sending twice adds nothing.
package influx

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
)

// Database is the default database or bucket.
const Database = "queuelab"

// Off, in place of a URL, turns the export off, and with it the search for the compose stack.
const Off = "off"

// A Config says where samples go. Its exported fields hold no secret.
type Config struct {
	URL, Org, Bucket string
	// Grafana is the URL of the dashboards, if they are known to exist.
	Grafana string
	// Waiting, if set, hears of each pause that a busy server asks for.
	Waiting func(time.Duration)
	// token is a function so that no format verb can print it.
	token func() string
}

// Choose returns where a run's samples go, or nil for nowhere: to the URL of the
// flag or else of the environment, or else to the compose stack if it is up.
func Choose(ctx context.Context, flag string, getenv func(string) string) (*Config, error) {
	address := cmp.Or(flag, getenv("INFLUX_URL"), getenv("INFLUX_HOST"))
	switch {
	case strings.EqualFold(address, Off):
		return nil, nil
	case address == "":
		return Detect(ctx, ComposeStack(getenv)), nil
	}
	return Parse(address, getenv)
}

// Parse reads a server's URL. What the URL does not give, as user information or
// as the parameters token, u and p, org, and bucket or db, comes from
// INFLUX_TOKEN, INFLUX_ORG and INFLUX_BUCKET.
func Parse(address string, getenv func(string) string) (*Config, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	u, err := url.Parse(strings.TrimSpace(address))
	// An @ after the host means that a token with a slash in it was taken for the host.
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" ||
		strings.Contains(u.Path+u.Fragment, "@") || u.User == nil && u.Path == "" && strings.Contains(u.RawQuery, "@") {
		// The message leaves the URL out: there is no telling which part of it is secret.
		return nil, badinput.Errorf("the InfluxDB address is not an HTTP URL: write it as http://localhost:8086, and put a token in INFLUX_TOKEN")
	}
	query := u.Query()
	password, _ := u.User.Password()
	token := cmp.Or(login(u.User.Username(), password), query.Get("token"), login(query.Get("u"), query.Get("p")), getenv("INFLUX_TOKEN"))
	return &Config{
		URL:    u.Scheme + "://" + u.Host + strings.TrimRight(u.EscapedPath(), "/"),
		Org:    cmp.Or(query.Get("org"), getenv("INFLUX_ORG")),
		Bucket: cmp.Or(query.Get("bucket"), query.Get("db"), getenv("INFLUX_BUCKET"), getenv("INFLUX_BUCKET_NAME"), Database),
		token:  func() string { return strings.TrimSpace(token) },
	}, nil
}

// Address returns what [Parse] needs to find the same bucket, without the token.
func (c *Config) Address() string {
	query := url.Values{}
	if c.Org != "" {
		query.Set("org", c.Org)
	}
	if c.Bucket != Database {
		query.Set("bucket", c.Bucket)
	}
	return strings.TrimSuffix(c.URL+"?"+query.Encode(), "?")
}

// login returns the token that InfluxDB 1.x takes for a user, or the one part given.
func login(user, password string) string {
	if user == "" || password == "" {
		return user + password
	}
	return user + ":" + password
}

func (c *Config) secret() string {
	if c.token == nil {
		return ""
	}
	return c.token()
}

// redact removes the token from a server's words, which may repeat it.
func (c *Config) redact(text string) string {
	_, password, _ := strings.Cut(c.secret(), ":")
	for _, secret := range []string{c.secret(), password} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	return text
}
