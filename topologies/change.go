package topologies

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/resolve"
)

// ParseChange reads the KEY=VALUE settings of `queuelab set` for one link. The
// keys are those of a scenario's change, and down and up may stand alone. After
// trace=FILE or queue=NAME, keys such as trace.unit and queue.target add to it.
// The settings are checked against the link as p has it.
func ParseChange(p *plan.Plan, link int, settings []string) (plan.Change, error) {
	if len(settings) == 0 {
		return plan.Change{}, badinput.Errorf("nothing to change: write settings such as rate=1Mbit, delay=20ms, jitter=2ms, loss=1%%, " +
			"buffer=50pkt, queue=codel, trace=FILE, down or up")
	}
	change := doc.NewMap(doc.FlagPos(strings.Join(settings, " ")))
	for _, setting := range settings {
		if err := addSetting(change, setting); err != nil {
			return plan.Change{}, err
		}
	}
	return resolve.Change(p, link, change)
}

func addSetting(to *doc.Node, setting string) error {
	pos := doc.FlagPos(setting)
	key, text, ok := strings.Cut(setting, "=")
	if word := strings.ToLower(setting); word == "down" || word == "up" {
		key, text = "down", strconv.FormatBool(word == "down")
	} else if !ok {
		return pos.Errorf("write KEY=VALUE, such as rate=1Mbit, or down or up")
	}
	outer, inner, dotted := strings.Cut(key, ".")
	if short := map[string]string{"trace": "file", "queue": "kind"}[outer]; dotted && short != "" {
		if to, key = to.Get(outer), inner; to == nil || to.Kind != doc.Scalar && to.Kind != doc.Map {
			return pos.Errorf("give %s=%s before it", outer, strings.ToUpper(short))
		}
		to.Expand(short)
	}
	if to.Has(key) {
		return pos.Errorf("%s is given twice: remove one", key)
	}
	value, err := doc.ParseFlag(pos, text)
	if err == nil {
		to.Put(key, value)
	}
	return err
}

// AbsoluteSettings makes the path of a trace among the settings of [ParseChange]
// absolute, for a process that has another working folder.
func AbsoluteSettings(settings []string) []string {
	settings = slices.Clone(settings)
	for i, setting := range settings {
		text, isTrace := strings.CutPrefix(setting, "trace=")
		trace, err := doc.ParseFlag(doc.FlagPos(setting), text)
		if !isTrace || err != nil || trace.At("file").Kind != doc.Scalar {
			continue // ParseChange has the message
		}
		if file := trace.At("file"); !filepath.IsAbs(file.Value) && !strings.HasPrefix(file.Value, "~/") {
			if path, err := filepath.Abs(file.Value); err == nil {
				file.Value, file.FreeText = path, true
				settings[i] = "trace=" + trace.String()
			}
		}
	}
	return settings
}
