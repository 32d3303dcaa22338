//go:build !linux

package system

import (
	"os"
	"runtime"
)

// Kernel returns the system's name.
func Kernel() string { return runtime.GOOS }

// Memory is not known here. Only live labs are limited by it.
func Memory() float64 { return 0 }

// Writable only finds out whether the folder exists. The first file that is made in it tells the rest.
func Writable(dir string) error {
	_, err := os.Stat(dir)
	return err
}

// Lock goes without a lock here.
func Lock(*os.File) (taken bool) { return true }
