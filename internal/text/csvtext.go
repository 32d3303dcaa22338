package text

import "strings"

var (
	escaper   = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`)
	unescaper = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\r`, "\r")
)

// EscapeCell returns a cell that fits on one line and that no spreadsheet takes for
// a formula. Quotes and commas are left to the CSV writer.
func EscapeCell(text string) string {
	cell := escaper.Replace(text)
	if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t'") == 0 {
		return "'" + cell
	}
	return cell
}

// UnescapeCell undoes [Escape].
func UnescapeCell(cell string) string { return unescaper.Replace(strings.TrimPrefix(cell, "'")) }
