package resolve

import (
	"github.com/queuelab/queuelab/sources/kinds"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// maxEntryFile bounds a file that a flow's key names.
const maxEntryFile = 16_000_000

// An entry is a map of the scenario as a kind of flow reads it.
type entry struct {
	*doc.Node
	resolver *resolver
}

func (e entry) Words(key string) (words []string) {
	for _, item := range e.List(key) {
		words = append(words, item.Value)
	}
	return words
}

func (e entry) Map(key string) kinds.Entry {
	if v := e.Get(key); v != nil && v.Kind == doc.Map {
		return entry{v, e.resolver}
	}
	return nil
}

func (e entry) File(key string) (string, error) {
	path, err := file(e.Node, key)
	if err != nil {
		return "", err
	}
	data, err := doc.ReadFile(path, maxEntryFile)
	if err != nil {
		return "", e.Errorf(key, "cannot read %s: %v", path, err)
	}
	source, err := doc.NewSource(path, data)
	if err != nil {
		return "", err
	}
	return source.Text, nil
}

func (e entry) FromFlag(key string) bool { return e.Has(key) && e.Get(key).Pos.FromFlag() }

func (e entry) Errorf(key, format string, args ...any) error {
	return e.At(key).Errorf(format, args...)
}

func (e entry) Notef(format string, args ...any) { e.resolver.note(format, args...) }
