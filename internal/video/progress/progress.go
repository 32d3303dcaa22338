// Package progress carries word of a video's long steps, such as encoding and
// scoring, up to whoever shows it, through the context of the work.
package progress

import (
	"context"
	"fmt"
)

type key struct{}

// With returns a context whose work tells show of its steps.
func With(ctx context.Context, show func(done float64, text string)) context.Context {
	return context.WithValue(ctx, key{}, show)
}

// Tell says that the share done of a step is complete.
func Tell(ctx context.Context, step, video string, done float64) {
	if show, ok := ctx.Value(key{}).(func(float64, string)); ok {
		show(done, fmt.Sprintf("%s the video %s: %.0f%%", step, video, 100*done))
	}
}
