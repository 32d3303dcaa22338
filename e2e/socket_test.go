package e2e

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func TestTheControlSocketIsTheOwnersAlone(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, false).up("demo", emptyLab)
	dir := filepath.Join(lab.dir, "queuelab")
	sockets, err := filepath.Glob(filepath.Join(dir, "*.sock"))
	if err != nil || len(sockets) != 1 {
		t.Fatalf("the sockets are %v, %v", sockets, err)
	}
	for path, want := range map[string]os.FileMode{dir: 0o700, sockets[0]: 0o600} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s is %v, %v", path, info, err)
		}
	}

	// Modes do not stop root, which is thus the other user who gets as far as asking.
	short := filepath.Join(filepath.Dir(lab.dir), "s")
	if err := os.Symlink(sockets[0], short); err != nil {
		t.Fatal(err)
	}
	conn, err := net.Dial("unix", short)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, `{"op": "down"}`) // the lab may have hung up already
	answer, _ := io.ReadAll(conn)                 // or hang up on the unread request
	wantText(t, string(answer), "another user")
	lab.wantPing("s1", "d1", 20)

	if err := os.Chmod(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	wantText(t, lab.command("ps").Wait(1).Err(), "open to other users")
	if err := os.Chmod(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	lab.down()
}

func TestOneLabGetsAName(t *testing.T) {
	t.Parallel()
	u := newLogin(t, true)
	var rivals []*labtest.Process
	for range 5 {
		rivals = append(rivals, u.start("same", emptyLab))
	}
	winners := 0
	for _, p := range rivals {
		if p.Cmd.Wait() == nil {
			winners++
		} else if p.ProcessState.ExitCode() != 2 || !strings.Contains(p.Err(), `a lab "same" already`) {
			t.Errorf("%v: %s", p.ProcessState, p.Err())
		}
	}
	if labs := u.labs(); winners != 1 || len(labs) != 1 || labs[0].State != "up" {
		t.Errorf("%d calls succeeded, and ps shows %+v", winners, labs)
	}
}

func TestAKilledLabIsNoticed(t *testing.T) {
	t.Parallel()
	u := newLogin(t, true)
	kill := func(lab *openLab) {
		sendSignal(t, lab.PID, syscall.SIGKILL)
		labtest.Eventually(t, 10*time.Second, "the lab to go", func() bool { return len(lab.starter.Family()) == 0 && u.labs()[0].State == "killed" })
	}
	first := u.up("demo", emptyLab)
	kill(first)
	wantText(t, first.exec("s1", "true").Wait(1).Err(), "was killed")
	second := u.up("demo", emptyLab)
	wantText(t, second.starter.Err(), "was killed", first.Dir)
	kill(second)
	wantText(t, u.command("down", "demo").Wait(1).Err(), "was killed", second.Dir)
	if labs := u.labs(); len(labs) > 0 {
		t.Errorf("ps shows %+v", labs)
	}
}

func TestAnUpThatIsStoppedLeavesNoLab(t *testing.T) {
	t.Parallel()
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 1, syscall.SIGKILL: -1} {
		u := newLogin(t, true)
		p := u.start("demo", emptyLab, "--runtime", "docker", "--set", "topology.paths=3")
		labtest.Eventually(t, time.Minute, "the launch", func() bool { return strings.Contains(p.Err(), "runtime:") })
		keeper := u.labs()[0].PID
		sendSignal(t, p.Process.Pid, signal)
		p.Wait(status)
		labtest.Eventually(t, 20*time.Second, "the lab to go", func() bool { return len(p.Family())+len(containersOf(t, keeper))+len(u.labs()) == 0 })
	}
}
