// Command tables rewrites the results in docs/reproduction.md from the folders of
// `queuelab reproduce`, simulated and live.
//
//	go run ./studies/internal/reproduce/cmd/tables DIR...
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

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
	var all []*figures.Reproduction
	for _, dir := range dirs {
		r, err := reproduce.Read(dir)
		if err != nil {
			return err
		}
		all = append(all, r)
	}
	page, err := reproduce.Rewrite(string(data), all...)
	if err != nil {
		return err
	}
	return os.WriteFile(file, []byte(page), 0o666)
}
