package e2e

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

// engineThat stands between queuelab and the real engine, and returns its own address. It refuses the
// containers whose description holds the text refused, and gives another value for one key of the engine's info.
func engineThat(t *testing.T, refused, key, value string) string {
	dir, err := os.MkdirTemp("", "ql") // a socket needs a short path
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	listener, err := net.Listen("unix", filepath.Join(dir, "socket"))
	if err != nil {
		t.Fatal(err)
	}
	proxy := &httputil.ReverseProxy{
		Rewrite:       func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", "docker" },
		FlushInterval: -1,
		ErrorHandler:  func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
		Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
			return net.Dial("unix", "/var/run/docker.sock")
		}},
		ModifyResponse: func(r *http.Response) error {
			if !strings.HasSuffix(r.Request.URL.Path, "/info") {
				return nil
			}
			defer r.Body.Close()
			info, err := io.ReadAll(r.Body)
			info = regexp.MustCompile(`"`+key+`":"[^"]*"`).ReplaceAll(info, []byte(`"`+key+`":"`+value+`"`))
			r.Body = io.NopCloser(bytes.NewReader(info))
			r.Header.Set("Content-Length", strconv.Itoa(len(info)))
			return err
		},
	}
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/containers/create") {
			body, err := io.ReadAll(r.Body)
			if err != nil || bytes.Contains(body, []byte(refused)) {
				http.Error(w, "operation not permitted", http.StatusForbidden)
				return
			}
			r.Body = io.NopCloser(bytes.NewReader(body))
		}
		proxy.ServeHTTP(w, r)
	})}
	go func() { _ = server.Serve(listener) }() // until it is closed
	t.Cleanup(func() { server.Close() })
	return "DOCKER_HOST=unix://" + listener.Addr().String()
}

func onEngine(t *testing.T, engine string, args ...string) *labtest.Process {
	p := labtest.Command(t, args...)
	p.Env = append(p.Env, engine)
	return p
}

func doctorsEngine(t *testing.T, engine string) (ok bool, detail string) {
	for _, c := range parseJSON[[]struct {
		Name, Detail string
		OK           bool
	}](t, onEngine(t, engine, "doctor", "--json").Wait(0).Out()) {
		if c.Name == "docker" {
			return c.OK, c.Detail
		}
	}
	return false, "no finding"
}

func TestAnEngineThatRefusesContainersIsPassedOver(t *testing.T) {
	t.Parallel()
	engine := engineThat(t, "Image", "Name", "elsewhere")
	if ok, detail := doctorsEngine(t, engine); ok || !strings.Contains(detail, "operation not permitted") {
		t.Errorf("doctor says %v: %s", ok, detail)
	}
	scenario := labtest.File(t, "lab.yaml", "duration: 1s\n"+emptyLab)
	p := onEngine(t, engine, "run", scenario, "--json").Finish()
	wantText(t, p.Summary().Runtime+p.Err(), "netnsruntime: docker", "runtime: netns (the engine at", "operation not permitted")
	wantText(t, onEngine(t, engine, "run", scenario, "--runtime", "docker").Wait(1).Err(), "did not build the lab", "--runtime netns")
}

func TestEnginesOfOtherMakesBuildALab(t *testing.T) {
	t.Parallel()
	for name, engine := range map[string]string{
		"Ubuntu's snap":                 engineThat(t, "no-new-privileges", "DockerRootDir", "/var/snap/docker/common/var-lib-docker"),
		"Podman's name for the machine": engineThat(t, "\x00", "Architecture", runtime.GOARCH),
	} {
		if ok, detail := doctorsEngine(t, engine); !ok {
			t.Errorf("with %s, doctor says: %s", name, detail)
		}
	}
}
