package topology

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// network links each router to the earlier ones that parents names. Every fifth
// router has a host, and the first link is the bottleneck.
func network(routers int, parents func(i int) []int) Network {
	var n Network
	name := func(i int) string { return fmt.Sprint("r", i+1) }
	for i := range routers {
		n.Nodes = append(n.Nodes, Node{Name: name(i), Router: true})
		for _, parent := range parents(i) {
			if parent >= 0 && parent < i {
				n.Links = append(n.Links, Link{From: name(i), To: name(parent)}, Link{From: name(parent), To: name(i), Rate: "400 kbit/s", Delay: "5 ms"})
			}
		}
	}
	for i := 0; i < routers; i += 5 {
		host := fmt.Sprint("h", i+1)
		n.Nodes = append(n.Nodes, Node{Name: host, Sends: i%2 == 0})
		n.Links = append(n.Links, Link{From: name(i), To: host}, Link{From: host, To: name(i)})
	}
	n.Links[1].Load = Bottleneck
	return n
}

// mapped has its routers in two crowds, either side of the date line. Some share a place, and some have none.
func mapped(routers int) Network {
	n := network(routers, func(i int) []int { return []int{i - 1, i - 6} })
	for i := range routers {
		if town := i / 2 * 2; i%7 != 3 {
			n.Nodes[i].Place = &Place{Latitude: float64(30 + town*37%17), Longitude: float64(140 - town%4*130 + town*13%11)}
		}
	}
	return n
}

func TestAMapHasNorthUpAndTheOceanInTheMiddle(t *testing.T) {
	n := network(3, func(i int) []int { return []int{i - 1} })
	n.Nodes[0].Place, n.Nodes[2].Place = &Place{35, 140}, &Place{47, -122}
	at := n.graph().project()
	if tokyo, between, seattle := at[0], at[1], at[2]; !n.Mapped() || seattle.X <= tokyo.X || seattle.Y >= tokyo.Y || between != middle(tokyo, seattle) {
		t.Errorf("Tokyo, a router with no place and Seattle are at %v", at)
	}
}

func shapes() map[string]Network {
	line := func(i int) []int { return []int{i - 1} }
	return map[string]Network{
		"map": mapped(200), "small map": mapped(8),
		"one": network(1, line), "line": network(10, line), "long line": network(100, line),
		"ring":  network(8, func(i int) []int { return []int{i - 1, i - 7} }),
		"star":  network(9, func(int) []int { return []int{0} }),
		"apart": network(6, func(i int) []int { return []int{i - 2} }),
		"tree":  network(100, func(i int) []int { return []int{(i - 1) / 3} }),
		"grid": network(100, func(i int) []int {
			if i%10 == 0 {
				return []int{i - 10}
			}
			return []int{i - 1, i - 10}
		}),
	}
}

func TestEveryNodeHasItsOwnPlace(t *testing.T) {
	for name, n := range shapes() {
		for _, width := range []float64{380, 940} {
			drawing := n.SVG(width)
			var parsed struct {
				Height float64 `xml:"height,attr"`
				Nodes  []struct {
					X      float64 `xml:"x,attr"`
					Y      float64 `xml:"y,attr"`
					Width  float64 `xml:"width,attr"`
					Height float64 `xml:"height,attr"`
				} `xml:"g>rect"`
			}
			if err := xml.Unmarshal([]byte(drawing), &parsed); err != nil {
				t.Fatal(err)
			}
			if len(parsed.Nodes) != len(n.Nodes) || strings.Count(drawing, `class="bottleneck"`) != 1 {
				t.Errorf("%s at %g: %d of %d nodes, or not one bottleneck", name, width, len(parsed.Nodes), len(n.Nodes))
			}
			var placed []box
			for _, r := range parsed.Nodes {
				// The dots of a large graph may touch, but not hide each other.
				b := box{Point: svg.Point{X: r.X + r.Width/2, Y: r.Y + r.Height/2}, width: r.Width - 7, height: r.Height - 7}
				inside := r.X >= 0 && r.Y >= 0 && r.X+r.Width <= width && r.Y+r.Height <= parsed.Height
				if !inside || slices.ContainsFunc(placed, b.overlaps) {
					t.Errorf("%s at %g: the node at %v is cut off or covers another", name, width, b.Point)
				}
				placed = append(placed, b)
			}
		}
	}
}
