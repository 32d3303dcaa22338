package kinds

import (
	"cmp"
	"slices"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/sources/internal/tcp"
)

func init() {
	register(Kind{
		Name: plan.KindTCP, Help: "a TCP sender, endless or of one size",
		Keys: slices.Concat(connectionKeys("reno"), []Key{
			{"file_size", between(Size, 1, maxObject), "1250kB", "the size of the file for the file-transfer quality"},
			{"size", objectSize, "", "the bytes after which the flow ends; by default it never does"},
			{"idle", durationFrom(0), "", "with size: the pause after which the transfer is made again"},
		}),
		Hints:    map[string]string{"rate": `TCP finds its own rate: did you mean "max_rate"?`},
		Shares:   Arrivals | Marks | Service,
		Describe: describeTCP,

		Transport: TCP, Feedback: always, Virtual: modelled, Model: tcpModel,
	})
}

func describeTCP(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
	f.TCP, err = connection(e, p)
	switch {
	case e.Has("size"):
		f.Transfers = plan.Transfers{
			Objects: 1, Connections: 1, Sizes: plan.Sizes{Distribution: plan.FixedSize, Scale: e.Float("size")},
			Repeat: e.Has("idle"), Idle: e.Duration("idle"),
		}
	case e.Has("idle"):
		return e.Errorf("idle", "idle is the pause between transfers, and this flow never ends: add something like size: 5MB")
	default:
		f.TCP.FileSize = e.Int("file_size")
	}
	return err
}

// connectionKeys are those of every kind over TCP.
func connectionKeys(cc string) []Key {
	return []Key{
		{"cc", Value{Form: Control}, cc, "the congestion control, by its name in the kernel"},
		{"max_rate", anyRate, "", "a cap on a connection's rate"},
		{"window", between(Size, 100, 1<<30), "", "a cap on the receiver's window"},
		{"mss", between(Octets, 36, maxMTU-40), "", "a cap on a segment's payload, in bytes"},
		{"iw", between(Integer, 1, 1000), "", "the initial window, in segments; by default 10"},
	}
}

func connection(e Entry, p *plan.Plan) (plan.TCP, error) {
	if most := p.MTU - ipv4.TCPOverhead; e.Int("mss") > most {
		return plan.TCP{}, e.Errorf("mss", "an mss of %s does not fit the MTU of %d: write at most %d, or raise mtu", e.Text("mss"), p.MTU, most)
	}
	return plan.TCP{CC: e.Text("cc"), MaxRate: e.Float("max_rate"), Window: e.Int("window"), MSS: e.Int("mss"), InitialWindow: e.Int("iw")}, nil
}

func modelled(p *plan.Plan, f *plan.Flow) error {
	return cmp.Or(tcp.CheckControl(f.TCP.CC), tcp.CheckLimited(p, f))
}

func tcpModel(s Setup, net endpoint.Network) endpoint.Pair {
	if s.flow().Transfers.Finite() {
		return tcp.NewTransfers(s.Plan, s.Flow, net)
	}
	return tcp.NewBulk(s.Plan, s.Flow, net)
}
