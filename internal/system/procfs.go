package system

import (
	"bytes"
	"os"
	"strconv"
)

// ProcBytes returns the size, given in kB, on the line that begins with label.
func ProcBytes(file, label string) int64 {
	if numbers := ProcLine(file, label); len(numbers) > 0 {
		return numbers[0] << 10
	}
	return 0
}

// ProcLine returns the numbers on the line that begins with label.
func ProcLine(file, label string) (numbers []int64) {
	text, _ := os.ReadFile(file)
	for line := range bytes.Lines(text) {
		if rest, ok := bytes.CutPrefix(line, []byte(label)); ok {
			for field := range bytes.FieldsSeq(rest) {
				if n, err := strconv.ParseInt(string(field), 10, 64); err == nil {
					numbers = append(numbers, n)
				}
			}
			break
		}
	}
	return numbers
}
