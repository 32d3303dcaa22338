package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

const steadyLab = "duration: 60s\nwarmup: 0s\ntopology: {kind: dumbbell}\nflows: [{name: cbr, kind: udp, rate: 200kbit}]\n"

func sendSignal(t *testing.T, pid int, s syscall.Signal) {
	t.Helper()
	if err := syscall.Kill(pid, s); err != nil {
		t.Fatal(err)
	}
}

// containersOf returns the containers that a process owns, also before its run has a folder.
func containersOf(t *testing.T, pid int) (ids []string) {
	t.Helper()
	list := toolOutput(t, "docker", "ps", "--all", "--filter", "label=queuelab.owner", "--format", `{{.ID}} {{.Label "queuelab.owner"}}`)
	for line := range strings.Lines(list) {
		if strings.Contains(line, fmt.Sprintf(`"pid":%d,`, pid)) {
			ids = append(ids, strings.Fields(line)[0])
		}
	}
	return ids
}

// sampled returns the seconds of the run that p has written to its folder out.
func sampled(p *labtest.Process) float64 {
	run, err := results.Open(filepath.Join(p.Dir, "out"))
	if err != nil {
		return 0
	}
	return run.Summary.DurationS
}

func TestKillLeavesNothingAtAnyStage(t *testing.T) {
	for _, runtime := range []string{"netns", "docker"} {
		for _, stage := range []string{"launching", "ready", "running", "ending"} {
			t.Run(runtime+" "+stage, func(t *testing.T) {
				t.Parallel()
				// The video keeps a run busy after its traffic, so that it cannot finish before the kill.
				p := labtest.Command(t, "run", "dumbbell", "--runtime", runtime, "--out", "out", "--duration", "3s", "--set", "warmup=0s").Start()
				pid := p.Process.Pid
				labtest.Eventually(t, time.Minute, "the stage", map[string]func() bool{
					"launching": func() bool { return len(p.Family()) > 1 && (runtime == "netns" || len(containersOf(t, pid)) > 0) },
					"ready":     func() bool { return strings.Contains(p.Err(), "nodes ready") },
					"running":   func() bool { return sampled(p) >= 1 },
					"ending":    func() bool { return sampled(p) >= 3 },
				}[stage])
				before := sampled(p)
				sendSignal(t, pid, syscall.SIGKILL)
				labtest.Eventually(t, 10*time.Second, "the lab to go", func() bool { return len(p.Family()) == 0 && len(containersOf(t, pid)) == 0 })
				if p.Wait(-1); before == 0 {
					return
				}
				run, err := results.Open(filepath.Join(p.Dir, "out"))
				if err != nil || run.Summary.DurationS < before || labtest.Link(t, run.Summary, "r1-r2").Departures == 0 {
					t.Fatalf("after %v s the folder holds %+v, %v", before, run, err)
				}
				labtest.Command(t, "report", run.Dir).Wait(0)
			})
		}
	}
}

func TestANodeThatDiesEndsTheRun(t *testing.T) {
	for _, runtime := range []string{"netns", "docker"} {
		t.Run(runtime, func(t *testing.T) {
			t.Parallel()
			file := labtest.File(t, "steady.yaml", steadyLab)
			p := labtest.Command(t, "run", file, "--set", "topology.routers=1", "--runtime", runtime, "--out", "out", "--json").Start()
			labtest.Eventually(t, time.Minute, "samples", func() bool { return sampled(p) >= 1 })
			if runtime == "netns" {
				sendSignal(t, p.Router(), syscall.SIGABRT)
			} else {
				toolOutput(t, "docker", "kill", "--signal", "ABRT", routerContainer(t, p.Process.Pid))
			}
			wantText(t, p.Wait(1).Err(), "node r1 died", "SIGABRT")
			if s := p.Summary(); s.DurationS > 30 || len(p.Leftovers(s.RunID)) > 0 {
				t.Errorf("the run lasted %v s, and left %v", s.DurationS, p.Leftovers(s.RunID))
			}
		})
	}
	t.Run("in a lab", func(t *testing.T) {
		t.Parallel()
		lab := newLogin(t, true).up("demo", emptyLab, "--set", "topology.routers=1")
		sendSignal(t, lab.starter.Router(), syscall.SIGABRT)
		labtest.Eventually(t, time.Minute, "the lab's end", func() bool { return len(lab.starter.Family()) == 0 })
		wantText(t, lab.command("ps").Wait(0).Out(), "failed", "node r1 died")
		wantText(t, lab.command("down", "demo").Wait(1).Err(), "node r1 died", "SIGABRT", lab.Dir)
	})
}

