package topology

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// Mapped reports whether the network is drawn by its coordinates, which at least half of its routers must have.
func (n Network) Mapped() bool { return n.graph().mapped() }

func (g *graph) mapped() bool {
	located := 0
	for _, r := range g.routers {
		if r.place != nil {
			located++
		}
	}
	return located > 1 && 2*located >= len(g.routers)
}

const (
	dotSize  = 7
	mapFont  = 10
	dotsPart = 13 // the least distance between two dots, where there is room
)

// drawMap returns the height. Routers are dots, and those names that find room stand beside them.
func (g *graph) drawMap(c *svg.Canvas, width float64) float64 {
	vertices, neighbours := g.vertices()
	at, height := spread(g.project(), width)
	for _, v := range vertices[len(at):] {
		at = append(at, beside(at, v.router, neighbours[v.router]))
	}
	separate(at, width, height)

	for i, v := range vertices {
		if v.router >= 0 {
			c.Line(at[v.router], at[i], v.load.stroke())
		}
	}
	// Hosts are named first, then their routers and the ends of loaded links, and then the hubs.
	rank := make([]int, len(vertices))
	for _, t := range g.trunks {
		if t.draw(c, "M"+at[t.from].String()+"L"+at[t.to].String()); t.Load != Normal {
			rank[t.from], rank[t.to] = 1, 1
		}
		if t.Load == Bottleneck {
			arrow(c, at[t.from], at[t.to])
		}
	}
	taken, order := make([]box, len(vertices)), make([]int, len(vertices))
	for i, v := range vertices {
		taken[i], order[i] = box{Point: at[i], width: dotSize, height: dotSize}, i
		if v.router >= 0 {
			rank[i], rank[v.router], taken[i].width, taken[i].height = 2, 1, dotSize+3, dotSize+3
		}
		taken[i].draw(c, v.title, v.router < 0)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(rank[b]-rank[a], len(neighbours[b])-len(neighbours[a])) })
	for _, i := range order {
		if b, ok := findRoom(taken, i, svg.Fit(vertices[i].text, mapFont, vertexRoom), width); ok {
			taken = append(taken, b)
			attrs, ink := `fill="#fff" opacity="0.7"`, svg.Muted
			if rank[i] > 0 {
				attrs, ink = `fill="#fff" opacity="0.9"`, svg.Ink
			}
			c.Rect(svg.Point{X: b.X - b.width/2, Y: b.Y - b.height/2}, b.width, b.height, attrs)
			c.Text(b.Point, svg.Middle, mapFont, ink, b.text)
		}
	}
	return height
}

// project returns the routers' points in degrees of latitude, with north up.
// A router with no coordinates goes between its neighbours.
func (g *graph) project() []svg.Point {
	var longitudes []float64
	var latitude float64
	east := func(p *Place) float64 { return math.Mod(p.Longitude+720, 360) }
	for _, r := range g.routers {
		if r.place != nil {
			longitudes, latitude = append(longitudes, east(r.place)), latitude+r.place.Latitude
		}
	}
	// The globe is cut open where it is emptiest, so a network across the Pacific stays whole.
	slices.Sort(longitudes)
	west, widest := longitudes[0], longitudes[0]+360-longitudes[len(longitudes)-1]
	for i := 1; i < len(longitudes); i++ {
		if gap := longitudes[i] - longitudes[i-1]; gap > widest {
			west, widest = longitudes[i], gap
		}
	}
	narrowing := math.Cos(latitude / float64(len(longitudes)) * math.Pi / 180)
	at := make([]svg.Point, len(g.routers))
	var somewhere svg.Point
	for i, r := range g.routers {
		if r.place != nil {
			at[i] = svg.Point{X: math.Mod(east(r.place)-west+360, 360) * narrowing, Y: -r.place.Latitude}
			somewhere = at[i]
		}
	}
	const rounds = 100
	for round := range rounds {
		for i, r := range g.routers {
			if r.place == nil && round == 0 {
				at[i] = somewhere
			} else if r.place == nil && len(r.neighbours) > 0 {
				at[i] = centre(at, r.neighbours)
			}
		}
	}
	return at
}

func centre(at []svg.Point, of []int) (c svg.Point) {
	for _, i := range of {
		c.X, c.Y = c.X+at[i].X/float64(len(of)), c.Y+at[i].Y/float64(len(of))
	}
	return c
}

