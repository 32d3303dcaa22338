package topology

import (
	"math"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// A vertex is a router, or all the hosts of one.
type vertex struct {
	text, title string
	// router is the vertex that hosts hang from, or -1.
	router int
	load   Load
}

// vertexRoom is the widest that a vertex's text may be.
const vertexRoom = 96

// vertices returns the routers, and after them their hosts, with the neighbours of each.
func (g *graph) vertices() (vertices []vertex, neighbours [][]int) {
	for _, r := range g.routers {
		vertices = append(vertices, vertex{text: r.name, title: r.name, router: -1})
		neighbours = append(neighbours, slices.Clone(r.neighbours))
	}
	for i, r := range g.routers {
		h := hosts{slices.Concat(r.hosts[0].names, r.hosts[1].names), max(r.hosts[0].load, r.hosts[1].load)}
		if len(h.names) > 0 {
			neighbours[i] = append(neighbours[i], len(vertices))
			neighbours = append(neighbours, []int{i})
			vertices = append(vertices, vertex{h.label(vertexRoom), h.title(), i, h.load})
		}
	}
	return vertices, neighbours
}

// drawMesh returns the height. Where named boxes would overlap, nodes become
// dots, and those names that find room stand beside them.
func (g *graph) drawMesh(c *svg.Canvas, width float64) float64 {
	vertices, neighbours := g.vertices()
	at, height := fit(layout(neighbours), width)

	boxes := make([]box, len(vertices))
	crowded := false
	for i, v := range vertices {
		boxes[i] = newBox(at[i], v.text, vertexRoom, 24)
		crowded = crowded || slices.ContainsFunc(boxes[:i], boxes[i].overlaps)
	}
	for i, v := range vertices {
		if crowded {
			boxes[i] = box{Point: at[i], width: 8, height: 8}
		}
		if v.router >= 0 {
			c.Line(at[v.router], at[i], v.load.stroke())
		}
	}
	var named []int
	for _, t := range g.trunks {
		t.draw(c, "M"+at[t.from].String()+"L"+at[t.to].String())
		if t.Load == Bottleneck {
			arrow(c, at[t.from], at[t.to])
			named = append(named, t.from, t.to)
		}
	}
	for i, v := range vertices {
		boxes[i].draw(c, v.title, v.router < 0)
		if v.router < 0 && !slices.Contains(named, i) {
			named = append(named, i)
		}
	}
	if crowded {
		for _, i := range named {
			boxes = labelDot(c, boxes, at[i], svg.Fit(vertices[i].text, smallFont, vertexRoom))
		}
	}
	return height
}

func (b box) overlaps(other box) bool {
	return math.Abs(b.X-other.X) < (b.width+other.width)/2+2 && math.Abs(b.Y-other.Y) < (b.height+other.height)/2+2
}

// labelDot writes the text above or below a dot, if that covers none of taken.
func labelDot(c *svg.Canvas, taken []box, dot svg.Point, text string) []box {
	for _, offset := range []float64{-12, 12} {
		b := box{svg.Point{X: dot.X, Y: dot.Y + offset}, svg.Width(text, smallFont), smallFont, text}
		if !slices.ContainsFunc(taken, b.overlaps) {
			c.Rect(svg.Point{X: b.X - b.width/2, Y: b.Y - b.height/2}, b.width, b.height, `fill="#fff" opacity="0.8"`)
			c.Text(b.Point, svg.Middle, smallFont, svg.Ink, text)
			return append(taken, b)
		}
	}
	return taken
}

// layout places vertices so that their distances approach their hop counts, by
// stress majorization. It starts from distances to far-apart vertices, which
// needs no random numbers and unfolds rings and grids.
func layout(neighbours [][]int) []svg.Point {
	n := len(neighbours)
	hops := make([][]float64, n)
	for i := range hops {
		hops[i] = distances(neighbours, i)
	}
	farthest := func(score func(i int) float64) int {
		best := 0
		for i := range n {
			if score(i) > score(best) {
				best = i
			}
		}
		return best
	}
	west := farthest(func(i int) float64 { return hops[0][i] })
	east := farthest(func(i int) float64 { return hops[west][i] })
	north := farthest(func(i int) float64 { return min(hops[west][i], hops[east][i]) })
	at := make([]svg.Point, n)
	for i := range at {
		// The small turn parts vertices that have the same distances.
		sin, cos := math.Sincos(2.4 * float64(i))
		at[i] = svg.Point{X: (hops[east][i]-hops[west][i])/2 + 0.1*cos, Y: hops[north][i] + 0.1*sin}
	}
	const pairBudget = 2e7
	for range min(max(pairBudget/(n*n), 5), 300) {
		for i := range at {
			var sum svg.Point
			var weights float64
			for j, other := range at {
				if j == i {
					continue
				}
				dx, dy := at[i].X-other.X, at[i].Y-other.Y
				stretch, weight := hops[i][j]/(math.Sqrt(dx*dx+dy*dy)+1e-9), 1/(hops[i][j]*hops[i][j])
				sum.X += weight * (other.X + stretch*dx)
				sum.Y += weight * (other.Y + stretch*dy)
				weights += weight
			}
			if weights > 0 {
				at[i] = svg.Point{X: sum.X / weights, Y: sum.Y / weights}
			}
		}
	}
	return at
}

// distances counts hops. What cannot be reached lies one hop beyond the rest.
func distances(neighbours [][]int, from int) []float64 {
	hops := slices.Repeat([]float64{-1}, len(neighbours))
	hops[from] = 0
	for frontier := []int{from}; len(frontier) > 0; frontier = frontier[1:] {
		for _, next := range neighbours[frontier[0]] {
			if hops[next] < 0 {
				hops[next] = hops[frontier[0]] + 1
				frontier = append(frontier, next)
			}
		}
	}
	beyond := slices.Max(hops) + 1
	for i, h := range hops {
		if h < 0 {
			hops[i] = beyond
		}
	}
	return hops
}

// fit lays the longer axis of a layout across a wide page or down a narrow one,
// and scales it to the width. It returns the points and their height.
func fit(at []svg.Point, width float64) ([]svg.Point, float64) {
	const marginX, marginY, maxHop, maxHeight, narrow = 50, 24, 110, 560, 500
	var centre svg.Point
	for _, p := range at {
		centre.X += p.X / float64(len(at))
		centre.Y += p.Y / float64(len(at))
	}
	var spread, covariance float64
	for _, p := range at {
		x, y := p.X-centre.X, p.Y-centre.Y
		spread, covariance = spread+x*x-y*y, covariance+2*x*y
	}
	angle := math.Atan2(covariance, spread) / 2
	if width < narrow {
		angle -= math.Pi / 2
	}
	sin, cos := math.Sincos(angle)
	xs, ys := make([]float64, len(at)), make([]float64, len(at))
	for i, p := range at {
		xs[i], ys[i] = p.X*cos+p.Y*sin, p.Y*cos-p.X*sin
	}
	left, top := slices.Min(xs), slices.Min(ys)
	spanX, spanY := slices.Max(xs)-left, slices.Max(ys)-top
	scaleY := min(maxHop*0.7, maxHeight/spanY)
	scaleX := min(maxHop, (width-2*marginX)/spanX, 1.6*scaleY)
	scaleY = min(scaleY, 1.6*scaleX)
	for i := range at {
		at[i] = svg.Point{X: width/2 + (xs[i]-left-spanX/2)*scaleX, Y: marginY + (ys[i]-top)*scaleY}
	}
	return at, spanY*scaleY + 2*marginY
}
