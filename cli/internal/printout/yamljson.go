package printout

import (
	"bytes"
	"encoding/json"
	"strings"

	"go.yaml.in/yaml/v4"
)

// AsJSON rewrites a resolved scenario as JSON, with its keys in their order.
func AsJSON(scenario []byte) (json.RawMessage, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(scenario, &document); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	writeNode(&out, &document)
	return out.Bytes(), nil
}

func writeNode(out *bytes.Buffer, n *yaml.Node) {
	switch n.Kind {
	case yaml.DocumentNode:
		writeNode(out, n.Content[0])
	case yaml.AliasNode:
		writeNode(out, n.Alias)
	case yaml.MappingNode:
		out.WriteByte('{')
		for i := 0; i < len(n.Content); i += 2 {
			out.WriteString(strings.Repeat(",", min(i, 1)) + quoted(n.Content[i].Value) + ":")
			writeNode(out, n.Content[i+1])
		}
		out.WriteByte('}')
	case yaml.SequenceNode:
		out.WriteByte('[')
		for i, item := range n.Content {
			out.WriteString(strings.Repeat(",", min(i, 1)))
			writeNode(out, item)
		}
		out.WriteByte(']')
	default:
		// A number keeps its digits, as a seed has more than a float holds.
		if n.ShortTag() != "!!str" && json.Valid([]byte(n.Value)) {
			out.WriteString(n.Value)
		} else {
			out.WriteString(quoted(n.Value))
		}
	}
}

func quoted(text string) string {
	data, _ := json.Marshal(text) // every string has a JSON form
	return string(data)
}
