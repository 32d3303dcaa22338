package intserv

import (
	"fmt"
	"math"
)

// Room is an amount of buffer.
type Room struct{ Packets, Bytes int }

// Unlimited is the size of a partition in a unit that does not limit it.
const Unlimited = math.MaxInt / 2

// Split divides a buffer in the proportions guaranteed : controlled load : best
// effort, whose sum is positive. A zero field of total sets no limit. Best
// effort needs no admission, so it always gets room for a packet of mtu bytes.
func Split(total Room, mtu int, shares [3]float64) (gs, cl, be Room) {
	gs.Packets, cl.Packets, be.Packets = split(total.Packets, 1, shares)
	gs.Bytes, cl.Bytes, be.Bytes = split(total.Bytes, mtu, shares)
	return gs, cl, be
}

func split(total, least int, shares [3]float64) (gs, cl, be int) {
	if total == 0 {
		return Unlimited, Unlimited, Unlimited
	}
	if both := shares[0] + shares[1]; both > 0 {
		reserved := min(int(math.Round(float64(total)*both/(both+shares[2]))), max(0, total-least))
		gs = int(math.Round(float64(reserved) * shares[0] / both))
		cl = reserved - gs
	}
	return gs, cl, total - gs - cl
}

// one returns the room that a packet takes.
func one(size int) Room { return Room{1, size} }

func (r Room) plus(o Room) Room  { return Room{r.Packets + o.Packets, r.Bytes + o.Bytes} }
func (r Room) minus(o Room) Room { return Room{r.Packets - o.Packets, r.Bytes - o.Bytes} }
func (r Room) holds(o Room) bool { return o.Packets <= r.Packets && o.Bytes <= r.Bytes }

// bytes returns the most that packets of one size can fill.
func (r Room) bytes(size int) int {
	if r.Packets <= r.Bytes/size {
		return r.Packets * size
	}
	return r.Bytes
}

// shortfall words why r does not hold need, in the unit that falls short.
func (r Room) shortfall(need Room, partition string) string {
	want, have, unit := need.Packets, r.Packets, "packets"
	if want <= have {
		want, have, unit = need.Bytes, r.Bytes, "bytes"
	}
	return fmt.Sprintf("needs a buffer of %d %s, but the %s partition has %d left", want, unit, partition, have)
}
