package cli

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text/table"
)

// A console writes messages and progress to the standard error. On a terminal
// progress is one line that is redrawn; otherwise it is a plain line now and then.
type console struct {
	mu       sync.Mutex
	terminal bool
	drawn    bool
	last     time.Time
}

func newConsole() *console {
	return &console{terminal: term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb", last: time.Now()}
}

// say prints a line that stays.
func (c *console) say(line string) {
	c.clear()
	fmt.Fprintln(os.Stderr, table.Clean(line))
}

// clear takes the progress line away.
func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.drawn {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
		c.drawn = false
	}
}

// progress shows that the share done of some work is complete.
func (c *console) progress(done float64, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	every := 5 * time.Second
	if c.terminal {
		every = 90 * time.Millisecond
	}
	if time.Since(c.last) < every {
		return
	}
	c.last, text = time.Now(), table.Clean(text)
	if !c.terminal {
		fmt.Fprintln(os.Stderr, text)
		return
	}
	const cells = 16
	filled := min(int(done*cells), cells)
	line := []rune(strings.Repeat("█", filled) + strings.Repeat("░", cells-filled) + " " + text)
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 1 {
		line = line[:min(len(line), width-1)]
	}
	fmt.Fprint(os.Stderr, "\r", string(line), "\x1b[K")
	c.drawn = true
}

// runProgress shows the state of one run of the given length.
func (c *console) runProgress(length time.Duration) func(figures.Live) {
	return func(now figures.Live) {
		text := fmt.Sprintf("%.0f/%.6g s", now.Time.Seconds(), length.Seconds())
		if now.Warmup {
			text += " warm-up"
		}
		text += fmt.Sprintf("  %s  %d drops", table.Rate(now.ThroughputBps), now.Drops)
		if now.Marks > 0 {
			text += fmt.Sprintf("  %d marks", now.Marks)
		}
		if now.Link != "" {
			text += fmt.Sprintf("  %s: %.0f queued, %s ms", now.Link, now.QueuePackets, table.Number(now.QueueDelayMs))
		}
		c.progress(now.Time.Seconds()/length.Seconds(), text)
	}
}
