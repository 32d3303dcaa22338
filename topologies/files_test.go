package topologies

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const drive = "time,dl,rtt_ms\n0,1000,40\n3,5000,80\n4,0,0\n"

func TestATableDrivesALink(t *testing.T) {
	s := parse(t, fmt.Sprintf("topology: {kind: dumbbell, trunk: {trace: %q, buffer: 1bdp}}\nflows: []", write(t, "drive.csv", drive)),
		"topology.trunk.trace.rtt=rtt_ms", "topology.trunk.trace.unit=kbit/s")
	l := link(t, s.Plan, "r1-r2")
	equal(t, "the means", fmt.Sprint(l.Rate, l.Delay, l.Buffer), "2e+06 25ms {12500 0}")
	later := l.Timeline().At(7 * time.Second)
	equal(t, "the second repeat", fmt.Sprint(later.Rate, later.Delay), "5e+06 40ms")
	wantNote(t, s, "has a mean rate of 2Mbit and a period of 4s; its median rate is 1Mbit; it gives the link's delay, from 20ms to 40ms")
}

func TestChangesOfBufferQueueAndTrace(t *testing.T) {
	p := parse(t, `topology: {kind: dumbbell, trunk: {changes: [
  {at: 1s, rate: 0}, {at: 2s, trace: slow.trace, buffer: 2bdp}, {at: 3s, queue: {kind: red, max_p: 0.2}}]}}
flows: []`).Plan
	line := p.Links[0].Timeline()
	equal(t, "the rate at 1s", line.At(time.Second).Rate, 0)
	last := line.At(time.Hour)
	equal(t, "the end", fmt.Sprint(last.Rate, last.TraceStart, last.Buffer, " ", last.Queue.Kind), "6e+06 2s {15000 0} red")

	t.Chdir(filepath.Dir(write(t, "a drive, 1.csv", drive)))
	settings := AbsoluteSettings([]string{"trace=a drive, 1.csv", "trace.rate=dl", "trace.unit=kbit", "queue=codel", "queue.target=1ms", "buffer=7pkt"})
	t.Chdir(t.TempDir())
	c, err := ParseChange(p, 0, settings)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the change", c.String(), "trace=a drive, 1.csv buffer=7pkt queue=codel")
	equal(t, "its queue", *c.Queue, queue.Spec{Kind: "codel", Args: queue.Args{"target": {Number: 0.001}}})
	for want, settings := range map[string][]string{
		"give trace=FILE before it": {"trace.unit=Mbit"},
		"trace conflicts with rate": {"rate=1Mbit", "trace=x"},
		"cannot hold one packet":    {"buffer=100B"},
		"stands still":              {"rate=0", "buffer=1bdp"},
		"the queue on r1-r2":        {"queue={kind: tsq, base: droptail}"},
		"may mean bits or bytes":    {"trace=x", "trace.unit=kbps"},
		"write 0, or 1bit or more":  {"rate=0.5bit"},
	} {
		_, err := ParseChange(p, 0, settings)
		wantBadInput(t, err, want)
	}
}

func TestANewQueueMayNotLoseAReservation(t *testing.T) {
	_, err := Parse("test.yaml", []byte(`topology: {kind: dumbbell, trunk: {queue: intserv, changes: [{at: 1s, buffer: 5pkt}]}}
flows: [{name: cl, kind: udp, rate: 1Mbit, service: controlled-load, tspec: {rate: 1Mbit}}]`), Overrides{})
	wantBadInput(t, err, `would lose the reservation of the flow "cl"`)
}

// equator has two ways from West End to East: along the equator in three hops, or by the pole in two.
func equator(t *testing.T) string {
	node := func(id, label string, place ...int) string {
		text := fmt.Sprintf(`<node id="%s"><data key="l">%s</data>`, id, label)
		if len(place) > 0 {
			text += fmt.Sprintf(`<data key="y">%d</data><data key="x">%d</data>`, place[0], place[1])
		}
		return text + "</node>\n"
	}
	return write(t, "net.graphml", `<graphml><key id="l" for="node" attr.name="label"/><key id="y" for="node" attr.name="Latitude"/>
<key id="x" for="node" attr.name="Longitude"/><key id="r" for="edge" attr.name="LinkSpeedRaw"/><graph>`+
		node("w", "West End", 0, 0)+node("1", "Mid", 0, 10)+node("2", "Mid", 0, 20)+node("e", "East", 0, 30)+node("p", "Pole", 90, 0)+
		node("n", "Nowhere")+node("i", "Island", 5, 5)+`
<edge source="w" target="1"><data key="r">1e8</data></edge><edge source="1" target="2"/><edge source="2" target="e"/>
<edge source="w" target="p"/><edge source="p" target="e"/><edge source="e" target="n"/></graph></graphml>`)
}

func TestAGraphFromAFile(t *testing.T) {
	text := fmt.Sprintf(`topology:
  kind: graph
  file: %q
  hosts: [{name: a, router: West_End}, {name: b, router: East}]
  trunk: {rate: 5Mbit, delay: 3ms}
  links: [{name: Mid-West_End, rate: 1Mbit, queue: red}]
flows: [{name: f, kind: tcp, from: a, to: b}]`, equator(t))
	s := parseWith(t, text, Overrides{Queue: "codel"})
	var got []string
	for _, name := range []string{"West_End-Mid", "Mid-West_End", "Pole-East", "East-Nowhere"} {
		l := link(t, s.Plan, name)
		got = append(got, fmt.Sprint(l.Rate, l.Delay, " ", l.Queue.Kind))
	}
	// Ten degrees are 1112 km, and ninety 10,008 km.
	equal(t, "links", strings.Join(got, ", "), "1e+08 5.56ms codel, 1e+06 5.56ms codel, 5e+06 50.038ms codel, 5e+06 3ms codel")
	equal(t, "a place", s.Plan.Nodes[3].Place, plan.Some(plan.Place{Longitude: 30}))
	for _, want := range []string{"6 routers and 6 links", "take trunk's rate: 5", "take trunk's delay: 1", "numbered: Mid_2", "left out: Island"} {
		wantNote(t, s, want)
	}
	equal(t, "the fewest hops", route(s.Plan, flow(t, s.Plan, "f")), "a West_End Pole East b")
	p := parse(t, text, "topology.routes=delay").Plan
	equal(t, "the least delay", route(p, flow(t, p, "f")), "a West_End Mid Mid_2 East b")

	for want, router := range map[string]string{`did you mean "West_End"`: "West End", "no links lead from": "Island"} {
		_, err := Parse("test.yaml", []byte(text), Overrides{Set: []string{"topology.hosts.b.router=" + router}})
		wantBadInput(t, err, want)
	}
}
