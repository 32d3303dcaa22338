package graphml

import (
	"fmt"
	"strings"
	"testing"
	"unicode"

	"github.com/queuelab/queuelab/internal/badinput"
)

var limits = Limits{Nodes: 8, Edges: 8}

func file(body string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label"/><key id="g" for="graph" attr.name="label"/>
<key id="y" for="node" attr.name="Latitude"/><key id="x" for="node" attr.name="Longitude"/>
<key id="r" for="edge" attr.name="LinkSpeedRaw"/><key id="s" for="edge" attr.name="LinkSpeed"/><key id="u" for="edge" attr.name="LinkSpeedUnits"/>
<graph edgedefault="undirected"><data key="g">Net</data>
` + body + "</graph></graphml>"
}

var sample = file(`<edge source="0" target="1"><data key="r">1.0E9</data></edge>
<node id="0"><data key="l"> New  York </data><data key="y">40.7</data><data key="x">-74</data></node>
<node id="1"><data key="l">new york</data></node>
<node id="2"><data key="l">new_york_2</data></node>
<node id="3"><data key="l">Z` + "\xfc" + `rich &amp; #1</data></node>
<node id="four"/>
<edge source="1" target="0"><data key="s">2.5</data><data key="u">G</data></edge>
<edge source="2" target="2"/><edge source="1" target="2"/>
<edge source="3" target="four" directed="true"><data key="r">5</data></edge>
<edge source="four" target="3" directed="true"><data key="r">5</data></edge>`)

func TestNamesPlacesAndSpeeds(t *testing.T) {
	g, err := Parse("t", []byte(sample), limits)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, r := range g.Routers {
		got = append(got, r.Name)
	}
	for _, l := range g.Links {
		got = append(got, fmt.Sprintf("%d-%d:%g", l.A, l.B, l.Rate))
	}
	got = append(got, fmt.Sprint(g.Routers[0].Place, g.Routers[1].Place.Set, g.Renamed, g.Parallel, g.Loops))
	if want := "New_York new_york_3 new_york_2 Zürich_&__1 four 0-1:3.5e+09 1-2:0 3-4:5 {true {40.7 -74}} false [new_york_3] 1 1"; strings.Join(got, " ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
	}
}

func TestBadFiles(t *testing.T) {
	const a = `<node id="a"/>` + "\n"
	for text, want := range map[string]string{
		"":          "this is not GraphML",
		file(""):    "has no nodes",
		file(a + a): `t:7:1: the id "a" of this node is empty or taken`,
		file(a + `<edge source="a" target="b"/>`):                                 `t:7:1: this edge names the node "b"`,
		file(a + `<edge source="a" target="a"><data key="s">10</data></edge>`):    "with its unit",
		file(`<node id="a"><data key="y">95</data><data key="x">0</data></node>`): "t:6:1: a cannot be at latitude",
		file(a + `<node id="b">`):                                                 "t:7:1: the XML is damaged",
		file(a + `<node id="b">&big;</node>`):                                     "the XML is damaged",
		file(`<node id="a"><graph/></node>`):                                      "ungroup it",
		file(a + "<hyperedge/>"):                                                  "a link joins two routers",
		file(a + "</graph><graph>"):                                               "a second graph",
		file(strings.Repeat(a, 9)):                                                "t:14:1: the file has more than the limit of 8 nodes",
		"graph [\n node [ id 0 ]\n]":                                              "this file is GML",
		"digraph net {\n a -> b\n}":                                               "Graphviz",
		`<?xml version="1.0"?><gexf></gexf>`:                                      "GEXF",
		`{"directed": false, "nodes": []}`:                                        "a graph in JSON",
		"Topology: ( 10 Nodes, 20 Edges )":                                        "BRITE",
		"PK\x03\x04\x14\x00":                                                      "a ZIP archive",
		"<!DOCTYPE html>\n<html><body></body></html>":                             "download the raw file",
	} {
		if _, err := Parse("t", []byte(text), limits); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(`<graphml><graph edgedefault="directed"><node id="a"/><node id="A"/><edge source="a" target="A"/></graph></graphml>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		g, err := Parse("t", data, limits)
		if err != nil {
			if !badinput.Is(err) {
				t.Fatal(err)
			}
			return
		}
		taken := map[string]bool{"": true, "localhost": true}
		for _, r := range g.Routers {
			name := strings.ToLower(r.Name)
			if taken[name] || strings.ContainsFunc(name, unicode.IsSpace) || strings.Contains(name, "#") {
				t.Fatalf("a router is named %q", r.Name)
			}
			taken[name] = true
		}
		for _, l := range g.Links {
			if l.A == l.B || max(l.A, l.B) >= len(g.Routers) || l.Rate < 0 || l.Rate > maxRate {
				t.Fatalf("a link is %+v", l)
			}
		}
	})
}
