package release

import (
	"bufio"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

var (
	quoted  = regexp.MustCompile(`"(\\.|[^"\\])*"`)
	escaped = regexp.MustCompile(`\\.`)
)

// exported runs `export` against a server that only listens. It returns every
// measurement with its tags and typed fields, and the number of each one's points.
func exported(t *testing.T, dir string) (names []string, points map[string]int) {
	var mu sync.Mutex
	points = map[string]int{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		for lines := bufio.NewScanner(r.Body); strings.HasSuffix(r.URL.Path, "/write") && lines.Scan(); {
			parts := strings.Split(escaped.ReplaceAllString(quoted.ReplaceAllString(lines.Text(), `"`), "_"), " ")
			tags := strings.Split(parts[0], ",")
			points[tags[0]]++
			for _, tag := range tags[1:] {
				key, _, _ := strings.Cut(tag, "=")
				names = append(names, tags[0]+" tag "+key)
			}
			for field := range strings.SplitSeq(parts[1], ",") {
				key, value, _ := strings.Cut(field, "=")
				names = append(names, tags[0]+" "+typeOf(value)+" "+key)
			}
		}
		w.WriteHeader(http.StatusNoContent)
	}))
	defer server.Close()
	if said := labtest.Command(t, "export", dir, "--influx", server.URL).Wait(0).Err(); said != "" {
		t.Errorf("export of %s says: %s", dir, said)
	}
	mu.Lock()
	defer mu.Unlock()
	return names, points
}

func typeOf(value string) string {
	switch value[len(value)-1] {
	case '"':
		return "string"
	case 'i':
		return "integer"
	case 'e':
		return "boolean"
	}
	return "float"
}

func TestExportSendsStoredFoldersWhole(t *testing.T) {
	var lines []string
	for _, archive := range stored(t, "*.tar.gz") {
		names, points := exported(t, unpack(t, archive))
		lines = append(lines, names...)
		for measurement, n := range points {
			// These hold the samples. Others describe the run, and may grow.
			if measurement == "queue" || measurement == "flow" || measurement == "video" || measurement == "event" {
				lines = append(lines, fmt.Sprintf("%s has %d points in %s", measurement, n, filepath.ToSlash(archive)))
			}
		}
	}
	keeps(t, "influxdb.txt", lines)
}
