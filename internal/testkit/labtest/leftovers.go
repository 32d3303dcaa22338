package labtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// Leftovers names the processes that this call of the program started and that
// still run, and the containers of a run. A lab's namespaces and veths have no
// names, and last only as long as these do.
func (p *Process) Leftovers(runID string) (left []string) {
	p.t.Helper()
	for _, pid := range p.Family() {
		left = append(left, fmt.Sprint("process ", pid))
	}
	out, err := exec.Command("docker", "ps", "--all", "--quiet", "--filter", "label=queuelab.run="+runID).Output()
	if err != nil {
		p.t.Fatalf("docker ps: %v", err)
	}
	for id := range strings.FieldsSeq(string(out)) {
		left = append(left, "container "+id)
	}
	return left
}

// Router returns the process of one router of this call's lab on netns.
func (p *Process) Router() int {
	p.t.Helper()
	for _, pid := range p.Family() {
		if interfaces, _ := os.ReadFile(fmt.Sprintf("/proc/%d/net/dev", pid)); strings.Contains(string(interfaces), " ql") {
			return pid
		}
	}
	p.t.Fatal("no router is running")
	return 0
}

// Family returns the processes that run this call's own link to the program.
func (p *Process) Family() (pids []int) {
	links, _ := filepath.Glob("/proc/[0-9]*/exe") // the pattern is well formed
	for _, link := range links {
		program, _ := os.Readlink(link)
		if pid, err := strconv.Atoi(filepath.Base(filepath.Dir(link))); err == nil && program == p.Path {
			pids = append(pids, pid)
		}
	}
	return pids
}
