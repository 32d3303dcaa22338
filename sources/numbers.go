package sources

import (
	"bufio"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/node/telemetry"
)

const (
	// A flow reports at most mostNames numbers, in lines of at most longestLine bytes.
	mostNames, longestLine = 32, 256
	// largestNumber keeps sums and variances finite.
	largestNumber = 1e100
)

var numberLine = regexp.MustCompile(`^([A-Za-z]\w{0,63})(?:\s*[=:]\s*|\s+)(\S+)$`)

// readNumbers takes the lines NAME VALUE that a program writes to its file descriptor 3.
func (c *command) readNumbers(r io.Reader) {
	lines := bufio.NewReaderSize(r, longestLine)
	for {
		head, tooLong, err := lines.ReadLine()
		if err != nil {
			return
		}
		line := strings.TrimSpace(string(head))
		if tooLong {
			line += " (and more)"
		}
		for tooLong {
			_, tooLong, _ = lines.ReadLine() // an error ends this loop, and comes again above
		}
		if line != "" {
			c.takeNumber(line)
		}
	}
}

func (c *command) takeNumber(line string) {
	name, value := "", math.NaN()
	if match := numberLine.FindStringSubmatch(line); match != nil {
		if v, err := strconv.ParseFloat(match[2], 64); err == nil {
			name, value = match[1], v
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	o, known := c.current(), slices.Contains(c.names, name)
	if !(math.Abs(value) <= largestNumber) || !known && len(c.names) == mostNames {
		if o.Unread++; o.FirstUnread == "" {
			o.FirstUnread = line
		}
		return
	}
	if !known {
		c.names = append(c.names, name)
	}
	one := telemetry.Number{Name: name, Count: 1, Sum: value, Min: value, Max: value}
	if i := slices.IndexFunc(o.Numbers, func(n telemetry.Number) bool { return n.Name == name }); i >= 0 {
		o.Numbers[i].Add(one)
	} else {
		o.Numbers = append(o.Numbers, one)
	}
}
