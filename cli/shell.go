//go:build linux

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/experiment"
	"github.com/queuelab/queuelab/cli/internal/relay"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
	"github.com/queuelab/queuelab/topologies"
)

// plainLink is the scenario of a shell that names none. It does nothing to a packet until a flag says so.
const plainLink = "name: shell\ntopology: {kind: dumbbell, trunk: {rate: unlimited, delay: 0s}}\nflows: []\n"

// linkKeys are the keys of the trunk that shell has a flag for.
var linkKeys = [...]struct{ name, usage string }{
	{"rate", "the link's `RATE` in each direction, such as 10Mbit"},
	{"trace", "a bandwidth trace `FILE` in place of a rate, or a map such as '{file: bus.log, unit: Mbit}'"},
	{"delay", "the link's one-way delay, a `TIME` such as 20ms"},
	{"loss", "the `SHARE` of packets lost in each direction, such as 1%"},
	{"buffer", "the `SIZE` of the link's buffer, such as 50pkt or 1bdp (default 100pkt)"},
}

// A shell is one program in a lab of its own.
type shell struct {
	job     orchestrator.Job
	program []string
	ports   []uint16
	// near runs the program, and far has the forwarded ports.
	near, far string
	screen    *console
}

func shellCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "shell [SCENARIO] [-- CMD...]",
		Short: "Run a program, or your shell, behind an emulated link",
		Long: "Run a program, or your shell, in the host s1 of a new lab. The host d1 is at the far end of the link.\n" +
			"The lab ends with the program, and the exit status is the program's.",
		Example: "  queuelab shell --rate 10Mbit --delay 20ms -- ping -c 3 d1\n" +
			"  queuelab shell --rate 2Mbit --forward 8000 -- curl -O http://d1:8000/big.bin\n" +
			"  queuelab shell bufferbloat --queue fq_codel -- ping -c 10 d1",
		Args: func(cmd *cobra.Command, args []string) error {
			if scenario, _ := splitAtDash(cmd, args); len(scenario) > 1 {
				return errors.New("put -- before the program")
			}
			return nil
		},
	}
	s := &shell{screen: newConsole()}
	scenario := addScenarioFlags(cmd)
	for _, key := range linkKeys {
		cmd.Flags().String(key.name, "", key.usage)
	}
	cmd.MarkFlagsMutuallyExclusive("rate", "trace")
	forward := cmd.Flags().StringSlice("forward", nil, "make this machine's 127.0.0.1:`PORT` answer TCP at d1:PORT")
	var database string
	cmd.Flags().StringVar(&s.job.Dir, "out", "", "`DIR` in which to keep the lab's results (default: none are kept)")
	cmd.Flags().Lookup("duration").Usage = "`TIME` after which the lab and the program are ended (default " + defaultLifetime + ")"
	addInfluxFlag(cmd, &database)
	addRuntimeFlag(cmd, &s.job.Runtime)
	cmd.Flag("runtime").Usage = "where the nodes run, a `NAME` out of auto, docker and netns"
	addCaptureFlag(cmd, &s.job.Capture)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		named, program := splitAtDash(cmd, args)
		if s.program = program; len(program) == 0 {
			s.program = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh")}
		}
		if s.ports, err = parsePorts(*forward); err != nil {
			return err
		}
		if err := s.load(cmd, named, scenario.resolved()); err != nil {
			return err
		}
		s.job.Command = slices.Concat(repeatCommand(cmd, named), []string{"--"}, s.program)
		if s.job.Dir != "" {
			config, err := influx.Choose(cmd.Context(), database, os.Getenv)
			if err != nil {
				return err
			}
			return s.run(cmd.Context(), func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
				return experiment.Run(ctx, job, config)
			})
		}
		if len(s.job.Capture) > 0 || database != "" && database != "off" {
			return badinput.Errorf("--pcap and --influx work from the lab's results: add --out DIR to keep them")
		}
		if s.job.Dir, err = os.MkdirTemp("", "queuelab-shell-"); err != nil {
			return err
		}
		defer os.RemoveAll(s.job.Dir)
		return s.run(cmd.Context(), orchestrator.Run)
	}
	return cmd
}

func splitAtDash(cmd *cobra.Command, args []string) (before, after []string) {
	if at := cmd.ArgsLenAtDash(); at >= 0 {
		return args[:at], args[at:]
	}
	return args, nil
}

func parsePorts(list []string) (ports []uint16, err error) {
	for _, text := range list {
		port, err := strconv.ParseUint(text, 10, 16)
		if err != nil || port == 0 {
			return nil, badinput.Errorf("--forward %s: write the number of a TCP port of this machine's loopback, from 1 to 65535", text)
		}
		if !slices.Contains(ports, uint16(port)) {
			ports = append(ports, uint16(port))
		}
	}
	return ports, nil
}

