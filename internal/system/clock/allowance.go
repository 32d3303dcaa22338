package clock

import "time"

// WakeEvery is the least mean time between a thread's wake-ups. One costs as
// much as sending dozens of packets, so at higher rates packets go in batches.
const WakeEvery = 100 * time.Microsecond

const (
	// A wake-up that moved many packets counts for perPacket each, up to longest.
	// So from 50,000 packets a second, where the processor runs short, batches grow.
	perPacket, longest = 20 * time.Microsecond, 250 * time.Microsecond
	// wakeBurst is the number of wake-ups that may follow each other more closely.
	wakeBurst = 16
)

// An Allowance rations a thread's wake-ups.
type Allowance struct {
	spent time.Duration
	used  bool
}

// Spend takes one wake-up, which moved some packets, and returns the time before which
// the next should not come. That is in the past unless the thread has been waking too often.
func (a *Allowance) Spend(now time.Duration, packets int) time.Duration {
	if !a.used {
		a.spent, a.used = now, true
	}
	allowed := a.spent - wakeBurst*WakeEvery
	a.spent = max(a.spent, now) + min(max(time.Duration(packets)*perPacket, WakeEvery), longest)
	return allowed
}
