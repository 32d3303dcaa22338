// Package influxtest starts a real InfluxDB for a test.
package influxtest

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A Server is an influxd that listens on loopback alone and ends with its test.
type Server struct {
	URL string
	// Token, if set, goes with every query.
	Token string
}

// Start runs the influxd on PATH. Each setting is an INFLUXDB_ variable and its value.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	if testing.Short() {
		t.Skip("needs InfluxDB")
	}
	binary, err := exec.LookPath("influxd")
	if err != nil {
		t.Fatalf("%v: `make test` installs it", err)
	}
	dir, address := t.TempDir(), FreeAddress(t)
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd := exec.Command(binary, "run", "-config", os.DevNull)
	cmd.Env = append([]string{
		"HOME=" + dir,
		"INFLUXDB_META_DIR=" + dir + "/meta", "INFLUXDB_DATA_DIR=" + dir + "/data", "INFLUXDB_DATA_WAL_DIR=" + dir + "/wal",
		"INFLUXDB_REPORTING_DISABLED=true", "INFLUXDB_MONITOR_STORE_ENABLED=false", "INFLUXDB_HTTP_LOG_ENABLED=false",
		"INFLUXDB_HTTP_BIND_ADDRESS=" + address, "INFLUXDB_BIND_ADDRESS=127.0.0.1:0",
	}, settings...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it ends by being killed
		close(exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-exited
	})

	s := &Server{URL: "http://" + address}
	for deadline := time.After(time.Minute); ; {
		if resp, err := http.Get(s.URL + "/ping"); err == nil {
			resp.Body.Close()
			return s
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		words, _ := os.ReadFile(log.Name())
		t.Fatalf("influxd did not start:\n%s", words)
	}
}

// FreeAddress returns a loopback address at which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().String()
}

// A Row maps tags and columns to their values as text. It leaves out nulls.
type Row map[string]string

// Query runs one InfluxQL statement on the database queuelab, and fails the test if the server refuses.
func (s *Server) Query(t testing.TB, query string) []Row {
	t.Helper()
	rows, err := s.Try(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return rows
}

// Try is [Server.Query] for a statement that may fail.
func (s *Server) Try(query string) ([]Row, error) {
	form := url.Values{"q": {query}}
	req, err := http.NewRequest(http.MethodPost, s.URL+"/query?db=queuelab&epoch=ms", strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if s.Token != "" {
		req.Header.Set("Authorization", "Token "+s.Token)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var answer struct {
		Error   string
		Results []struct {
			Error  string
			Series []series
		}
	}
	if err := json.NewDecoder(resp.Body).Decode(&answer); err != nil {
		return nil, err
	}
	if len(answer.Results) != 1 || answer.Results[0].Error != "" {
		return nil, fmt.Errorf("status %d: %+v", resp.StatusCode, answer)
	}
	var rows []Row
	for _, one := range answer.Results[0].Series {
		rows = append(rows, one.rows()...)
	}
	return rows, nil
}

type series struct {
	Tags    map[string]string
	Columns []string
	Values  [][]json.RawMessage
}

func (s series) rows() []Row {
	rows := make([]Row, len(s.Values))
	for i, values := range s.Values {
		rows[i] = Row{}
		for key, value := range s.Tags {
			rows[i][key] = value
		}
		for j, raw := range values {
			var text string
			if json.Unmarshal(raw, &text) != nil {
				text = string(raw)
			}
			if string(raw) != "null" {
				rows[i][s.Columns[j]] = text
			}
		}
	}
	return rows
}
