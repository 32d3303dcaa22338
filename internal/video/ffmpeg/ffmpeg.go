// Package ffmpeg runs ffmpeg as a child that reads only local files, is out of
// reach of the terminal's Ctrl-C, and dies with this process.
package ffmpeg

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// Identity tells one installed ffmpeg from another. It is empty if there is none.
func Identity() string {
	path, err := exec.LookPath("ffmpeg")
	if err != nil {
		return ""
	}
	info, err := os.Stat(path)
	if err != nil {
		return ""
	}
	return fmt.Sprint(path, " ", info.Size(), " ", info.ModTime().UnixNano())
}

// A Job is one run of ffmpeg.
type Job struct {
	Args []string
	// Feed, if not nil, writes the standard input.
	Feed func(io.Writer) error
	// Output, if not nil, takes the standard output.
	Output io.Writer
	// File, if not nil, is the child's descriptor 3.
	File *os.File
}

// A Failure is ffmpeg ending with an error, as opposed to being cancelled or badly fed.
type Failure struct{ Said string }

func (f *Failure) Error() string { return "ffmpeg: " + f.Said }

// Run returns when ffmpeg and Feed have both ended.
func (j Job) Run(ctx context.Context) error {
	// The kernel sends the parent-death signal when the starting thread ends,
	// and Go ends a thread that another goroutine locks and abandons.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	args := append([]string{"-hide_banner", "-nostdin", "-nostats", "-loglevel", "error"}, j.Args...)
	cmd := exec.CommandContext(ctx, "ffmpeg", args...)
	cmd.SysProcAttr = detached()
	cmd.Env = append(os.Environ(), "AV_LOG_FORCE_NOCOLOR=1")
	var said tail
	cmd.Stdout, cmd.Stderr = j.Output, &said
	if j.File != nil {
		cmd.ExtraFiles = []*os.File{j.File}
	}
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("starting ffmpeg: %w", err)
	}
	var fed error
	if j.Feed != nil {
		fed = j.Feed(stdin)
	}
	stdin.Close()
	err = cmd.Wait()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	// Older releases exit with status 0 when only the end of a file does not fit.
	case bytes.Contains(said.text, []byte("No space left on device")):
		return fmt.Errorf("ffmpeg: %w", syscall.ENOSPC)
	case err == nil, fed != nil && !errors.Is(fed, syscall.EPIPE):
		return fed
	case cmd.ProcessState.Success():
		return err
	}
	return &Failure{Said: said.lastLines(err.Error())}
}

// Encoders returns the names of the video encoders that ffmpeg was built with.
func Encoders(ctx context.Context) (names []string, err error) {
	var out bytes.Buffer
	err = Job{Args: []string{"-encoders"}, Output: &out}.Run(ctx)
	for line := range strings.Lines(out.String()) {
		if fields := strings.Fields(line); len(fields) > 1 && fields[0][0] == 'V' {
			names = append(names, fields[1])
		}
	}
	return names, err
}

// HasEncoder reports whether ffmpeg was built with the named video encoder.
func HasEncoder(ctx context.Context, name string) (bool, error) {
	names, err := Encoders(ctx)
	return slices.Contains(names, name), err
}

// tail keeps the end of a log, which a damaged stream makes as long as the run.
type tail struct{ text []byte }

func (t *tail) Write(p []byte) (int, error) {
	const keep = 2048
	t.text = append(t.text, p...)
	if extra := len(t.text) - keep; extra > 0 {
		t.text = t.text[:copy(t.text, t.text[extra:])]
	}
	return len(p), nil
}

func (t *tail) lastLines(otherwise string) string {
	text := strings.TrimSpace(string(t.text))
	if text == "" {
		return otherwise
	}
	lines := strings.Split(text, "\n")
	return strings.Join(lines[max(0, len(lines)-2):], "; ")
}
