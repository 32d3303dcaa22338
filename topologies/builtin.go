package topologies

import (
	"embed"
	"strings"
)

//go:embed builtin/*.yaml
var builtinFiles embed.FS

// A Builtin is a scenario that [Load] knows by name.
type Builtin struct{ Name, Summary string }

// Builtins returns the built-in scenarios, simplest first.
func Builtins() []Builtin {
	return []Builtin{
		{"peer-to-peer", "a video against 5 TCP and 5 UDP flows on one 200 kbit/s link"},
		{"parking-lot", "a video across 5 routers at 400 kbit/s, joined at each by 3 TCP and 3 UDP flows"},
		{"chain", "a video across 4 routers at 200 kbit/s, with TCP and UDP beside it and across each hop"},
		{"bufferbloat", "probes and a call against 4 TCP flows each way on a 50/5 Mbit/s link with large buffers"},
		{"web", "short transfers and pages beside one download on a 20 Mbit/s link"},
		{"l4s", "a Prague stream beside CUBIC under dualpi2 on a 20 Mbit/s link"},
		{"video-call", "an adaptive H.264 call and a download, on a link that steps from 5 to 2 Mbit/s and back"},
	}
}

func builtin(word string) (name string, data []byte, ok bool) {
	if name = strings.ToLower(word); name == "dumbbell" {
		name = "peer-to-peer"
	}
	data, err := builtinFiles.ReadFile("builtin/" + name + ".yaml")
	return name, data, err == nil
}
