package orchestrator

import (
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

func TestChooseRuntime(t *testing.T) {
	if testing.Short() {
		t.Skip("needs Docker")
	}
	for _, c := range []struct {
		name, image   string
		noEngine      bool
		want, message string // the runtime and why, or no runtime and the error
		bad           bool
	}{
		{name: "auto", want: "docker", message: "an engine answers"},
		{name: "auto", noEngine: true, want: "netns", message: "no Docker engine answers"},
		{name: "Docker", want: "docker"},
		{name: "netns", want: "netns"},
		{name: "docker", noEngine: true, message: "--runtime netns"},
		{name: "auto", image: "mine", noEngine: true, message: "needs Docker"},
		{name: "auto", image: "queuelab-test-absent", message: "docker pull", bad: true},
		{name: "netns", image: "mine", message: "--runtime docker", bad: true},
		{name: "podman", message: "use auto, docker", bad: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.noEngine {
				t.Setenv("DOCKER_HOST", "unix://"+t.TempDir()+"/absent")
			}
			rt, message, err := chooseRuntime(t.Context(), c.name, &plan.Plan{Nodes: []plan.Node{{Name: "s1", Image: c.image}}})
			got := ""
			if err != nil {
				message = err.Error()
			} else {
				got = rt.Name()
			}
			if got != c.want || !strings.Contains(message, c.message) || badinput.Is(err) != c.bad {
				t.Errorf("%+v: got %q, %q, bad input %v", c, got, message, badinput.Is(err))
			}
		})
	}
}
