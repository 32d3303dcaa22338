// Generate writes the dashboards' JSON and their compose file, in the repository that its argument names.
package main

import (
	"log"
	"os"
	"path/filepath"

	"github.com/queuelab/queuelab/dashboards/internal/grafana"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate REPOSITORY")
	}
	files, err := grafana.Files()
	if err != nil {
		log.Fatal(err)
	}
	compose, err := os.ReadFile(filepath.Join(os.Args[1], "docker-compose.yml"))
	if err != nil {
		log.Fatal(err)
	}
	dir := filepath.Join(os.Args[1], "dashboards", "grafana")
	if err := os.WriteFile(filepath.Join(dir, "docker-compose.yml"), grafana.Standalone(compose), 0o644); err != nil {
		log.Fatal(err)
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, "dashboards", name), data, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}
