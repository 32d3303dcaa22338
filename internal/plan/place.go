package plan

import "math"

// A Place is on the earth, in degrees north and east.
type Place struct{ Latitude, Longitude float64 }

// Kilometres returns the distance to another place along a great circle, by the haversine formula.
func (p Place) Kilometres(to Place) float64 {
	const radius, radians = 6371, math.Pi / 180
	north, east := math.Sin((to.Latitude-p.Latitude)*radians/2), math.Sin((to.Longitude-p.Longitude)*radians/2)
	h := north*north + math.Cos(p.Latitude*radians)*math.Cos(to.Latitude*radians)*east*east
	return 2 * radius * math.Asin(math.Sqrt(min(h, 1)))
}
