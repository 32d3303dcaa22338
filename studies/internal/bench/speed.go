package bench

import (
	"bytes"
	_ "embed" // for the ns-3 program
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
)

//go:embed ns3/dumbbell.cc
var ns3Source string

// A cost is what one process took.
type cost struct {
	seconds, megabytes float64
	output             []byte
}

// spend runs a program, and measures its processor time and peak memory.
func (s *session) spend(program string, args ...string) (c cost, err error) {
	cmd := exec.CommandContext(s.ctx, program, args...)
	var out, complaints bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &complaints
	if err := cmd.Start(); err != nil {
		return c, err
	}
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	// The peak that wait reports would include this process's own, from before the exec.
	for poll := time.Tick(5 * time.Millisecond); ; {
		select {
		case <-poll:
			c.megabytes = max(c.megabytes, float64(system.ProcBytes(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid), "VmHWM:"))/1e6)
		case err := <-ended:
			if err != nil {
				return c, fmt.Errorf("%s: %w: %s", filepath.Base(program), err, complaints.Bytes())
			}
			c.seconds, c.output = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), out.Bytes()
			return c, nil
		}
	}
}

// simulateCUBIC times the whole command, with its run folder and report, on a round trip of 40 ms and 1 BDP of drop-tail.
func (s *session) simulateCUBIC(flows int, rate, head string) (cost, *figures.Summary, error) {
	s.trials++
	dir := filepath.Join(s.dir, fmt.Sprint(s.trials))
	scenario := fmt.Appendf(nil, "%s\nwarmup: 0s\ntopology: {kind: dumbbell, trunk: {rate: %s, delay: 20ms, buffer: 1bdp}}\nflows: [{kind: tcp, cc: cubic, count: %d}]",
		head, rate, flows)
	if err := os.WriteFile(dir+".yaml", scenario, 0o666); err != nil {
		return cost{}, nil, err
	}
	self, err := os.Executable()
	if err != nil {
		return cost{}, nil, err
	}
	c, err := s.spend(self, "simulate", dir+".yaml", "--out", dir, "--influx", "off", "--json")
	if err != nil {
		return c, nil, err
	}
	var summary figures.Summary
	return c, &summary, json.Unmarshal(c.output, &summary)
}

// tcpSpeed measures TCP in virtual time: beside ns-3, with many flows, and over a long run.
func tcpSpeed(s *session) (rows []Row, err error) {
	short, summary, err := s.simulateCUBIC(10, "100Mbit", "duration: 60s")
	if err != nil {
		return nil, err
	}
	if rows, err = s.besideNS3(short, summary); err != nil {
		return nil, err
	}
	long, _, err := s.simulateCUBIC(10, "100Mbit", "duration: 600s")
	if err != nil {
		return nil, err
	}
	rows = append(rows, figure("simulate, peak memory over 600 s", long.megabytes, "MB").beside("over 60 s", short.megabytes).near(15))

	var micros [2]float64
	for i, flows := range []int{10, 10000} {
		c, summary, err := s.simulateCUBIC(flows, "1Gbit", "duration: 30s")
		if err != nil {
			return nil, err
		}
		micros[i] = 1e6 * c.seconds / float64(trunkOf(summary, "r1-r2").Arrivals+trunkOf(summary, "r2-r1").Arrivals)
	}
	return append(rows, figure("simulate, a packet among 10,000 flows", micros[1], "µs").beside("among 10", micros[0]).
		want("under 4 times", micros[1] < 4*micros[0])), nil
}

func (s *session) besideNS3(ours cost, summary *figures.Summary) ([]Row, error) {
	row := figure("simulate, 10 CUBIC flows, 100 Mbit/s, 60 s", ours.seconds, "s")
	program := filepath.Join(s.dir, "ns3")
	build := exec.CommandContext(s.ctx, "g++", "-std=c++17", "-O2", "-o", program, "-xc++", "-",
		"-lns3-applications", "-lns3-internet", "-lns3-point-to-point", "-lns3-network", "-lns3-core")
	build.Stdin = strings.NewReader(ns3Source)
	if built := build.Run() == nil; !built {
		row.BaselineName = "ns-3 not measured: it needs g++ and Debian's libns3-dev"
		return []Row{row}, s.ctx.Err()
	}
	theirs, err := s.spend(program, "60s")
	if err != nil {
		return nil, err
	}
	delivered, err := strconv.ParseFloat(strings.TrimSpace(string(theirs.output)), 64)
	if err != nil {
		return nil, fmt.Errorf("read what ns-3 delivered: %w", err)
	}
	return []Row{
		row.beside("ns-3", theirs.seconds).want("a 25th or less", 25*ours.seconds <= theirs.seconds),
		// Speed means little unless both did the same work.
		figure("simulate, goodput of those flows", summary.Groups[0].ThroughputBps/1e6, "Mbit/s").beside("ns-3", delivered*8/60/1e6).near(2),
	}, nil
}
