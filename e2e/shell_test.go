package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

// webServer serves a page and a file of 250 kB on loopback, and returns its port.
func webServer(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/file" {
			w.Header().Set("Content-Length", "250000")
			_, _ = w.Write(make([]byte, 250_000)) // curl counts them
			return
		}
		fmt.Fprint(w, `<!doctype html><body><script>document.write(location.hostname + " says " + 6*7)</script>`)
	}))
	t.Cleanup(server.Close)
	return strconv.Itoa(server.Listener.Addr().(*net.TCPAddr).Port)
}

func TestAShellIsAMachineBehindTheLink(t *testing.T) {
	t.Parallel()
	open, closed := webServer(t), webServer(t)
	script := `echo "name $(hostname) $(cat /etc/hostname) $(getent hosts "$(hostname)" | cut -d' ' -f1)"
echo "interfaces" $(ls /sys/class/net) "mtu $(cat /sys/class/net/eth0/mtu)"
ip route show default
ping -n -c 1 ::1 | grep -o '1 received'
ping -n -c 1 198.19.255.1 | grep -o 'Unreachable'
ping -n -c 5 -i 0.05 d1
curl -sS -o /dev/null -w 'fetched %{size_download} in %{time_total}\n' http://d1:` + open + `/file
for url in d1:` + closed + ` r1:` + open + ` 127.0.0.1:` + open + `; do curl -s -m 20 http://$url/; echo "refused $?"; done
exit 42`
	for _, runtime := range []string{"netns", "docker"} {
		t.Run(runtime, func(t *testing.T) {
			t.Parallel()
			p := labtest.Command(t, "shell", "--runtime", runtime, "--rate", "2Mbit", "--delay", "20ms", "--set", "mtu=1000",
				"--forward", open, "--", "sh", "-c", script).AsUser().Wait(42)
			out := p.Out()
			wantText(t, out, "name s1 s1 198.18.0.3\n", "interfaces eth0 lo mtu 1000\n", "default via 198.18.0.1 dev eth0", "1 received\nUnreachable\n",
				"refused 7\nrefused 7\nrefused 7\n")
			// A busy machine only adds to these. Each segment of 948 bytes takes 4 ms, after two round trips.
			wantBetween(t, "the round trip", numbersIn(t, out, `time=([\d.]+)`)[0], 40, 44)
			wantBetween(t, "the download", numbersIn(t, out, `fetched 250000 in ([\d.]+)`)[0], 250_000/948*0.004+0.08, 60)
			if files, err := os.ReadDir(p.Dir); err != nil || len(files) > 0 || len(p.Family()) > 0 {
				t.Errorf("left behind: %v, and the processes %v (%v)", files, p.Family(), err)
			}
		})
	}
}

func TestChromiumLoadsAPageThroughAShell(t *testing.T) {
	t.Parallel()
	port := webServer(t)
	out := labtest.Command(t, "shell", "--rate", "10Mbit", "--delay", "20ms", "--forward", port, "--", "chromium", "--headless", "--no-sandbox",
		"--disable-gpu", "--disable-background-networking", "--user-data-dir="+t.TempDir(), "--dump-dom", "http://d1:"+port+"/").Wait(0).Out()
	wantText(t, out, "d1 says 42")
}

func TestAShellCompetesWithAScenariosFlowsAndEndsOnASignal(t *testing.T) {
	t.Parallel()
	scenario := labtest.File(t, "lab.yaml", "topology: {kind: dumbbell}\nflows: [{name: noise, kind: udp, rate: 2Mbit}]")
	p := labtest.Command(t, "shell", scenario, "--rate", "1Mbit", "--buffer", "5pkt", "--out", "kept", "--", "sh", "-c", "sleep 0.5; echo ready; exec sleep 60").Start()
	labtest.Eventually(t, time.Minute, "the program", func() bool { return strings.Contains(p.Out(), "ready") })
	if err := p.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	p.Wait(128 + int(syscall.SIGTERM))
	summary, err := os.ReadFile(p.Dir + "/kept/summary.json")
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, string(summary), `"noise"`, `"overflow"`)
}
