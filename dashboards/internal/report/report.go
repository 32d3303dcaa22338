// Package report turns a results folder into one page that works offline.
//
// A folder (folder.go) is read one run at a time, and each run is reduced at
// once to a few thin series (run.go, series.go). The builder of a run, a
// comparison or a reproduction then fills a page (page.go) with sentences, tables,
// charts and videos, and page.html lays it out.
package report

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/queuelab/queuelab/internal/badinput"
	files "github.com/queuelab/queuelab/internal/system/folder"
)

const (
	reportFile       = "report.html"
	plotsDir         = "plots"
	comparisonFile   = "comparison.json"
	reproductionFile = "reproduction.json"
)

// Write builds the report of dir, and returns what the folder lacks.
func Write(dir string) (missing []string, err error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, badinput.Errorf("%w; give the folder of a run, a comparison or a reproduction", err)
	}
	defer root.Close()

	if !mayReplace(dir, reportFile) {
		return nil, badinput.Errorf("%s holds a %s that queuelab did not write, and it would be lost: move it away first", dir, reportFile)
	}
	b := &builder{folder: folder{root: root}, plots: map[string]string{}, videoBudget: videoBudget}
	var p *page
	switch {
	case b.has(reproductionFile):
		p, err = b.reproductionPage()
	case b.has(evaluationFile):
		p, err = b.evaluationPage()
	case b.has(comparisonFile):
		p, err = b.comparisonPage()
	default:
		p, err = b.runPage()
	}
	if err != nil {
		return nil, err
	}
	p.Missing = b.missing
	if err := b.save(p); err != nil {
		return b.missing, fmt.Errorf("write the report in %s: %w", dir, err)
	}
	return b.missing, nil
}

// A builder holds what the parts of one report share.
type builder struct {
	folder
	// plots maps a file's path to its SVG.
	plots map[string]string
	// videoBudget is the number of bytes of video that the page can still take.
	videoBudget int64
}

func (b *builder) save(p *page) error {
	var html bytes.Buffer
	if err := p.render(&html); err != nil {
		return err
	}
	for name, drawing := range b.plots {
		if err := files.Replace(b.root.Name(), name, []byte(drawing)); err != nil {
			return err
		}
	}
	return files.Replace(b.root.Name(), reportFile, html.Bytes())
}

// mayReplace reports whether a name is free, or is that of an earlier report or
// plot. A plot that an editor has saved no longer begins as ours do.
func mayReplace(dir, name string) bool {
	info, err := os.Lstat(filepath.Join(dir, name))
	if err != nil || !info.Mode().IsRegular() {
		return err != nil
	}
	f, err := files.Open(dir, name)
	if err != nil {
		return false
	}
	defer f.Close()
	head, err := io.ReadAll(io.LimitReader(f, 1024))
	return err == nil && (len(head) == 0 || ownHead.Match(head))
}

var ownHead = regexp.MustCompile(`^(<!doctype html>\n(?s:.*)<meta http-equiv="Content-Security-Policy" (?s:.*)<link rel="icon" href="data:,">\n|` +
	`<svg xmlns="[^"]*" width="[\d.]+" height="[\d.]+" viewBox="[^"]*" role="img" aria-label=")`)