func routerContainer(t *testing.T, owner int) string {
	t.Helper()
	for _, id := range containersOf(t, owner) {
		pid := strings.TrimSpace(toolOutput(t, "docker", "inspect", "--format", "{{.State.Pid}}", id))
		if interfaces, _ := os.ReadFile("/proc/" + pid + "/net/dev"); strings.Contains(string(interfaces), " ql") {
			return id
		}
	}
	t.Fatal("no router is running")
	return ""
}

func TestAFullDiskIsReportedAsSuch(t *testing.T) {
	const page = 4096
	onSmallDisk := func(t *testing.T, pages int64, args ...string) string {
		p := labtest.Command(t, append(args, "--out", "disk/out")...)
		const script = `mkdir disk && mount -t tmpfs -o "size=$0" tmpfs disk && exec "$@"`
		wrap(t, p, slices.Concat([]string{"unshare", "--mount", "sh", "-c", script, strconv.FormatInt(pages*page, 10)}, p.Args)...)
		wantText(t, p.Wait(1).Err(), "disk", "is full", "free some space")
		return p.Err()
	}
	steady := labtest.File(t, "steady.yaml", steadyLab)
	video := labtest.File(t, "video.yaml", "duration: 20s\ninterval: 10s\ntopology: {kind: dumbbell}\nflows: [{kind: video}]")
	for name, c := range map[string]struct {
		pages int64
		args  []string
		where string
	}{
		"at the start":    {1, []string{"run", steady, "--runtime", "netns"}, ".csv"},
		"by the samples":  {8, []string{"run", steady, "--runtime", "netns", "--set", "interval=20ms"}, ".csv"},
		"by the capture":  {12, []string{"run", steady, "--runtime", "netns", "--set", "interval=1s", "--pcap", "r1-r2"}, "capture.pcapng"},
		"by the spool":    {12, []string{"simulate", video}, ".queuelab-"},
		"by saving video": {40, []string{"simulate", video}, "ffmpeg"},
		"by the report":   {12, []string{"simulate", steady, "--duration", "1s"}, "queuelab report"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantText(t, onSmallDisk(t, c.pages, c.args...), c.where)
		})
	}
}

func TestSeveralLabsAtOnceDoNotMeet(t *testing.T) {
	t.Parallel()
	u := newLogin(t, true)
	var starting []*labtest.Process
	for i, runtime := range []string{"netns", "netns", "docker", "docker"} {
		starting = append(starting, u.start(fmt.Sprint("lab", i), emptyLab, "--runtime", runtime, "--set", fmt.Sprintf("topology.trunk.delay=%dms", 5*i)))
	}
	var labs []*openLab
	for _, p := range starting {
		labs = append(labs, u.await(p))
	}
	for i, lab := range labs {
		out := lab.exec("s1", "ping", "-n", "-c", strconv.Itoa(10+i), "-i", "0.03", "d1").Wait(0).Out()
		wantBetween(t, "the round trip", numbersIn(t, out, `time=([\d.]+)`)[0], float64(10*i), float64(10*i+5))
	}
	for i, lab := range labs {
		if got := labtest.Link(t, lab.down(), "r1-r2").Arrivals; got != int64(10+i) {
			t.Errorf("%s saw %d packets", lab.Name, got)
		}
	}
}