// spread scales points to the page, and returns them with its height. A few keep
// their shape. The more there are, the more each axis is stretched where they
// crowd and shrunk over oceans, which keeps what lies east or north of what.
func spread(at []svg.Point, width float64) ([]svg.Point, float64) {
	const marginX, marginY, few, many, mostStretch = 36, 28, 20, 150, 0.75
	stretch := mostStretch * min(max(float64(len(at)-few)/(many-few), 0), 1)
	xs, ys := make([]float64, len(at)), make([]float64, len(at))
	for i, p := range at {
		xs[i], ys[i] = p.X, p.Y
	}
	spanX, spanY := even(xs, stretch), even(ys, stretch)
	tallest := 480 + 280*stretch
	scale := min((width-2*marginX)/spanX, tallest/spanY)
	towards := func(from, to float64) float64 { return from + (to-from)*stretch/mostStretch }
	w, h := towards(spanX*scale, width-2*marginX), towards(spanY*scale, tallest)
	for i := range at {
		at[i] = svg.Point{X: width/2 + (xs[i]-0.5)*w, Y: marginY + ys[i]*h}
	}
	return at, h + 2*marginY
}

// even brings values between 0 and 1, and moves each by a share of the way to its rank. It returns their former span.
func even(values []float64, share float64) (span float64) {
	sorted := slices.Sorted(slices.Values(values))
	span = max(sorted[len(sorted)-1]-sorted[0], 1e-6)
	for i, v := range values {
		rank, _ := slices.BinarySearch(sorted, v)
		values[i] = (1-share)*(v-sorted[0])/span + share*float64(rank)/float64(len(values)-1)
	}
	return span
}

// beside returns a point near a router, on the side away from its links.
func beside(at []svg.Point, router int, neighbours []int) svg.Point {
	const distance = 20
	from, away := at[router], svg.Point{Y: -0.1}
	for _, i := range neighbours {
		if i < len(at) {
			length := math.Hypot(at[i].X-from.X, at[i].Y-from.Y) + 1e-9
			away.X, away.Y = away.X-(at[i].X-from.X)/length, away.Y-(at[i].Y-from.Y)/length
		}
	}
	sin, cos := math.Sincos(math.Atan2(away.Y, away.X))
	return svg.Point{X: from.X + distance*cos, Y: from.Y + distance*sin}
}

// separate pushes apart the points that are too close, such as the routers of one city.
func separate(at []svg.Point, width, height float64) {
	const pairBudget = 2e7
	for range min(max(pairBudget/(len(at)*len(at)), 3), 60) {
		for i := range at {
			for j := range i {
				dx, dy := at[i].X-at[j].X, at[i].Y-at[j].Y
				if dx*dx+dy*dy >= dotsPart*dotsPart {
					continue
				}
				// The small turn parts points that are the same.
				turnY, turnX := math.Sincos(2.4 * float64(i))
				sin, cos := math.Sincos(math.Atan2(dy+0.1*turnY, dx+0.1*turnX))
				push := (dotsPart - math.Hypot(dx, dy)) / 2
				at[i].X, at[i].Y, at[j].X, at[j].Y = at[i].X+push*cos, at[i].Y+push*sin, at[j].X-push*cos, at[j].Y-push*sin
			}
		}
		for i, p := range at {
			at[i] = svg.Point{X: min(max(p.X, dotSize), width-dotSize), Y: min(max(p.Y, dotSize), height-dotSize)}
		}
	}
}

// findRoom returns a box for the text next to taken[dot] that covers none of taken, and stays on the page.
func findRoom(taken []box, dot int, text string, width float64) (box, bool) {
	d, b := taken[dot], box{width: svg.Width(text, mapFont), height: mapFont, text: text}
	across, up := (d.width+b.width)/2+2.1, (d.height+b.height)/2+2.1
	inward := b.width/2 - d.width/2
	for _, offset := range []svg.Point{{X: across}, {X: -across}, {Y: -up}, {Y: up}, {X: inward, Y: -up}, {X: -inward, Y: -up}, {X: inward, Y: up}, {X: -inward, Y: up}} {
		b.Point = svg.Point{X: d.X + offset.X, Y: d.Y + offset.Y}
		if b.X > b.width/2 && b.X < width-b.width/2 && b.Y > b.height/2 && !slices.ContainsFunc(taken, b.overlaps) {
			return b, true
		}
	}
	return box{}, false
}
