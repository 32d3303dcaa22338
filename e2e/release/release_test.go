// Package release guards what has been released. Each folder of testdata that is
// named for a commit holds what that release offered and wrote: never change it to suit the code.
//
// To add a release, put the folders that its binary wrote into a new one as
// NAME.tar.gz, check the release out, and run: go test -record COMMIT
package release

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

var record = flag.String("record", "", "write this source's lists of names into testdata/`COMMIT`")

func TestMain(m *testing.M) { labtest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stored returns the releases' files that match a pattern.
func stored(t *testing.T, pattern string) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join("testdata", "*", pattern))
	if err != nil || len(files) == 0 {
		t.Fatalf("no release has %s: %v", pattern, err)
	}
	return files
}

// keeps fails for each line of a release's list that is not among today's.
func keeps(t *testing.T, list string, today []string) {
	t.Helper()
	slices.Sort(today)
	today = slices.Compact(today)
	if *record != "" {
		must(t, os.WriteFile(filepath.Join("testdata", *record, list), []byte(strings.Join(today, "\n")+"\n"), 0o666))
	}
	for _, file := range stored(t, list) {
		data, err := os.ReadFile(file)
		must(t, err)
		for line := range strings.SplitSeq(strings.TrimSpace(string(data)), "\n") {
			if _, found := slices.BinarySearch(today, line); !found {
				t.Errorf("%s promises %s", file, line)
			}
		}
	}
}

// unpack returns a copy of a stored folder.
func unpack(t *testing.T, archive string) string {
	t.Helper()
	dir := t.TempDir()
	if out, err := exec.Command("tar", "-xzf", archive, "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("tar: %v\n%s", err, out)
	}
	return filepath.Join(dir, strings.TrimSuffix(filepath.Base(archive), ".tar.gz"))
}