// hostState describes the network of the machine itself, a line for each thing.
func hostState(t *testing.T) []string {
	t.Helper()
	text := toolOutput(t, "ip", "route", "show", "table", "all") + toolOutput(t, "ip", "rule") + toolOutput(t, "ip", "-brief", "address") +
		regexp.MustCompile(`(?m)^#.*|\[\d+:\d+\]`).ReplaceAllString(toolOutput(t, "iptables-save"), "")
	lines := strings.Split(regexp.MustCompile(`expires \d+sec`).ReplaceAllString(text, ""), "\n")
	err := filepath.WalkDir("/proc/sys/net", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		// What cannot be written is a counter.
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o600 == 0o600 {
			value, _ := os.ReadFile(path) // some have no value yet
			lines = append(lines, path+" = "+string(value))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

// The machine here is a private engine's network namespace, which other tests leave alone.
func TestTheHostsNetworkIsUnchanged(t *testing.T) {
	t.Parallel()
	engine, pid := privateEngine(t)
	runtime.LockOSThread() // for good: the thread ends with the test, and its children start in its namespace
	machine, err := ns.GetNS(fmt.Sprintf("/proc/%d/ns/net", pid))
	if err == nil {
		err = errors.Join(machine.Set(), machine.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	before := hostState(t)
	compare := func(when string) {
		now := hostState(t)
		for _, line := range slices.Concat(before, now) {
			if slices.Contains(before, line) != slices.Contains(now, line) {
				t.Errorf("%s, this differs: %s", when, line)
			}
		}
	}
	u, scenario := newLogin(t, true), "duration: 1s\ntopology: {kind: dumbbell}\nflows: [{kind: tcp, cc: cubic, ecn: true}]"
	u.env = append(u.env, "DOCKER_HOST="+engine)
	labs := []*openLab{u.up("a", scenario), u.up("b", scenario, "--runtime", "docker")}
	compare("with labs up")
	for _, lab := range labs {
		lab.down()
	}
	compare("afterwards")
}

// privateEngine starts a Docker engine that holds nothing but what the test
// puts there, in a network namespace of its own. It returns its address and its process.
func privateEngine(t *testing.T) (address string, pid int) {
	t.Helper()
	dir, err := os.MkdirTemp("", "ql") // its sockets need a short path
	if err != nil {
		t.Fatal(err)
	}
	address = "unix://" + dir + "/docker.sock"
	engine := exec.Command("dockerd", "-H", address, "--config-file", labtest.File(t, "daemon.json", "{}"),
		"--data-root", dir+"/data", "--exec-root", dir+"/exec", "--pidfile", dir+"/pid", "--containerd-namespace", filepath.Base(dir),
		"--storage-driver", "vfs", "--bridge", "none", "--iptables=false", "--shutdown-timeout", "1")
	engine.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGTERM}
	if err := engine.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(engine.Process.Signal(syscall.SIGTERM), engine.Wait(), os.RemoveAll(dir)); err != nil {
			t.Error(err)
		}
	})
	labtest.Eventually(t, time.Minute, "the engine", func() bool { return exec.Command("docker", "-H", address, "ps").Run() == nil })
	return address, engine.Process.Pid
}

func TestCleanRemovesOnlyWhatIsOursAndOrphaned(t *testing.T) {
	t.Parallel()
	engine, _ := privateEngine(t)
	docker := func(args ...string) []string {
		return strings.Fields(toolOutput(t, append([]string{"docker", "-H", engine}, args...)...))
	}
	u := newLogin(t, true)
	u.env = append(u.env, "DOCKER_HOST="+engine)
	flags := []string{"--runtime", "docker", "--set", "topology.routers=1"}
	living, doomed := u.up("living", emptyLab, flags...), u.up("doomed", emptyLab, flags...)
	of := func(lab *openLab) []string {
		return docker("ps", "-aq", "--no-trunc", "--filter", "label=queuelab.run="+lab.RunID)
	}
	image := docker("images", "-q")[0]
	want := slices.Concat(of(living),
		docker("create", "--pull", "never", "--network", "none", image, "foreign"),
		docker("create", "--pull", "never", "--network", "none", "--label", "queuelab.run=of-another-tool", image, "foreign"))

	// A stopped node cannot remove itself, and the process that would is killed first.
	orphan := of(doomed)[0]
	docker("kill", "--signal", "STOP", orphan)
	for _, pid := range doomed.starter.Family() {
		if pid != doomed.PID {
			sendSignal(t, pid, syscall.SIGKILL)
		}
	}
	sendSignal(t, doomed.PID, syscall.SIGKILL)
	labtest.Eventually(t, time.Minute, "the other nodes to go", func() bool { return slices.Equal(of(doomed), []string{orphan}) })

	wantText(t, u.command("clean").Wait(0).Out(), doomed.RunID, `lab "doomed"`)
	if got := docker("ps", "-aq", "--no-trunc"); !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("the containers are %v, want %v", got, want)
	}
	if labs := u.labs(); len(labs) != 1 || labs[0].Name != "living" {
		t.Errorf("ps shows %+v", labs)
	}
	living.set("r1-d1", "delay=1ms")
	living.down()
}
