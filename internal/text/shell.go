package text

import "strings"

// ShellLine quotes args so that a POSIX shell reads them back as they are.
func ShellLine(args []string) string {
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%"
	quoted := make([]string, len(args))
	for i, arg := range args {
		// An = makes the first word an assignment, and zsh expands a leading one.
		special := arg == "" || arg[0] == '=' || i == 0 && strings.Contains(arg, "=")
		if quoted[i] = arg; special || strings.Trim(arg, safe) != "" {
			quoted[i] = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
