package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies"
)

func output(args ...string) (stdout, stderr string, err error) {
	var out, said bytes.Buffer
	root := newRoot()
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(&said)
	err = root.Execute()
	return out.String(), said.String(), err
}

func decoded[T validation | listing | listedQueue](t *testing.T, args ...string) (value T, err error) {
	t.Helper()
	text, _, err := output(append(args, "--json")...)
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value, err
}

func TestAScenarioShownAsJSONLoadsAgain(t *testing.T) {
	for _, b := range topologies.Builtins() {
		args := []string{"show", b.Name, "--seed", "9007199254740993", "--set", `name="123"`}
		want, _, _ := output(args...)
		text, _, err := output(append(args, "--json")...)
		if err != nil || !json.Valid([]byte(text)) {
			t.Fatalf("%s: %v\n%s", b.Name, err, text)
		}
		if again, err := topologies.Parse("shown.json", []byte(text), topologies.Overrides{}); err != nil || string(again.YAML) != want {
			t.Errorf("%s changed: %v\n%s", b.Name, err, text)
		}
	}
}

func TestValidateAndListAsJSON(t *testing.T) {
	if v, err := decoded[validation](t, "validate", "chain", "--duration", "90s"); err != nil || !v.Valid || v.DurationS != 90 || v.Nodes == 0 {
		t.Errorf("%+v, %v", v, err)
	}
	if v, err := decoded[validation](t, "validate", "chain", "--queue", "sprde"); !badinput.Is(err) || v.Valid || !strings.Contains(v.Error, "spred") {
		t.Errorf("%+v, %v", v, err)
	}
	if all, err := decoded[listing](t, "list"); err != nil || len(all.Queues) != len(queue.Kinds()) || len(all.Scenarios) != len(topologies.Builtins()) {
		t.Errorf("%+v, %v", all, err)
	}
	codel, err := decoded[listedQueue](t, "list", "codel")
	if err != nil || !slices.ContainsFunc(codel.Params, func(p listedParam) bool { return p.Name == "target" && p.Default == "5ms" }) {
		t.Errorf("%+v, %v", codel, err)
	}
}

func TestGrafanaKeepsAChangedFile(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my stack")
	said, _, err := output("grafana", dir)
	if err != nil || !strings.Contains(said, "docker compose -f '"+dir+"/docker-compose.yml' up -d") {
		t.Fatalf("%v: %s", err, said)
	}
	changed, removed := filepath.Join(dir, "docker-compose.yml"), filepath.Join(dir, "dashboards", "flows.json")
	if os.WriteFile(changed, []byte("mine"), 0o666) != nil || os.Remove(removed) != nil {
		t.Fatal("the files are not there")
	}
	_, warned, err := output("grafana", dir)
	kept, _ := os.ReadFile(changed)
	if _, absent := os.Stat(removed); err != nil || absent != nil || string(kept) != "mine" || strings.Count(warned, "warning") != 1 || !strings.Contains(warned, changed) {
		t.Errorf("%v, %v; the file holds %.20q; warned %q", err, absent, kept, warned)
	}
	if _, _, err := output("grafana", changed); !badinput.Is(err) {
		t.Errorf("a file as the folder: %v", err)
	}
}
