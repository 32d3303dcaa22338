package system

import "errors"

// ErrTooLarge is in the error of a lab that was refused for its size. The remedy follows the first full stop.
var ErrTooLarge = errors.New("the lab is too large for this machine")
