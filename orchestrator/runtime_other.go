//go:build !linux

package orchestrator

import (
	"context"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

var errNeedsLinux = badinput.Errorf("a live run needs Linux, for its network namespaces: " +
	"use `queuelab simulate` or --runtime simulate here, or run queuelab in a Linux virtual machine")

func (r *run) chooseRuntime(context.Context) (launch.Runtime, string, error) {
	return nil, "", errNeedsLinux
}

func fallBack(string, *plan.Plan, error) (launch.Runtime, string) { return nil, "" }

func checkFit(launch.Runtime, *plan.Plan) error { return errNeedsLinux }

// OnSwarm is false, since no swarm can be used from here.
func OnSwarm(string) bool { return false }

// SwarmCores fails, since no swarm can be used from here.
func SwarmCores(context.Context) ([]float64, error) { return nil, errNeedsLinux }
