//go:build linux

package orchestrator

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/enter"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

// Door returns what any process of the lab's owner needs to [Enter] a host.
func (l *Lab) Door(host string) ([]byte, error) {
	node := slices.IndexFunc(l.plan.Nodes, func(n plan.Node) bool { return n.Name == host })
	if node >= 0 && !l.plan.Nodes[node].Router {
		return json.Marshal(l.nodes[node].Door)
	}
	var hosts []string
	for _, n := range l.plan.Nodes {
		if !n.Router {
			hosts = append(hosts, n.Name)
		}
	}
	if node >= 0 {
		return nil, badinput.Errorf("%s is a router, and programs run in hosts: choose one of %s, or see its packets with `up --pcap LINK`",
			host, shortList(hosts))
	}
	return nil, badinput.Errorf("there is no host %q: choose one of %s", host, shortList(hosts))
}

// Enter runs a program of this machine behind a [Lab.Door], on this process's
// standard streams, and returns its status as a shell would. It passes signals
// on itself, so ctx should not end on Ctrl-C.
func Enter(ctx context.Context, door []byte, program []string) (status int, err error) {
	var d launch.Door
	if err := json.Unmarshal(door, &d); err != nil {
		return 0, fmt.Errorf("read the way into the host: %w", err)
	}
	return enter.Run(ctx, d, program)
}
