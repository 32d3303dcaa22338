package plan

// Bottleneck returns the link of a route that starts with the lowest rate. Among equals, a trunk comes before an access link.
func (p *Plan) Bottleneck(route []int) *Link {
	slowest := &p.Links[route[0]]
	for _, link := range route[1:] {
		if l := &p.Links[link]; l.Rate < slowest.Rate || l.Rate == slowest.Rate && slowest.Access && !l.Access {
			slowest = l
		}
	}
	return slowest
}
