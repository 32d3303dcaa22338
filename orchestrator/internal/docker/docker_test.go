package docker

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/docker/docker/api/types/container"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func engine(t *testing.T) *Engine {
	if testing.Short() {
		t.Skip("needs Docker")
	}
	e, err := Connect(t.Context(), callTimeout)
	check(t, err)
	t.Cleanup(e.Close)
	return e
}

// emptyImage makes an image that looks like one of ours.
func emptyImage(t *testing.T, name, scope string) string {
	cmd := exec.Command("docker", "import", "-c", "LABEL "+nodeimage.Label+"=1 "+scope+" name="+name, "-", name)
	cmd.Stdin = strings.NewReader(strings.Repeat("\x00", 1024))
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	t.Cleanup(func() { _ = exec.Command("docker", "rmi", name).Run() }) // gone if it was cleaned
	return name
}

// Everything here has a label of its own, and clean is confined to that label.
func TestClean(t *testing.T) {
	e, token := engine(t), strings.ToLower(rand.Text())
	scope := "queuelab.test=" + token
	used := emptyImage(t, nodeimage.Repository+":used-"+token, scope)
	stale := emptyImage(t, nodeimage.Repository+":stale-"+token, scope)
	theirs := emptyImage(t, "built-on-ours:"+token, scope)

	alive, err := proc.Identify(os.Getpid())
	check(t, err)
	predecessor, elsewhere := alive, alive
	predecessor.Start, elsewhere.Boot = "1", "another boot"
	exists := map[string]func() bool{}
	for name, owner := range map[string]*proc.ID{"alive": &alive, "gone": &predecessor, "elsewhere": &elsewhere, "foreign": nil} {
		labels := map[string]string{LabelRun: name}
		if owner != nil {
			text, err := json.Marshal(owner)
			check(t, err)
			labels[labelOwner], labels[LabelLab] = string(text), name+token
		}
		made, err := e.api.ContainerCreate(t.Context(), &container.Config{Image: used, Cmd: []string{"/none"}, Labels: labels},
			&container.HostConfig{NetworkMode: "none"}, nil, nil, "")
		check(t, err)
		t.Cleanup(func() { _ = exec.Command("docker", "rm", made.ID).Run() }) // gone if it was cleaned
		exists[name] = func() bool { _, err := e.api.ContainerInspect(t.Context(), made.ID); return err == nil }
	}
	for _, name := range []string{used, stale, theirs} {
		exists[name] = func() bool { _, err := e.api.ImageInspect(t.Context(), name); return err == nil }
	}

	gone := map[string]bool{}
	for _, round := range []struct {
		after   time.Duration
		removes []string
	}{{0, []string{"gone"}}, {2 * startingTime, []string{"elsewhere", stale}}} {
		removed, err := e.clean(t.Context(), time.Now().Add(round.after), scope)
		check(t, err)
		if len(removed) != len(round.removes) {
			t.Errorf("after %v clean reports %q, want %q", round.after, removed, round.removes)
		}
		for _, name := range round.removes {
			gone[name] = true
		}
		for name, exists := range exists {
			if exists() == gone[name] {
				t.Errorf("after %v, %s exists: %v", round.after, name, gone[name])
			}
		}
	}
}

func TestRunningLabOfAnotherMachineIsNotAbandoned(t *testing.T) {
	c := container.Summary{State: container.StateRunning, Labels: map[string]string{labelOwner: `{"boot":"another","pid":1}`}}
	if abandoned(c, time.Now()) {
		t.Error("it counts as abandoned")
	}
}

func TestRemoteEngineRefusesLocalPrograms(t *testing.T) {
	e := engine(t)
	p := &plan.Plan{Nodes: []plan.Node{{Name: "s1"}}, Flows: []plan.Flow{{Kind: plan.KindCommand}}}
	check(t, e.Check(t.Context(), p))
	e.info.Name = "elsewhere"
	if err := e.Check(t.Context(), p); !badinput.Is(err) || !strings.Contains(err.Error(), "--runtime netns") {
		t.Errorf("got %v", err)
	}
}

func TestSettings(t *testing.T) {
	dir := t.TempDir()
	silent := filepath.Join(dir, "silent")
	listener, err := net.Listen("unix", silent)
	check(t, err)
	defer listener.Close()
	meta := filepath.Join(dir, "contexts", "meta", fmt.Sprintf("%x", sha256.Sum256([]byte("lab"))))
	check(t, os.MkdirAll(meta, 0o755))
	check(t, os.WriteFile(filepath.Join(meta, "meta.json"), []byte(`{"Endpoints":{"docker":{"Host":"unix://`+dir+`/lab"}}}`), 0o644))
	check(t, os.WriteFile(filepath.Join(dir, "config.json"), []byte(`{"currentContext":"lab"}`), 0o644))
	t.Setenv("DOCKER_CONFIG", dir)

	for _, c := range []struct{ host, context, want string }{
		{"", "", "no Docker engine answers at unix://" + dir + "/lab"},
		{"", "absent", `choose a context other than "absent"`},
		{"unix://" + silent, "lab", "no Docker engine answers at unix://" + silent},
		{"ssh://localhost", "", "forward the socket"},
		{"nonsense", "", "check the DOCKER_* variables"},
	} {
		t.Setenv("DOCKER_HOST", c.host)
		t.Setenv("DOCKER_CONTEXT", c.context)
		_, err := Connect(t.Context(), 100*time.Millisecond)
		if !errors.As(err, new(*Unusable)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
