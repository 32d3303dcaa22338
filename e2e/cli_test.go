package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/router/queue"
)

func TestBadInputIsRefusedBeforeAnythingStarts(t *testing.T) {
	t.Parallel()
	scenario := func(flow string) string {
		return labtest.File(t, "bad.yaml", "topology: {kind: chain}\nflows:\n  - "+flow+"\n")
	}
	for _, c := range []struct{ args, want []string }{
		{[]string{"run", scenario("{kind: tcp, cuont: 2}")}, []string{"bad.yaml:3", "count"}},
		{[]string{"run", scenario("{kind: udp, rate: 100}")}, []string{"bad.yaml:3", "kbit"}},
		{[]string{"run", scenario("{kind: tcp, path: g9}")}, []string{"bad.yaml:3", "g9", "g4"}},
		{[]string{"run", "chain", "--video", labtest.File(t, "text.mp4", "no video")}, []string{"text.mp4"}},
		{[]string{"run", "chian"}, []string{"chain"}},
		{[]string{"run", "chain", "--queue", "{kind: tsq, base: codel}"}, []string{"red", "pie", "blue"}},
		{[]string{"run", "chain", "--set", "topology.trunk.queue.max_p=2"}, []string{"max_p"}},
		{[]string{"run", "chain", "--pcap", "r1-r9"}, []string{"r1-r2"}},
		{[]string{"run", "chain", "--runtime", "cloud"}, []string{"netns"}},
		{[]string{"run", "chain", "--out", "/dev/null/out"}, []string{"--out"}},
		{[]string{"run", "chain", "--quue", "red"}, []string{"--help"}},
		{[]string{"run"}, []string{"SCENARIO"}},
		{[]string{"simulate", scenario("{kind: tcp, cc: vegas}")}, []string{"vegas", "reno, cubic, bbr", "queuelab run"}},
		{[]string{"simulate", scenario("{kind: command, command: [\"true\"]}")}, []string{"real program", "queuelab run"}},
		{[]string{"rnu"}, []string{"run"}},
	} {
		p := labtest.Command(t, c.args...).Wait(2)
		for _, want := range c.want {
			if !strings.Contains(p.Err(), want) {
				t.Errorf("%v: the message lacks %q:\n%s", c.args, want, p.Err())
			}
		}
		if made, _ := os.ReadDir(p.Dir); len(made) > 0 || p.Out() != "" {
			t.Errorf("%v made %v and printed %q", c.args, made, p.Out())
		}
	}
}

func TestAnEarlierRunIsNeverOverwritten(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "open.yaml", openLoop)
	dir := filepath.Join(labtest.Command(t, "simulate", file, "--out", "out").Wait(0).Dir, "out")
	if p := labtest.Command(t, "simulate", file, "--out", dir).Wait(2); !strings.Contains(p.Err(), "never overwritten") {
		t.Error(p.Err())
	}
}

func TestShowPrintsWhatValidateAccepts(t *testing.T) {
	t.Parallel()
	shown := labtest.Command(t, "show", "parking-lot", "--queue", "red").Wait(0).Out()
	out := labtest.Command(t, "validate", labtest.File(t, "mine.yaml", shown)).Wait(0).Out()
	if !strings.Contains(shown, "max_th") || !strings.Contains(out, "Nodes: 13") {
		t.Errorf("%s\n%s", shown, out)
	}
}

func TestListAndCompletionKnowEveryManager(t *testing.T) {
	t.Parallel()
	list := labtest.Command(t, "list").Wait(0).Out()
	completions := labtest.Command(t, "__complete", "run", "chain", "--queue", "").Wait(0).Out()
	for _, k := range queue.Kinds() {
		if !strings.Contains(list, "\n"+k.Name+" ") || !strings.Contains(completions, k.Name+"\t") {
			t.Errorf("%s is missing", k.Name)
		}
		for _, p := range k.Params {
			if !strings.Contains(list, p.Name+"=") {
				t.Errorf("the list lacks %s of %s", p.Name, k.Name)
			}
		}
	}
}

func TestSmallCommands(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"queuelab version": {"--version"},
		"__start_queuelab": {"completion", "bash"},
		"ffmpeg":           {"doctor"},
		`"$schema"`:        {"schema"},
		"sha256:":          {"image", "-o", "node.tar"},
		"w_q":              {"list", "RED"},
	} {
		if out := labtest.Command(t, args...).Wait(0).Out(); !strings.Contains(out, want) {
			t.Errorf("%v printed no %q:\n%s", args, want, out)
		}
	}
}
