package folder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestNothingOfTheUsersChanges(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	mine, private := filepath.Join(dir, "mine"), filepath.Join(outside, "private")
	if err := errors.Join(os.WriteFile(mine, []byte("kept"), 0o666), os.WriteFile(private, []byte("kept"), 0o666),
		os.Symlink("mine", filepath.Join(dir, "near")), os.Symlink(private, filepath.Join(dir, "far")),
		os.Symlink("absent", filepath.Join(dir, "broken")), os.Symlink(outside, filepath.Join(dir, "out")),
		syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o666)); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"mine", "near", "far", "broken", "pipe"} {
		_, err := Create(dir, name)
		for _, err := range []error{err, Write(dir, name, nil), Mkdir(dir, name)} {
			if !errors.Is(err, fs.ErrExist) || Taken(dir, "free", name) != name {
				t.Errorf("making %s: %v", name, err)
			}
		}
		if name != "mine" && Append(dir, name, []byte("more")) == nil {
			t.Errorf("appended to %s", name)
		}
	}
	for _, name := range []string{"out/new", "../new"} {
		if Write(dir, name, nil) == nil || Replace(dir, name, nil) == nil || Mkdir(dir, name) == nil {
			t.Errorf("made %s", name)
		}
	}
	if got := Taken(dir, "a/b/c", "out/new"); got != "out" {
		t.Errorf("%q stands in the way", got)
	}
	for _, name := range []string{"far", "out/private", "pipe"} {
		if _, err := Read(dir, name); err == nil {
			t.Errorf("read %s", name)
		}
	}
	if err := errors.Join(Replace(dir, "far", []byte("ours")), Write(dir, "a/b", []byte("our")), Append(dir, "a/b", []byte("s"))); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{mine: "kept", private: "kept", filepath.Join(dir, "far"): "ours", filepath.Join(dir, "a/b"): "ours"} {
		if got, err := os.ReadFile(path); err != nil || string(got) != want {
			t.Errorf("%s holds %q, %v", path, got, err)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(dir, ".queuelab-*")); left != nil {
		t.Errorf("left %v", left)
	}
}
