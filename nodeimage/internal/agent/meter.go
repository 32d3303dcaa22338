package agent

import (
	"os"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// A meter adds the use of processor and memory to reports. A figure that /proc
// does not give stays zero.
type meter struct {
	watchMachine bool

	mu          sync.Mutex
	cpu         time.Duration
	busy, total int64
	waited      time.Duration
	turns       int64
}

// start leaves the set-up out of the first report.
func (m *meter) start() {
	m.fill(new(telemetry.Report))
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waited, m.turns = waitsForACore()
}

func (m *meter) fill(r *telemetry.Report) {
	m.mu.Lock()
	defer m.mu.Unlock()
	cpu := clock.ProcessCPU()
	r.Health.CPU, m.cpu = cpu-m.cpu, cpu
	if r.Final {
		// getrusage would also count the process that forked this one.
		r.Health.RSS = system.ProcBytes("/proc/self/status", "VmHWM:")
		waited, turns := waitsForACore()
		r.Health.Waited, r.Health.Turns = waited-m.waited, turns-m.turns
	}
	if m.watchMachine {
		if busy, total := machineTicks(); total > m.total {
			r.Health.MachineBusy = float64(busy-m.busy) / float64(total-m.total)
			m.busy, m.total = busy, total
		}
	}
}

// waitsForACore sums the scheduler's counts over this process's threads.
func waitsForACore() (waited time.Duration, turns int64) {
	threads, _ := os.ReadDir("/proc/self/task") // without /proc there are none
	for _, thread := range threads {
		if counts := system.ProcLine("/proc/self/task/"+thread.Name()+"/schedstat", ""); len(counts) >= 3 {
			waited, turns = waited+time.Duration(counts[1]), turns+counts[2]
		}
	}
	return waited, turns
}

func machineTicks() (busy, total int64) {
	const idle, ioWait, steal = 3, 4, 7 // columns of /proc/stat
	for i, ticks := range system.ProcLine("/proc/stat", "cpu ") {
		if i > steal {
			break
		}
		if total += ticks; i != idle && i != ioWait {
			busy += ticks
		}
	}
	return busy, total
}
