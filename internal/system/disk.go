package system

import (
	"errors"
	"syscall"
)

// DiskFull reports whether err comes from a full disk or a spent quota.
func DiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
