package table

import (
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"
)

func TestLayout(t *testing.T) {
	table := New(Left("NAME"), Right("UNUSED"), Right("N"))
	table.Row("日本", "", "1")
	table.Row("a\x1b[2J\u202e", "", "100")
	table.Row("short")
	want := `NAME              N
日本              1
a\x1b[2J\u202e  100
short
`
	if table.String() != want {
		t.Errorf("got\n%s", table)
	}
}

func TestAnyTextFitsAndNoneIsLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Repeat(rapid.String().Draw(t, "text"), rapid.IntRange(1, 30).Draw(t, "times"))
		table := New(Left(""), Right(""))
		table.Row(text, "1")
		for _, out := range []string{table.String(), Wrap("1 ", text)} {
			for line := range strings.SplitSeq(out, "\n") {
				if cells(line) > Width || strings.ContainsFunc(line, unicode.IsControl) {
					t.Fatalf("the line %q", line)
				}
			}
			bare := strings.NewReplacer(" ", "", "\n", "", "1", "")
			if bare.Replace(out) != bare.Replace(Clean(text)) {
				t.Fatalf("%q became %q", text, out)
			}
		}
	})
}

func TestFormats(t *testing.T) {
	for got, want := range map[string]string{
		Rate(0): "0 bit/s", Rate(13200): "13.2 kbit/s", Rate(999_700): "1.00 Mbit/s", Rate(1e11): "100 Gbit/s",
		Percent(0): "0%", Percent(1e-7): "<0.001%", Percent(0.0762): "7.62%", Percent(1): "100%", Number(12345.6): "12346",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
