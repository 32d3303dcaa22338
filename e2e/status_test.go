package e2e

import "time"

// labStatus is a lab as `ps --json` and `up --json` print it.
type labStatus struct {
	Name, State, Scenario, Runtime, Dir, Error string
	RunID                                      string `json:"run_id"`
	PID                                        int
	Started, Expires                           time.Time
	Warnings                                   []string
	Nodes                                      []nodeStatus
	Links                                      []linkStatus
}

type nodeStatus struct {
	Name, Address, Machine string
	Router                 bool
}

type linkStatus struct {
	Name, From, To, Queue string
	Access, Trace, Down   bool
	RateBps               float64 `json:"rate_bps"`
	DelayMs               float64 `json:"delay_ms"`
	JitterMs              float64 `json:"jitter_ms"`
	Loss                  float64
}
