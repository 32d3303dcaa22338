package text

import (
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestAShellReadsTheLineBack(t *testing.T) {
	word := rapid.StringOf(rapid.RuneFrom([]rune("ab=,' \"\\$*?~#;&|<>(){}!`\né")))
	rapid.Check(t, func(t *rapid.T) {
		args := rapid.SliceOfN(word, 1, 4).Draw(t, "args")
		out, err := exec.Command("sh", "-c", ShellLine(append([]string{"printf", `%s\0`}, args...))).Output()
		if want := strings.Join(args, "\x00") + "\x00"; err != nil || string(out) != want {
			t.Fatalf("the shell read %q, %v", out, err)
		}
	})
}
