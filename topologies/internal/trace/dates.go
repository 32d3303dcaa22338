package trace

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A date has its year first or last, and may be left out. So may the seconds and the zone.
var datePattern = regexp.MustCompile(`^(?:(\d{1,4})([-./])(\d\d?)[-./](\d{1,4})[T_, ]+(\d\d?)[-.:]|(\d\d?):)` +
	`(\d\d)(?:[-.:](\d\d)(?:[.,](\d{1,9}))?)?[ \x{a0}\x{202f}]*([AaPp][Mm])? *(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$`)

func isDate(cell string) bool { return datePattern.MatchString(cell) }

// A stamp is a date and a time of day as they were written.
type stamp struct {
	// date is zero if there is only a time of day.
	date [3]int
	// eitherOrder says that the year is last, and that the day may come before or after the month.
	yearFirst, eitherOrder bool
	clock                  time.Duration
}

func parseStamp(cell string) (s stamp, ok bool) {
	m := datePattern.FindStringSubmatch(cell)
	if m == nil {
		return stamp{}, false
	}
	n := func(digits string) int {
		v, _ := strconv.Atoi(digits) // a part that is left out is zero
		return v
	}
	s.date, s.yearFirst = [3]int{n(m[1]), n(m[3]), n(m[4])}, len(m[1]) == 4
	s.eitherOrder = m[1] != "" && !s.yearFirst && m[2] != "."
	hour, minute, second := n(m[5]+m[6]), n(m[7]), n(m[8])
	if half := strings.ToLower(m[10]); half == "pm" {
		hour = hour%12 + 12
	} else if half == "am" {
		hour %= 12
	}
	zone := n(m[11]+"1") * (60*n(m[12]) + n(m[13]))
	s.clock = time.Duration(3600*hour+60*(minute-zone)+second)*time.Second + time.Duration(n((m[9] + "000000000")[:9]))
	return s, hour < 24 && minute < 60 && second <= 60
}

// at returns the stamp's time, unless there is no such day.
func (s stamp) at(monthFirst bool) (t time.Time, ok bool) {
	day, month, year := s.date[0], s.date[1], s.date[2]
	switch {
	case s.date == [3]int{}:
		day, month = 1, 1
	case s.yearFirst:
		day, year = year, day
	case s.eitherOrder && monthFirst:
		day, month = month, day
	}
	t = time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.Add(s.clock), t.Day() == day && int(t.Month()) == month
}
