package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/results"
)

const (
	emptyLab = "topology: {kind: dumbbell, trunk: {rate: 4Mbit, delay: 10ms, buffer: 20pkt}}\nflows: []\n"
	nobodyID = 65534
)

// A login is one user with a list of labs that no other test sees.
type login struct {
	t    *testing.T
	root bool
	dir  string
	env  []string
}

func newLogin(t *testing.T, root bool) *login {
	// The path is longer than a socket's may be.
	u := &login{t: t, root: root, dir: filepath.Join(filepath.Dir(labtest.File(t, "mark", "")), strings.Repeat("x", 120))}
	err := os.Mkdir(u.dir, 0o755)
	if err == nil && !root {
		err = os.Chown(u.dir, nobodyID, nobodyID)
	}
	if err != nil {
		t.Fatal(err)
	}
	u.env = []string{"XDG_RUNTIME_DIR=" + u.dir}
	return u
}

func (u *login) command(args ...string) *labtest.Process {
	p := labtest.Command(u.t, args...)
	if p.Env = append(p.Env, u.env...); !u.root {
		p.AsUser()
	}
	return p
}

func (u *login) labs() []labStatus {
	return parseJSON[[]labStatus](u.t, u.command("ps", "--json").Wait(0).Out())
}

func parseJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

// An openLab is a lab that is up, at most until the end of its test.
type openLab struct {
	*login
	labStatus
	starter *labtest.Process
}

func (u *login) start(name, scenario string, flags ...string) *labtest.Process {
	u.t.Cleanup(func() { _ = u.command("down", "--", name).Run() }) // most tests have done it
	file := labtest.File(u.t, "lab.yaml", scenario)
	return u.command(append([]string{"up", file, "--name", name, "--runtime", "netns", "--duration", "3min", "--json"}, flags...)...).Start()
}

func (u *login) up(name, scenario string, flags ...string) *openLab {
	u.t.Helper()
	return u.await(u.start(name, scenario, flags...))
}

func (u *login) await(p *labtest.Process) *openLab {
	u.t.Helper()
	return &openLab{u, parseJSON[labStatus](u.t, p.Wait(0).Out()), p}
}

func (l *openLab) exec(host string, program ...string) *labtest.Process {
	return l.command(append([]string{"exec", l.Name, host, "--"}, program...)...)
}

func (l *openLab) set(link string, settings ...string) {
	l.t.Helper()
	l.command(append([]string{"set", l.Name, link}, settings...)...).Wait(0)
}

// down also checks that nothing is left.
func (l *openLab) down() *figures.Summary {
	l.t.Helper()
	s := l.command("down", l.Name, "--json").Finish().Summary()
	if left := l.starter.Leftovers(l.RunID); len(left) > 0 || s.Stopped != "" || s.WarmupS != 0 {
		l.t.Errorf("left behind: %v; stopped: %q; warm-up: %v", left, s.Stopped, s.WarmupS)
	}
	return s
}

// numbersIn returns what the pattern's group matches in text, sorted.
func numbersIn(t *testing.T, text, pattern string) (numbers []float64) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		n, err := strconv.ParseFloat(match[1], 64)
		if err != nil {
			t.Fatal(err)
		}
		numbers = append(numbers, n)
	}
	if len(numbers) == 0 {
		t.Fatalf("no %s in:\n%s", pattern, text)
	}
	slices.Sort(numbers)
	return numbers
}