// load turns the link's flags into settings, which --set can still override.
func (s *shell) load(cmd *cobra.Command, named []string, o topologies.Overrides) error {
	var settings, asTyped []string
	for _, key := range linkKeys {
		typed := cmd.Flag(key.name).Value.String()
		if typed == "" {
			continue
		}
		value := typed
		if key.name == "trace" && !strings.HasPrefix(typed, "{") {
			value = strconv.Quote(typed)
		}
		settings = append(settings, "topology.trunk."+key.name+"="+value)
		asTyped = append(asTyped, "--set "+settings[len(settings)-1], "--"+key.name+" "+typed)
	}
	// A lab ends with its sampling interval, so a short one lets the shell return promptly.
	o.Set = slices.Concat([]string{"interval=100ms"}, settings, o.Set)
	name, load := "shell.yaml", func(name string, o topologies.Overrides) (*topologies.Scenario, error) {
		return topologies.Parse(name, []byte(plainLink), o)
	}
	if len(named) > 0 {
		name, load = named[0], topologies.Load
	}
	scenario, traffic, err := loadForLab(name, o, load)
	if err != nil {
		return badinput.Errorf("%s", strings.NewReplacer(asTyped...).Replace(err.Error()))
	}
	if s.job.Runtime == orchestrator.Simulate || orchestrator.OnSwarm(s.job.Runtime) {
		return badinput.Errorf("a shell needs a lab on this machine: use --runtime auto, docker or netns")
	}
	p := scenario.Plan
	if s.near, s.far = ends(p); s.far == "" {
		return badinput.Errorf("a shell needs a scenario with two hosts: add them under topology.hosts")
	}
	for _, note := range scenario.Notes {
		s.screen.say("note: " + note)
	}
	if len(p.Flows) > 0 {
		s.screen.say(fmt.Sprintf("the scenario's own flows (%d) run for the first %s; --set duration=TIME changes that", len(p.Flows), units.FormatDuration(traffic)))
	}
	s.job.Scenario = scenario
	return nil
}

// ends returns s1 and d1 or, where a scenario names its own hosts, the first two.
func ends(p *plan.Plan) (near, far string) {
	var hosts []string
	for _, n := range p.Nodes {
		if !n.Router {
			hosts = append(hosts, n.Name)
		}
	}
	switch {
	case slices.Contains(hosts, "s1") && slices.Contains(hosts, "d1"):
		return "s1", "d1"
	case len(hosts) < 2:
		return "", ""
	}
	return hosts[0], hosts[1]
}

// run ends with the program's status, unless the lab fails.
func (s *shell) run(ctx context.Context, execute func(context.Context, orchestrator.Job) (*orchestrator.Result, error)) error {
	// Ctrl-C ends a lab that is starting. After that it is for the program.
	running, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	starting := context.AfterFunc(ctx, abort)
	visited := make(chan error, 1)
	job := s.job
	job.Say, job.Reached = s.screen.say, func(orchestrator.Stage, string) {}
	job.Started = func(_ string, m figures.Manifest, lab *orchestrator.Lab) {
		go func() {
			defer lab.End()
			if !starting() {
				visited <- errors.New("interrupted")
				return
			}
			visited <- s.visit(context.WithoutCancel(ctx), lab, m.Started)
		}()
	}
	// Namespaces are ready far sooner than containers, so they are tried first.
	if job.Runtime == "auto" {
		job.Runtime = "netns"
	}
	result, err := execute(running, job)
	if result == nil && running.Err() == nil && job.Runtime != s.job.Runtime {
		job.Runtime = s.job.Runtime
		result, err = execute(running, job)
	}
	if result == nil {
		return err
	}
	outcome := <-visited
	if fidelity := result.Summary.Fidelity; fidelity.Verdict != figures.OK && err == nil {
		s.screen.say(fmt.Sprintf("queuelab: the link's fidelity was %s: %s", fidelity.Verdict, strings.Join(fidelity.Reasons, "; ")))
	}
	return cmp.Or(err, outcome)
}

// visit runs the program from lab time zero, before which no packet is forwarded.
func (s *shell) visit(ctx context.Context, lab *orchestrator.Lab, zero time.Time) error {
	if len(s.ports) > 0 {
		listeners, err := lab.Listen(ctx, s.far, s.ports)
		if err != nil {
			return err
		}
		for i, listener := range listeners {
			defer listener.Close()
			go relay.Serve(listener, s.ports[i], func(err error) { s.screen.say("queuelab: " + err.Error()) })
		}
	}
	door, err := lab.Door(s.near)
	if err != nil {
		return err
	}
	if len(s.program) == 1 && s.screen.terminal && s.program[0] == cmp.Or(os.Getenv("SHELL"), "/bin/sh") {
		s.screen.say(fmt.Sprintf("You are in %s, and %s is at the far end of the link. `exit` ends the lab.", s.near, s.far))
	}
	time.Sleep(time.Until(zero))
	status, err := orchestrator.Enter(ctx, door, s.program)
	if err != nil {
		return err
	}
	return exitStatus(status)
}
