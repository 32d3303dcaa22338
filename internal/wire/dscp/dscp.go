// Package dscp fixes what each Differentiated Services codepoint means in a lab.
package dscp

// The standard codepoints that have a meaning here.
const (
	Default = 0
	AF11    = 10
	AF12    = 12
	AF21    = 18
	AF22    = 20
	AF31    = 26
	AF33    = 30
	AF41    = 34
	AF42    = 36
	EF      = 46
)

// What sources and edge routers mark with.
const (
	High    = AF11 // class: high
	HighOut = AF12 // the same, out of profile
	Low     = AF21 // class: low
	LowOut  = AF22 // the same, out of profile
	Premium = EF   // admitted by a bandwidth broker

	Plus  = AF31 // DiffRED's +1: less eligible for a drop
	Minus = AF33 // DiffRED's -1: more eligible

	Reserved    = AF41 // guaranteed or controlled-load, in profile at the last node
	ReservedOut = AF42 // the same, out of profile
)

// MaxHint is the delay hint of a packet that carries none.
const MaxHint = 16

// FromHint returns the local-use codepoint xxxx11 for a delay hint of 1 to 16.
func FromHint(hint int) uint8 { return uint8(hint-1)<<2 | 3 }

// Hint returns the delay hint that a codepoint carries.
func Hint(d uint8) int {
	if d&3 != 3 {
		return MaxHint
	}
	return int(d>>2) + 1
}

// IsHigh reports whether measurements count the codepoint in the high class.
func IsHigh(d uint8) bool { return d == High || d == Premium || d == Reserved || d == Plus }
