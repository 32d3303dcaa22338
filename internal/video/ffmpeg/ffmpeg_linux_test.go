package ffmpeg

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// idle runs for half a minute, and touches none of its pipes after the first byte.
var idle = strings.Fields("-f lavfi -i color=s=16x16:r=1 -frames:v 1 -flush_packets 1 -f framecrc pipe:1 -t 30 -vf realtime -f null /dev/null")

func TestMain(m *testing.M) {
	if os.Getenv("QUEUELAB_TEST_PARENT") != "" {
		fmt.Println(Job{Args: idle, Output: os.Stdout}.Run(context.Background()))
		return
	}
	os.Exit(m.Run())
}

// state returns the fields of /proc/PID/stat from the state on, or none.
func state(path string) []string {
	stat, _ := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(stat), ") ")
	return strings.Fields(rest)
}

func TestChildHasItsOwnGroupAndDiesWithUs(t *testing.T) {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	parent := exec.Command(os.Args[0])
	parent.Env = append(os.Environ(), "QUEUELAB_TEST_PARENT=1")
	out, err := parent.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = parent.Process.Kill(); _ = parent.Wait() }()
	if _, err := bufio.NewReader(out).ReadByte(); err != nil {
		t.Fatal(err)
	}
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	child := ""
	for _, path := range stats {
		if s := state(path); len(s) > 2 && s[1] == fmt.Sprint(parent.Process.Pid) {
			child = path
			if s[2] == fmt.Sprint(syscall.Getpgrp()) {
				t.Error("ffmpeg is in the terminal's process group")
			}
		}
	}
	if child == "" {
		t.Fatal("ffmpeg is not running")
	}
	if err := parent.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	for end := time.Now().Add(15 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		if s := state(child); len(s) == 0 || s[0] == "Z" {
			return
		}
		if time.Now().After(end) {
			t.Fatal("ffmpeg outlived its parent")
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	failure := new(Failure)
	if err := (Job{Args: []string{"-no-such-option"}}).Run(t.Context()); !errors.As(err, &failure) || !strings.Contains(failure.Said, "no-such-option") {
		t.Errorf("bad option: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := (Job{Args: idle, Feed: func(io.Writer) error { cancel(); return nil }}).Run(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestOnlyLocalFilesAreRead(t *testing.T) {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	var connections atomic.Int32
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ConnState = func(net.Conn, http.ConnState) { connections.Add(1) }
	server.Start()
	defer server.Close()
	playlist := filepath.Join(t.TempDir(), "list.m3u8")
	text := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:1,\n" + server.URL + "/a.ts\n#EXT-X-ENDLIST\n"
	if err := os.WriteFile(playlist, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{playlist, server.URL + "/a.mp4"} {
		if _, _, err := Size(t.Context(), File{Path: path}); err == nil || connections.Load() > 0 {
			t.Errorf("%s: error %v, %d connections", path, err, connections.Load())
		}
	}
}
