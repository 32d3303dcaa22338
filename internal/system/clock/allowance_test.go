package clock

import (
	"testing"
	"time"
)

func TestWakeUpsAreRationedByPacketRate(t *testing.T) {
	const us = time.Microsecond
	for gap, want := range map[time.Duration]time.Duration{1000 * us: 1000 * us, 120 * us: 120 * us, 40 * us: WakeEvery, 12 * us: longest} {
		var a Allowance
		var now, last time.Duration
		for range 1000 {
			packets := int(now/gap - last/gap)
			last, now = now, max(a.Spend(now, packets), (now/gap+1)*gap)
		}
		if now-last != want {
			t.Errorf("with a packet every %v, wake-ups settle %v apart, want %v", gap, now-last, want)
		}
	}
}
