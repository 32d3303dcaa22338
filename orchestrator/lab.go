package orchestrator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

// ErrLost is in the error of a run that ended because a machine of its swarm went away.
var ErrLost = launch.ErrLost

// A Lab is the running nodes of one plan.
type Lab struct {
	plan  *plan.Plan
	nodes []launch.Node
	// agents lists the nodes that have an agent, and a client. runner gives for each node the one whose agent runs it.
	agents, runner []int
	clients        []*control.Client
	// quiet marks the hosts that have nothing to report, and ticking lists the other agents.
	quiet   []bool
	ticking []int
	// responsive is the time that a command to all hosts took.
	responsive time.Duration
	// spread and offsets are nil but on a swarm.
	spread  launch.Spread
	offsets map[string]launch.Offset

	clock   clock.Lab
	started time.Time
	// uncertainty bounds the error between two machines' lab times. It is zero on one machine.
	uncertainty time.Duration
	// partial holds the reports that have come for the tick after the one at taken.
	partial []*telemetry.Report
	taken   time.Duration
	events  eventLog

	mu   sync.Mutex
	lost map[int]bool

	// steering guards timelines, to which Set adds.
	steering  sync.Mutex
	timelines []*plan.Timeline
	endAfter  atomic.Pointer[time.Duration]
}

func newLab(p *plan.Plan, launched launch.Lab) *Lab {
	lab := &Lab{plan: p, nodes: launched.Nodes(), lost: map[int]bool{}, timelines: p.Timelines()}
	lab.spread, _ = launched.(launch.Spread)
	lab.runner, lab.clients = make([]int, len(lab.nodes)), make([]*control.Client, len(lab.nodes))
	for node, n := range lab.nodes {
		if n.Stream == nil {
			continue
		}
		lab.agents, lab.runner[node], lab.clients[node] = append(lab.agents, node), node, control.NewClient(n.Stream)
		for _, other := range n.Others {
			lab.runner[other] = node
		}
	}
	lab.quiet = make([]bool, len(lab.nodes))
	for _, node := range lab.agents {
		lab.quiet[node] = !p.Nodes[node].Router && lab.firstOnMachine(node) != node
	}
	for i := range p.Flows {
		lab.quiet[p.Flows[i].Src], lab.quiet[p.Flows[i].Dst] = false, false
	}
	lab.ticking = slices.DeleteFunc(slices.Clone(lab.agents), func(node int) bool { return lab.quiet[node] })
	return lab
}

// PID returns the process that runs a node on this machine, or zero. Routers may share one.
func (l *Lab) PID(node int) int { return l.nodes[l.runner[node]].PID }

func (l *Lab) call(ctx context.Context, node int, cmd control.Command) (*control.Reply, error) {
	bounded, cancel := withPatience(ctx, 0)
	defer cancel()
	reply, err := l.clients[l.runner[node]].Call(bounded, cmd)
	if err != nil && ctx.Err() != nil {
		return nil, whyEnded(ctx)
	}
	return reply, l.blame(node, err)
}

// callAll sends each agent its command, if it has one, all at the same time.
func (l *Lab) callAll(ctx context.Context, command func(node int) *control.Command) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, node := range l.agents {
		if cmd := command(node); cmd != nil {
			group.Go(func() error {
				_, err := l.call(ctx, node, *cmd)
				return err
			})
		}
	}
	return group.Wait()
}

func (l *Lab) toHosts(op control.Op) func(node int) *control.Command {
	return func(node int) *control.Command {
		if l.plan.Nodes[node].Router {
			return nil
		}
		return &control.Command{Op: op}
	}
}

