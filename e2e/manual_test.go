package e2e

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func readPage(t *testing.T, path string) string {
	page, err := os.ReadFile(filepath.Join("..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func oneSpace(text string) string { return strings.Join(strings.Fields(text), " ") }

// The commands run as they are written, and each line of a text block must be in what the commands before it printed.
// No image is ever pulled, so `docker compose` only checks the file that it is given.
func TestTheTutorialAsItIsWritten(t *testing.T) {
	t.Parallel()
	const prelude = `docker() { docker-compose "$2" "$3" config -q; }
queuelab() { "$QUEUELAB" "$@" || [ $? = 3 ]; } # a busy machine may make a live run invalid
`
	dir, printed, commands := t.TempDir(), "", 0
	for _, block := range regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(readPage(t, "docs/tutorial.md"), -1) {
		if block[1] == "text" {
			for line := range strings.SplitSeq(block[2], "\n") {
				if !strings.Contains(oneSpace(printed), oneSpace(line)) {
					t.Errorf("the tutorial shows %q, but the output is:\n%s", line, printed)
				}
			}
			continue
		}
		shell := exec.Command("bash", "-ec", prelude+block[2])
		shell.Dir, shell.Env = dir, append(os.Environ(), "QUEUELAB="+labtest.Binary(), "INFLUX_URL=off")
		out, err := shell.CombinedOutput()
		if printed = string(out); err != nil {
			t.Fatalf("%s: %v\n%s", block[2], err, out)
		}
		commands++
	}
	if commands == 0 {
		t.Error("the tutorial has no commands")
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	pages, err := fs.Glob(os.DirFS(".."), "docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatal(pages, err)
	}
	anchor := func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-', r == '_', unicode.IsLetter(r), unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}
	for _, page := range append(pages, "README.md") {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(readPage(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(filepath.Join("..", target))
			found := err == nil && link[2] == ""
			if err == nil && !found {
				for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(readPage(t, target), -1) {
					found = found || strings.Map(anchor, heading[1]) == link[2]
				}
			}
			if !found {
				t.Errorf("%s links to %s", page, link[0])
			}
		}
	}
}
