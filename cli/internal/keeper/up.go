package keeper

import (
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/topologies"
)

// KeepCommand is the hidden subcommand that runs [Keep].
const KeepCommand = "__keep"

// An Order is what a keeper is to run. It travels on the keeper's standard
// input, since the address of a database may hold a token.
type Order struct {
	Name string
	// Scenario's plan lasts for the lab's lifetime.
	Scenario *topologies.Scenario
	// Influx is the flag. The others are those of an orchestrator.Job.
	Runtime, Dir, Influx string
	Capture, Command     []string
}

// Up starts a lab and returns when it is ready. If ctx ends or this process dies
// before that, nothing is left of the lab. say gets its messages until then.
func Up(ctx context.Context, order Order, say func(line string)) (*Lab, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	news, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer news.Close()
	// A keeper that held one of the caller's pipes would keep the caller waiting.
	_ = unix.CloseRange(3, math.MaxUint32, unix.CLOSE_RANGE_CLOEXEC) // Linux 5.11 and later
	keeper := exec.Command(program, KeepCommand)
	keeper.Args[0] = os.Args[0]
	keeper.SysProcAttr, keeper.ExtraFiles = &syscall.SysProcAttr{Setsid: true}, []*os.File{theirs}
	lifeline, err := keeper.StdinPipe()
	if err == nil {
		err = keeper.Start()
	}
	if theirs.Close(); err != nil {
		return nil, fmt.Errorf("start the lab's process: %w", err)
	}
	defer context.AfterFunc(ctx, func() { lifeline.Close() })()

	err = gob.NewEncoder(lifeline).Encode(&order)
	for decoder := json.NewDecoder(news); err == nil; {
		var r reply
		if decoder.Decode(&r) != nil {
			break
		}
		if r.Lab != nil {
			return r.Lab, nil
		}
		if err = r.err(); err == nil {
			say(r.Say)
		}
	}
	lifeline.Close()
	if exit := keeper.Wait(); err == nil {
		err = errors.Join(errors.New("the lab's process ended before the lab was ready"), exit)
	}
	return nil, err
}