// blame names the node in its error, and gives the last words of one that is gone.
func (l *Lab) blame(node int, err error) error {
	if err == nil {
		return nil
	}
	if failure := l.clients[l.runner[node]].Failure(); failure != nil {
		node = failure.Node
	}
	name := "node " + l.plan.Nodes[node].Name
	if machine := l.nodes[node].Machine; machine != "" {
		name += " on " + machine
	}
	if !errors.Is(err, control.ErrClosed) && !errors.Is(err, errSilent) {
		return fmt.Errorf("%s: %w", name, err)
	}
	node = l.runner[node]
	l.mu.Lock()
	l.lost[node] = true
	l.mu.Unlock()
	if l.spread != nil && (errors.Is(err, errSilent) || l.nodes[node].Gone()) {
		return fmt.Errorf("%s was lost: %w: %w", name, err, ErrLost)
	}
	if errors.Is(err, errSilent) {
		return fmt.Errorf("%s was lost: %w. %s", name, err, l.silenceRemedy())
	}
	if words := strings.TrimSpace(l.nodes[node].LastWords()); words != "" {
		return fmt.Errorf("%s died; its last words: %s", name, words)
	}
	return fmt.Errorf("%s died without a word: it was killed, perhaps for lack of memory", name)
}

func (l *Lab) silenceRemedy() string {
	return fmt.Sprintf("Unless it was stopped, the machine is overloaded or short of memory for the lab's %d processes: "+
		"stop other work, use fewer hosts or lower rates, or use `queuelab simulate`", len(l.agents))
}

// captureGaps returns what the nodes' captures have lost.
func (l *Lab) captureGaps() (gaps control.Gaps) {
	for _, node := range l.agents {
		gaps.Add(l.clients[node].Gaps()...)
	}
	return gaps
}

// nextTick waits for the reports of the next interval.
func (l *Lab) nextTick(ctx context.Context) ([]*telemetry.Report, error) {
	end := l.plan.NextTick(l.taken)
	ctx, cancel := withPatience(ctx, end-l.clock.Now())
	defer cancel()
	for _, node := range l.ticking[len(l.partial):] {
		report, err := l.clients[node].Reports.Take(ctx)
		if err != nil {
			return nil, l.blame(node, err)
		}
		l.partial = append(l.partial, report)
	}
	for _, node := range l.agents {
		if l.quiet[node] && l.clients[node].Reports.Closed() {
			return nil, l.blame(node, control.ErrClosed)
		}
	}
	tick := l.partial
	l.partial, l.taken = nil, end
	return tick, nil
}

// finish ends the nodes' work and returns the reports not yet taken, tick by
// tick, with the final ones last. It sets *failure if that is nil and a node fails.
func (l *Lab) finish(ctx context.Context, failure *error) [][]*telemetry.Report {
	if *failure != nil {
		// A second node may have gone with the first, and the user is waiting.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
	}
	rest := make([][]*telemetry.Report, len(l.nodes))
	errs := make([]error, len(l.nodes))
	var group sync.WaitGroup
	l.mu.Lock()
	lost := maps.Clone(l.lost)
	l.mu.Unlock()
	for _, node := range l.agents {
		if !lost[node] {
			group.Go(func() { rest[node], errs[node] = l.finishNode(ctx, node) })
		}
	}
	group.Wait()
	*failure = cmp.Or(*failure, cmp.Or(errs...))

	byEnd := map[time.Duration][]*telemetry.Report{}
	var final []*telemetry.Report
	for _, report := range append(l.partial, slices.Concat(rest...)...) {
		if report.Final {
			final = append(final, report)
		} else {
			byEnd[report.End] = append(byEnd[report.End], report)
		}
	}
	var ticks [][]*telemetry.Report
	for _, end := range slices.Sorted(maps.Keys(byEnd)) {
		ticks = append(ticks, byEnd[end])
	}
	if len(final) > 0 {
		ticks = append(ticks, final)
	}
	return ticks
}

func (l *Lab) finishNode(ctx context.Context, node int) (reports []*telemetry.Report, err error) {
	if _, err := l.call(ctx, node, control.Command{Op: control.OpFinish}); err != nil {
		return nil, err
	}
	// The final report came before the reply, so none of this waits.
	for len(reports) == 0 || !reports[len(reports)-1].Final {
		report, err := l.clients[node].Reports.Take(ctx)
		if err != nil {
			return reports, l.blame(node, err)
		}
		reports = append(reports, report)
	}
	return reports, nil
}
