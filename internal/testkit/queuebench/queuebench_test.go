package queuebench

import (
	"testing"

	"github.com/queuelab/queuelab/router/queue"
)

// A timing means little if the queue is empty or most arrivals are dropped.
func TestEveryManagerIsTimedAgainstAStandingQueue(t *testing.T) {
	const pairs, samples = 100_000, 100
	for _, kind := range queue.Kinds() {
		w, err := New(queue.Spec{Kind: kind.Name}, 1000)
		if err != nil {
			t.Fatal(err)
		}
		before, sum := w.Backlog(), 0
		for range samples {
			w.Run(pairs / samples)
			sum += w.Backlog()
		}
		if w.Arrivals != w.Departures+w.Drops+w.Backlog()-before {
			t.Errorf("%s: the counts do not add up", kind.Name)
		}
		if w.Departures < pairs*9/10 || w.Drops == 0 || sum < 3*samples {
			t.Errorf("%s: %d departures, %d drops and a mean backlog of %d", kind.Name, w.Departures, w.Drops, sum/samples)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	if _, err := New(queue.Spec{Kind: "droptail"}, 0); err == nil {
		t.Error("no flows were accepted")
	}
	if _, err := New(queue.Spec{Kind: "nonesuch"}, 1); err == nil {
		t.Error("an unknown kind was accepted")
	}
}
