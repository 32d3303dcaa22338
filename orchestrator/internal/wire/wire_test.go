package wire

import (
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/queuelab/queuelab/internal/plan"
)

func TestBurstFollowsTheBottleneck(t *testing.T) {
	unshaped := math.Inf(1)
	faster := []plan.Change{{Rate: plan.Some(1e9)}}
	for _, c := range []struct {
		name    string
		rates   [3]float64 // access, first trunk, second trunk
		changes []plan.Change
		tcp     bool
		want    int
	}{
		{"slow trunk", [3]float64{1e10, 2e5, 2e5}, nil, false, 1},
		{"slow access", [3]float64{1e7, unshaped, unshaped}, nil, false, 1},
		{"slow trunk later on a flow's route", [3]float64{1e10, 1e10, 2e5}, nil, true, 1},
		{"trunk that becomes fast", [3]float64{1e10, 2e5, 1e10}, faster, true, 20},
		{"unshaped", [3]float64{unshaped, unshaped, unshaped}, nil, true, 128},
	} {
		p := &plan.Plan{MTU: 1500, Nodes: []plan.Node{{}, {Router: true}, {Router: true}, {Router: true}}}
		for i, rate := range c.rates {
			p.Links = append(p.Links, plan.Link{From: i, To: i + 1, Access: i == 0, Rate: rate}, plan.Link{From: i + 1, To: i, Access: i == 0, Rate: rate})
		}
		if p.Links[2].Changes = c.changes; c.tcp {
			p.Flows = []plan.Flow{{Kind: plan.KindTCP, Route: []int{0, 2, 4}}}
		}
		if got := NewLayout(p)[0].Ends[0].Burst; got != c.want {
			t.Errorf("%s: bursts of %d, want %d", c.name, got, c.want)
		}
	}
}

func TestNamesCannotAddToTheHostsFile(t *testing.T) {
	names := Layout{{Name: "a\n198.18.0.9 b"}, {Name: "a b"}, {Name: "a#b"}, {Name: "a:b"}, {Name: "zürich.1"}}.Names()
	if len(names) != 1 || names[0].Name != "zürich.1" {
		t.Errorf("got %v", names)
	}
}

func TestNamespaceInUseIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("needs namespaces")
	}
	const inner = "QUEUELAB_TEST_NESTED"
	if os.Getenv(inner) == "" {
		cmd := exec.Command("unshare", "--user", "--map-root-user", "--net", os.Args[0], "-test.run", t.Name())
		cmd.Env = append(os.Environ(), inner+"=1")
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, output)
		}
		return
	}
	spaces := make([]ns.NetNS, 2)
	for i := range spaces {
		var err error
		if spaces[i], err = ns.TempNetNS(); err != nil {
			t.Fatal(err)
		}
	}
	layout := NewLayout(&plan.Plan{MTU: 1500, Nodes: []plan.Node{{Router: true}, {Router: true}}, Links: []plan.Link{{To: 1}, {From: 1}}})
	if err := layout.Apply(spaces); err != nil {
		t.Fatal(err)
	}
	if err := layout.Apply(spaces); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("wiring twice gave %v", err)
	}
}
