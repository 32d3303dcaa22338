package kinds

import (
	"strings"

	"github.com/queuelab/queuelab/internal/plan"
)

func init() {
	register(Kind{
		Name: plan.KindCommand, Help: "a program of the user's",
		Keys: []Key{
			{"command", Value{Form: Argv}, Required, "the program and its arguments, such as [ping, d1], or one string for sh -c"},
		},
		Describe: func(e Entry, _ *plan.Plan, f *plan.Flow) error {
			program := e.Text("command")
			if f.Command = e.Words("command"); f.Command == nil {
				f.Command = []string{"sh", "-c", program}
			} else {
				program = f.Command[0]
			}
			if strings.TrimSpace(program) == "" {
				return e.Errorf("command", "the command is empty: write something like [ping, d1]")
			}
			return nil
		},

		Transport: Program, Feedback: never,
		Virtual: liveOnly("a command flow is a real program, which needs real time"),
	})
}
