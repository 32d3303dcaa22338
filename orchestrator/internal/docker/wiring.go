package docker

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/queuelab/queuelab/orchestrator/internal/proc"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// WireCommand is the hidden subcommand that runs [Wire].
const WireCommand = "__wire"

// wiring is the helper's job. It answers with the place where it did it.
type wiring struct {
	Layout wire.Layout
	// PIDs are the agents, on the engine's machine.
	PIDs []int
}

// helperSpec has what it takes to find the nodes' namespaces (the machine's
// processes, SYS_PTRACE), enter them (SYS_ADMIN) and configure them (NET_ADMIN,
// a writable /proc/sys).
func (l *lab) helperSpec() *spec {
	s := l.spec("wiring", WireCommand)
	s.config.NetworkDisabled = true
	s.host.PidMode, s.host.ReadonlyPaths = "host", []string{}
	s.host.CapAdd = []string{"SYS_PTRACE", "SYS_ADMIN", "NET_ADMIN"}
	s.host.SecurityOpt = append(s.host.SecurityOpt, "apparmor=unconfined", "label=disable")
	if l.engine.podman { // it passes over ReadonlyPaths
		s.host.SecurityOpt = append(s.host.SecurityOpt, "unmask=/proc/*")
	}
	return s
}

func (job *wiring) ask(ctx context.Context, helper *session) (there proc.Place, err error) {
	stream, lastWords := helper.split()
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { stream.Close() })()
	if err = json.NewEncoder(stream).Encode(job); err == nil {
		err = json.NewDecoder(stream).Decode(&there)
	}
	switch {
	case err == nil:
		return there, nil
	case ctx.Err() != nil:
		return there, ctx.Err()
	case lastWords.String() != "":
		return there, fmt.Errorf("wire the lab: %s", lastWords)
	}
	return there, fmt.Errorf("wire the lab: %w", err)
}

// Wire is the main function of the helper container.
func Wire([]string) int {
	if err := serveWiring(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func serveWiring() error {
	var job wiring
	if err := json.NewDecoder(os.Stdin).Decode(&job); err != nil {
		return err
	}
	spaces := make([]ns.NetNS, len(job.PIDs))
	for i, pid := range job.PIDs {
		var err error
		if spaces[i], err = ns.GetNS(fmt.Sprintf("/proc/%d/ns/net", pid)); err != nil {
			return fmt.Errorf("find node %s: %w", job.Layout[i].Name, err)
		}
	}
	if err := job.Layout.Apply(spaces); err != nil {
		return err
	}
	here, err := proc.Here()
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(here)
}
