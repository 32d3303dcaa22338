package agent

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/router"
)

type routerRole struct {
	router *router.Router
	report reporter
}

func newRouter(s *control.Setup, out *outbox) (role, error) {
	r, err := router.OpenGroup(s.Plan, append([]int{s.Node}, s.Others...), s.Capture, out.capture)
	if err != nil {
		return nil, err
	}
	// A router's only garbage is its reports. By default they would pile up for
	// minutes, and then the first collection would touch megabytes more.
	debug.SetGCPercent(25)
	runtime.GC()
	return &routerRole{r, out.report}, nil
}

func (r *routerRole) handle(cmd *control.Command, reply *control.Reply) (err error) {
	switch cmd.Op {
	case control.OpStart:
		r.router.Start(clock.Lab{Epoch: cmd.Epoch}, r.report)
	case control.OpReserve:
		r.router.Do(func(n *router.Network, now time.Duration) { reply.Reserve, err = n.Reserve(cmd.Reserve, now) })
	case control.OpChange:
		r.router.Do(func(n *router.Network, now time.Duration) {
			cmd.Change.At = now
			n.Change(cmd.Link, cmd.Change)
		})
	case control.OpFinish:
		err = r.router.Finish()
	default:
		err = fmt.Errorf("a router has no operation %d", cmd.Op)
	}
	return err
}

func (*routerRole) close() {}
