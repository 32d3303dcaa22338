// Command tables rewrites the results in docs/reproduction.md from the folders of
// `queuelab reproduce`. Where several folders hold a paper, the last one counts.
//
//	go run ./studies/internal/reproduce/cmd/tables DIR...
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/studies/internal/reproduce"
)

func main() {
	page := flag.String("page", "docs/reproduction.md", "the `FILE` to rewrite")
	flag.Parse()
	if err := rewrite(*page, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "tables:", err)
		os.Exit(1)
	}
}

func rewrite(file string, dirs []string) error {
	if len(dirs) == 0 {
		return errors.New("name the folders that `queuelab reproduce` wrote")
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	page := string(data)
	for _, dir := range dirs {
		var r figures.Reproduction
		if data, err = os.ReadFile(filepath.Join(dir, reproduce.File)); err == nil {
			err = json.Unmarshal(data, &r)
		}
		if err == nil {
			page, err = reproduce.Rewrite(page, &r)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", dir, err)
		}
	}
	return os.WriteFile(file, []byte(page), 0o666)
}
