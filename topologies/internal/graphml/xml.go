package graphml

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// An element is a node or an edge as the file has it.
type element struct {
	pos                doc.Pos
	id, source, target string
	directed           bool
	data               []datum
}

type datum struct {
	Key   string `xml:"key,attr"`
	Value string `xml:",chardata"`
}

// A key gives data their name and default.
type key struct {
	ID      string `xml:"id,attr"`
	For     string `xml:"for,attr"`
	Name    string `xml:"attr.name,attr"`
	Default string `xml:"default"`
}

// A document is the parts of a file that matter.
type document struct {
	keys         []key
	nodes, edges []element
}

var latin1 = regexp.MustCompile(`(?i)^<\?xml[^>]*encoding=["'](iso-8859-1|latin1|windows-1252)["']`)

// decode makes UTF-8 of a file that declares a Western code page.
func decode(name string, data []byte) (*doc.Source, error) {
	if latin1.Match(data[:min(len(data), 200)]) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte has a character
	}
	return doc.NewSource(name, data)
}

type reader struct {
	*xml.Decoder
	document
	src              *doc.Source
	limits           Limits
	graphs, directed bool
}

func read(src *doc.Source, limits Limits) (*document, error) {
	r := reader{Decoder: xml.NewDecoder(strings.NewReader(src.Text)), src: src, limits: limits}
	r.Entity = xml.HTMLEntity
	r.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for rooted := false; ; {
		pos := doc.Pos{Source: src}
		pos.Line, pos.Column = r.InputPos()
		token, err := r.Token()
		start, starts := token.(xml.StartElement)
		switch {
		case !rooted && (err != nil || starts && start.Name.Local != "graphml"):
			return nil, doc.Pos{Source: src}.Errorf("this is not GraphML, which begins with <graphml>: %s", convert)
		case errors.Is(err, io.EOF):
			return &r.document, nil
		case starts && !rooted:
			rooted = true
		case starts:
			err = r.element(&start, pos)
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, doc.Pos{Source: src, Line: syntax.Line, Column: 1}.Errorf("the XML is damaged (%s): mend this line, or fetch the file again", syntax.Msg)
		} else if refusal, ok := errors.AsType[refusal](err); ok {
			return nil, pos.Errorf("%s", string(refusal))
		} else if err != nil {
			return nil, pos.Errorf("the XML cannot be read (%v): write it again as GraphML 1.0", err)
		}
	}
}

// A refusal is of well-formed XML.
type refusal string

func (r refusal) Error() string { return string(r) }

// element reads one to its end, but for a graph, which it enters.
func (r *reader) element(start *xml.StartElement, pos doc.Pos) error {
	switch start.Name.Local {
	case "graph":
		if r.graphs {
			return refusal("the file has a second graph: keep one")
		}
		for _, a := range start.Attr {
			r.directed = r.directed || a.Name.Local == "edgedefault" && a.Value == "directed"
		}
		r.graphs = true
		return nil
	case "key":
		if len(r.keys) == maxKeys {
			return refusal(overLimit(maxKeys, "keys"))
		}
		r.keys = append(r.keys, key{})
		return r.DecodeElement(&r.keys[len(r.keys)-1], start)
	case "node":
		return r.add(&r.nodes, r.limits.Nodes, start, pos)
	case "edge":
		return r.add(&r.edges, r.limits.Edges, start, pos)
	case "hyperedge":
		return refusal("a link joins two routers: write this hyperedge as a node with an edge to each of its ends")
	}
	return r.Skip()
}

func (r *reader) add(list *[]element, limit int, start *xml.StartElement, pos doc.Pos) error {
	if len(*list) == limit {
		return refusal(overLimit(limit, start.Name.Local+"s"))
	}
	var e struct {
		ID       string    `xml:"id,attr"`
		Source   string    `xml:"source,attr"`
		Target   string    `xml:"target,attr"`
		Directed string    `xml:"directed,attr"`
		Data     []datum   `xml:"data"`
		Graph    *struct{} `xml:"graph"`
	}
	if err := r.DecodeElement(&e, start); err != nil {
		return err
	}
	if e.Graph != nil {
		return refusal("this holds a graph of its own: ungroup it, so that the file has one flat graph")
	}
	*list = append(*list, element{pos, e.ID, e.Source, e.Target, e.Directed == "true" || e.Directed == "" && r.directed, e.Data})
	return nil
}

// field returns a function that gives an element's value for the first of the names that it has, or "".
func (d *document) field(of string, names ...string) func(*element) string {
	var keys []key
	for _, name := range names {
		for _, k := range d.keys {
			if strings.EqualFold(k.Name, name) && (k.For == of || k.For == "all" || k.For == "") {
				keys = append(keys, k)
			}
		}
	}
	return func(e *element) string {
		for _, k := range keys {
			value := k.Default
			for _, datum := range e.data {
				if datum.Key == k.ID {
					value = datum.Value
				}
			}
			if value = strings.TrimSpace(value); value != "" {
				return value
			}
		}
		return ""
	}
}
