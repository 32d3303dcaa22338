// Package system asks the operating system and the build about themselves.
package system
