package orchestrator

import (
	"errors"
	"fmt"
)

// noteGaps tells the user, the summary and the capture itself what the capture lacks.
func (rec *recording) noteGaps() (err error) {
	for _, gap := range rec.lab.captureGaps() {
		rec.note(fmt.Sprintf("the capture of %s lacks %d packets, between %.1f s and %.1f s, which came faster than they could be written; "+
			"the figures count them. Capture fewer or slower links, or choose a faster disk with --out",
			rec.plan.Links[gap.Link].Name, gap.Packets, gap.From.Seconds(), gap.To.Seconds()))
		err = errors.Join(err, rec.pcap.Lost(gap.Link, gap.Packets, gap.To))
	}
	return explainWrite(err)
}