func wantBetween(t *testing.T, what string, got, low, high float64) {
	t.Helper()
	if !(got >= low && got <= high) {
		t.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// wantPing holds the least round trip to ms: a busy machine only adds to it.
func (l *openLab) wantPing(from, to string, ms float64) {
	l.t.Helper()
	out := l.exec(from, "ping", "-n", "-c", "10", "-i", "0.03", "-w", "20", to).Wait(0).Out()
	wantBetween(l.t, "the round trip", numbersIn(l.t, out, `time=([\d.]+)`)[0], ms, ms+3)
}

func TestExecOnBothRuntimes(t *testing.T) {
	for _, runtime := range []string{"netns", "docker"} {
		for _, root := range []bool{true, false} {
			t.Run(fmt.Sprintf("%s, root %v", runtime, root), func(t *testing.T) {
				t.Parallel()
				lab := newLogin(t, root).up("demo", emptyLab, "--runtime", runtime)
				lab.wantPing("s1", "d1", 20)

				p := lab.exec("s1", "sh", "-c", "cat; pwd; echo oops >&2; exit 7")
				p.Stdin = strings.NewReader("hello\n")
				if p.Wait(7); p.Out() != "hello\n"+p.Dir+"\n" || p.Err() != "oops\n" {
					t.Errorf("the program wrote %q and %q", p.Out(), p.Err())
				}
				wantText(t, lab.exec("s1", "no-such-program").Wait(127).Err(), "no-such-program")

				terminal := lab.exec("s1", "sh", "-c", "test -t 0 && test -t 1 && exit 9")
				wrap(t, terminal, "script", "-qec", text.ShellLine(terminal.Args), "/dev/null").Wait(9)

				trapping := lab.exec("s1", "sh", "-c", "trap 'exit 5' INT; echo ready; for i in $(seq 300); do sleep 0.1; done")
				trapping.SysProcAttr.Setsid = true
				staying := lab.exec("d1", "sh", "-c", "trap '' TERM HUP; echo ready; exec sleep 120")
				for _, p := range []*labtest.Process{trapping.Start(), staying.Start()} {
					labtest.Eventually(t, time.Minute, "the program", func() bool { return p.Out() != "" })
				}
				if err := trapping.Process.Signal(os.Interrupt); err != nil {
					t.Fatal(err)
				}
				trapping.Wait(5)

				if link := labtest.Link(t, lab.down(), "r1-r2"); link.Departures < 10 {
					t.Errorf("the trunk carried %d of 10 pings", link.Departures)
				}
				staying.Wait(137)
			})
		}
	}
}

// wrap makes p run another command line, which is to call the program.
func wrap(t *testing.T, p *labtest.Process, line ...string) *labtest.Process {
	t.Helper()
	path, err := exec.LookPath(line[0])
	if err != nil {
		t.Fatal(err)
	}
	p.Path, p.Args = path, line
	return p
}

func TestSetChangesWhatPingMeasures(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab)
	lab.set("r1-r2", "delay=60ms")
	lab.wantPing("s1", "d1", 70)
	lab.set("r1-r2", "jitter=30ms") // more than the scenario's delay
	wantText(t, lab.command("set", "demo", "r1-r2", "delay=0").Wait(2).Err(), "jitter")
	lab.set("r1-r2", "delay=0", "jitter=0")
	lab.set("r2-r1", "delay=0")
	lab.wantPing("s1", "d1", 0)
	for _, c := range [][2]string{{"loss=100%", "loss=0"}, {"down", "up"}} {
		lab.set("r1-r2", c[0])
		lab.exec("s1", "ping", "-n", "-c", "1", "-W", "0.3", "d1").Wait(1)
		lab.set("r1-r2", c[1])
		lab.wantPing("s1", "d1", 0)
	}
	lab.set("r1-r2", "rate=67.2kbit") // a ping has 84 bytes
	lab.wantPing("s1", "d1", 10)

	now := parseJSON[labStatus](t, lab.command("ps", "demo", "--json").Wait(0).Out())
	if want := (linkStatus{Name: "r1-r2", From: "r1", To: "r2", Queue: "droptail", RateBps: 67200}); !slices.Contains(now.Links, want) {
		t.Errorf("ps shows %+v", now.Links)
	}
	if drops := labtest.Link(t, lab.down(), "r1-r2").Drops; drops["loss"] != 1 || drops["down"] != 1 {
		t.Errorf("the drops are %v", drops)
	}
}

func TestLabCommandsExplainThemselves(t *testing.T) {
	t.Parallel()
	u := newLogin(t, true)
	wantText(t, u.command("up", "dumbbell", "--runtime", "podman").Wait(2).Err(), "podman")
	wantText(t, u.command("up", "dumbbell", "--pcap", "r1-r9").Wait(2).Err(), "r1-r9")
	wantText(t, u.command("up", "dumbbell", "--duration", "5").Wait(2).Err(), "--duration")
	noEngine := u.command("up", "dumbbell", "--set", "flows=[]", "--runtime", "docker")
	noEngine.Env = append(noEngine.Env, "DOCKER_HOST=unix://"+filepath.Join(noEngine.Dir, "none.sock"))
	wantText(t, noEngine.Wait(1).Err(), "none.sock")
	if labs := u.labs(); len(labs) > 0 {
		t.Errorf("labs that never started are listed: %v", labs)
	}

	lab := u.up("demo", emptyLab)
	for line, want := range map[string]string{
		"exec nope s1 -- true": `"demo"`, "ps nope": `"demo"`, "down nope": `"demo"`, "set nope r1-r2 up": `"demo"`,
		"exec demo s9 -- true": "s1, d1", "exec demo r1 -- true": "r1 is a router", "exec demo s1": "a program",
		"set demo r1-r9 up": "r1-r2", "set demo r1-r2 dely=1ms": "delay", "set demo r1-r2 loss=1": "1%", "set demo r1-r2": "rate=",
	} {
		wantText(t, u.command(strings.Fields(line)...).Wait(2).Err(), want)
	}
	for line, want := range map[string]string{"down d": "demo\n:", "exec demo s": "s1\n:", "set demo r1-r": "r1-r2\n:"} {
		if out := u.command(strings.Fields("__complete " + line)...).Wait(0).Out(); !strings.HasPrefix(out, want) {
			t.Errorf("%s completes to %q", line, out)
		}
	}
	wantText(t, u.command("ps").Wait(0).Out(), "demo", "up", "netns")
	wantText(t, u.command("ps", "demo").Wait(0).Out(), "198.18.0.1", "s1", "r1-r2", "4.00 Mbit/s", "10ms", lab.Dir)
	lab.wantPing("s1", "d1", 20)
	p := u.command("down", "demo").Finish()
	if wantText(t, p.Out(), "r1-r2", lab.Dir); regexp.MustCompile(`(?i)stopped early|interrupted`).MatchString(p.Out() + p.Err()) {
		t.Errorf("down reads like a failure:\n%s%s", p.Out(), p.Err())
	}
	if labs := u.labs(); len(labs) > 0 {
		t.Errorf("still listed: %v", labs)
	}
}

func TestALabOutlivesItsFlowsAndEndsByItself(t *testing.T) {
	t.Parallel()
	const scenario = "duration: 2s\ntopology: {kind: dumbbell}\nflows: [{name: cbr, kind: udp, rate: 80kbit, size: 1000B}]"
	lab := newLogin(t, true).up("brief", scenario, "--duration", "5s")
	labtest.Eventually(t, time.Minute, "the lab's end", func() bool { return len(lab.starter.Family()) == 0 })
	if labs := lab.labs(); len(labs) != 1 || labs[0].State != "ended" {
		t.Errorf("ps shows %+v", labs)
	}
	wantText(t, lab.exec("s1", "true").Wait(1).Err(), "has ended")
	s := lab.down()
	if f := labtest.Flow(t, s, "cbr"); s.DurationS != 5 || *f.Sent != 20 || *f.Received != 20 {
		t.Errorf("in %v s, %d packets were sent and %d received", s.DurationS, *f.Sent, *f.Received)
	}
	run, err := results.Open(lab.Dir)
	if err != nil {
		t.Fatal(err)
	}
	if samples, err := run.Samples(); err != nil || samples.Queue[0].Length != time.Second {
		t.Errorf("the samples are %+v, %v", samples.Queue, err)
	}
}

func TestNamesOfAnyLength(t *testing.T) {
	for _, runtime := range []string{"netns", "docker"} {
		t.Run(runtime, func(t *testing.T) {
			t.Parallel()
			long := func(end string) string { return strings.Repeat("n", 299) + end }
			scenario := fmt.Sprintf("topology: {kind: graph, routers: [%[1]s], hosts: [{name: %[2]s, router: %[1]s}, {name: %[3]s, router: %[1]s}]}\n"+
				"flows: [{kind: udp, rate: 80kbit, from: %[2]s, to: %[3]s}]", long("r"), long("a"), long("b"))
			link := long("r") + "-" + long("b")
			lab := newLogin(t, true).up("../my läb/$(x) '\n"+long("l"), scenario, "--runtime", runtime, "--pcap", link)
			lab.set(link, "delay=15ms")
			lab.wantPing(long("a"), long("b"), 15)
			if s := lab.down(); labtest.Link(t, s, link).Departures <= 10 {
				t.Errorf("the links are %+v", s.Links)
			}
		})
	}
}

func TestACommandFlowRunsOnlyInARun(t *testing.T) {
	t.Parallel()
	witness := labtest.File(t, "witness", "")
	file := labtest.File(t, "code.yaml", fmt.Sprintf("duration: 3s\ntopology: {kind: dumbbell, trunk: {delay: 15ms}}\n"+
		"flows: [{name: probe, kind: command, from: s1, command: 'echo ran >> %s; ping -n -c 5 -i 0.05 d1; echo oops >&2; exit 4'}]", witness))
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	labtest.Command(t, "show", file).Wait(0)
	labtest.Command(t, "validate", file).Wait(0)
	if read(witness) != "" {
		t.Fatal("show or validate ran the command")
	}
	for _, runtime := range []string{"netns", "docker"} {
		p := labtest.Command(t, "run", file, "--runtime", runtime, "--out", "out", "--json").Finish()
		output := read(filepath.Join(p.Dir, "out", "output", "probe.txt"))
		wantText(t, output, "5 received", "oops")
		wantBetween(t, "the round trip", numbersIn(t, output, `time=([\d.]+)`)[0], 30, 35)
		if status := labtest.Flow(t, p.Summary(), "probe").ExitStatus; status == nil || *status != 4 {
			t.Errorf("the exit status on %s is %v", runtime, status)
		}
	}
	if read(witness) != "ran\nran\n" {
		t.Errorf("two runs left %q", read(witness))
	}
}
