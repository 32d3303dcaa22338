package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies"
)

// scenarioFlags are the flags that change a scenario as it is loaded.
type scenarioFlags struct {
	set       *pflag.FlagSet
	overrides topologies.Overrides
	seed      uint64
}

// addScenarioFlags also makes cmd complete its first argument as a scenario.
func addScenarioFlags(cmd *cobra.Command) *scenarioFlags {
	f := &scenarioFlags{set: cmd.Flags()}
	f.set.StringVar(&f.overrides.Queue, "queue", "", "buffer manager of the links between routers, by `NAME` (see queuelab list)")
	f.set.StringVar(&f.overrides.Duration, "duration", "", "length of the run with its warm-up, a `TIME` such as 60s")
	f.set.Uint64Var(&f.seed, "seed", 0, "seed `N` of all random choices")
	f.set.StringArrayVar(&f.overrides.Set, "set", nil, "change one key, `PATH=VALUE`, such as topology.trunk.rate=1Mbit")
	f.set.StringVar(&f.overrides.Video, "video", "", "`FILE` that the video flows send, in place of the built-in clip")
	completeFlag(cmd, "queue", queueNames)
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
		for _, b := range topologies.Builtins() {
			if len(args) == 0 && strings.HasPrefix(b.Name, prefix) {
				names = append(names, cobra.CompletionWithDesc(b.Name, b.Summary))
			}
		}
		return names, cobra.ShellCompDirectiveDefault
	}
	return f
}

func (f *scenarioFlags) resolved() topologies.Overrides {
	o := f.overrides
	if f.set.Changed("seed") {
		o.Seed = &f.seed
	}
	return o
}

func (f *scenarioFlags) load(nameOrPath string) (*topologies.Scenario, error) {
	return topologies.Load(nameOrPath, f.resolved())
}

func addRuntimeFlag(cmd *cobra.Command, runtime *string) {
	cmd.Flags().StringVar(runtime, "runtime", "auto", "where the nodes run, a `NAME` out of auto, docker, netns and swarm")
	completeFlag(cmd, "runtime", func() []string { return []string{"auto", "docker", "netns", "swarm"} })
}

func addImageFlag(cmd *cobra.Command, image *string) {
	cmd.Flags().StringVar(image, "image", "", "`REF` of the node image in your registry, for a swarm (default: the image that each machine has loaded)")
}

func queueNames() (names []string) {
	for _, k := range queue.Kinds() {
		names = append(names, cobra.CompletionWithDesc(k.Name, k.Summary))
	}
	return names
}

func completeFlag(cmd *cobra.Command, flag string, choices func() []string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return choices(), cobra.ShellCompDirectiveNoFileComp
	}))
}

// repeatCommand returns the command line that runs the same again. It leaves
// out where the results went: a folder is never used twice, and a database's
// address may hold a token.
func repeatCommand(cmd *cobra.Command, args []string) []string {
	line := append([]string{filepath.Base(os.Args[0]), cmd.Name()}, args...)
	cmd.Flags().Visit(func(f *pflag.Flag) {
		list, isList := f.Value.(pflag.SliceValue)
		switch {
		case slices.Contains([]string{"out", "influx", "json"}, f.Name):
		case isList:
			for _, value := range list.GetSlice() {
				line = append(line, "--"+f.Name, value)
			}
		case f.Value.Type() == "bool":
			line = append(line, strings.TrimSuffix("--"+f.Name+"="+f.Value.String(), "=true"))
		default:
			line = append(line, "--"+f.Name, f.Value.String())
		}
	})
	return line
}
