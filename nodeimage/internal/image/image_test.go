package image

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func docker(t *testing.T, input []byte, args ...string) string {
	t.Helper()
	cmd := exec.Command("docker", args...)
	cmd.Stdin = bytes.NewReader(input)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("docker %q: %v\n%s", args, err, output)
	}
	return strings.TrimSpace(string(output))
}

func archiveOf(t *testing.T, program, maps string) (*Image, []byte) {
	t.Helper()
	im, err := build(program, maps)
	if err != nil {
		t.Fatal(err)
	}
	var archive bytes.Buffer
	if err := im.WriteArchive(&archive); err != nil {
		t.Fatal(err)
	}
	return im, archive.Bytes()
}

// The shell stands for a dynamically linked queuelab, whatever this test is linked to.
func TestDynamicProgramRunsInItsImage(t *testing.T) {
	if testing.Short() {
		t.Skip("needs Docker")
	}
	shell := exec.Command("bash", "-c", "echo; read line")
	input, _ := shell.StdinPipe()
	output, _ := shell.StdoutPipe()
	if err := shell.Start(); err != nil {
		t.Fatal(err)
	}
	if _, err := output.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	dir := fmt.Sprint("/proc/", shell.Process.Pid)
	im, archive := archiveOf(t, dir+"/exe", dir+"/maps")
	input.Close()
	_ = shell.Wait() // read fails at the end of its input

	docker(t, archive, "load")
	defer docker(t, nil, "rmi", im.Tag)
	if got := docker(t, nil, "run", "--rm", "--pull=never", "--network=none", im.Tag, "-c", "echo $((6*7))"); got != "42" {
		t.Errorf("the program printed %q", got)
	}
	// An engine that keeps images in containerd goes by another digest.
	store := docker(t, nil, "info", "--format", "{{.DriverStatus}}")
	if id := docker(t, nil, "inspect", "--format", "{{.Id}}", im.Tag); id != im.ID && !strings.Contains(store, "containerd") {
		t.Errorf("the engine calls the image %s, not %s", id, im.ID)
	}
}

func TestImageDependsOnContentAlone(t *testing.T) {
	static := func(content string, mode os.FileMode, age time.Duration) (*Image, []byte) {
		header := elf.Header64{Version: uint32(elf.EV_CURRENT)}
		copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
		program, _ := binary.Append(nil, binary.LittleEndian, header)
		path := filepath.Join(t.TempDir(), "program")
		if err := os.WriteFile(path, append(program, content...), mode); err != nil {
			t.Fatal(err)
		}
		if err := os.Chtimes(path, time.Time{}, time.Now().Add(-age)); err != nil {
			t.Fatal(err)
		}
		return archiveOf(t, path, "")
	}
	first, firstBytes := static("one", 0o755, 0)
	copied, copiedBytes := static("one", 0o600, time.Hour)
	other, _ := static("two", 0o755, 0)
	if first.ID != copied.ID || !bytes.Equal(firstBytes, copiedBytes) {
		t.Error("a copy of the program has another image")
	}
	if first.ID == other.ID || first.Tag == other.Tag {
		t.Error("another program has the same image")
	}
	if !slices.Equal(first.Entrypoint, []string{"/.queuelab/queuelab"}) {
		t.Errorf("a static program is run by %q", first.Entrypoint)
	}
}
