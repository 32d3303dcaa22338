package studies

import (
	"context"

	"github.com/queuelab/queuelab/studies/internal/evaluate"
)

// A Trial chooses the managers to evaluate, and the network and the cases of RFC 7928 to do it with.
type Trial = evaluate.Request

// Sections returns the sections of RFC 7928 that a [Trial] can name.
func Sections() []string { return evaluate.Sections() }

// Evaluate resolves the scenarios of a trial, and runs none.
func Evaluate(ctx context.Context, t Trial) (*evaluate.Evaluation, error) {
	return evaluate.Load(ctx, t)
}
