package system

import "runtime/debug"

const (
	module  = "github.com/queuelab/queuelab"
	release = "0.1.0"
)

// Version returns the module's version where the build recorded one, also in a
// user's own binary, and otherwise the release that the source belongs to.
func Version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return release
	}
	for _, m := range append(info.Deps, &info.Main) {
		if m.Path == module && m.Replace == nil && m.Version != "" && m.Version != "(devel)" {
			return m.Version
		}
	}
	return release
}
