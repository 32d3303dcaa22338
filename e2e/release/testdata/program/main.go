// This program was written against release 7f4b602. It simulates a scenario into the folder that it is given.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/topologies"
)

func main() {
	scenario, err := topologies.Load("peer-to-peer", topologies.Overrides{Queue: "codel", Duration: "2s", Set: []string{
		"warmup=0s", "interval=100ms", "topology.trunk.rate=10Mbit", "flows=[{name: steady, kind: udp, path: g1, rate: 400kbit, size: 500B}]",
	}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := orchestrator.Run(context.Background(), orchestrator.Job{Scenario: scenario, Runtime: orchestrator.Simulate, Dir: os.Args[1]})
	if err != nil {
		log.Fatal(err)
	}
	run, err := results.Open(result.Dir)
	if err != nil {
		log.Fatal(err)
	}
	samples, err := run.Samples()
	if err != nil {
		log.Fatal(err)
	}
	rows := 0
	for _, row := range samples.Flow {
		if row.Time <= scenario.Plan.Duration {
			rows++
		}
	}
	flow := run.Summary.Flows[0]
	fmt.Printf("%s: %d sent, %d lost, %s, %d samples\n", flow.Name, *flow.Sent, *flow.Lost, result.Summary.Fidelity.Verdict, rows)
}
