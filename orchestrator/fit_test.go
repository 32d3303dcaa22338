package orchestrator

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/queuelab/queuelab/internal/badinput"
)

func TestALabThatIsTooLargeGetsItsRemedy(t *testing.T) {
	if err := (room{500e6, 500, 300}).holds(100, agentBytes); err != nil {
		t.Errorf("a lab that just fits: %v", err)
	}
	for want, r := range map[string]room{
		"500 MB of memory, and 499 MB": {499e6, 500, 300},
		"ulimit -u":                    {500e6, 499, 300},
		"ulimit -n":                    {500e6, 500, 299},
	} {
		if err := r.holds(100, agentBytes); !badinput.Is(err) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "fewer hosts") {
			t.Errorf("%+v gave %v, want %q", r, err, want)
		}
	}
}

func TestTheLowestLimitOfACgroupAndItsParentsCounts(t *testing.T) {
	for memberships, want := range map[string]int64{"0::/a/b\n": 700, "5:pids:/a\n4:memory:/c\n0::/\n": 900, "0::/\n": noLimit, "": noLimit} {
		root := fstest.MapFS{
			"proc/self/cgroup":                             {Data: []byte(memberships)},
			"sys/fs/cgroup/a/b/memory.max":                 {Data: []byte("max\n")},
			"sys/fs/cgroup/a/memory.max":                   {Data: []byte("700\n")},
			"sys/fs/cgroup/memory/c/memory.limit_in_bytes": {Data: []byte("900\n")},
		}
		if got := cgroupLimit(root, "memory", "memory.max", "memory.limit_in_bytes"); got != want {
			t.Errorf("in %q the limit is %d, want %d", memberships, got, want)
		}
	}
}
