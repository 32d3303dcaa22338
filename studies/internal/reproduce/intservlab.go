package reproduce

import (
	"fmt"
	"strings"
	"text/template"
)

// An intservLab fills scenarios/intserv.tmpl. Rates are the paper's, in bit/s, and times in its seconds.
type intservLab struct {
	Routers []int
	Flows   []intservFlow
	Drop    string
	TCPPeak float64
	// Gap and Hold are the mean wait and stay of a flow that returns.
	Gap, Hold float64
}

type intservFlow struct {
	// Service is gs, cl, be or cheat, and begins the name.
	Name, Service  string
	Enters, Leaves int
	Returns        bool
	Start          float64
}

// paths returns the first and last router of each of a network's paths.
func (l intservLoad) paths() [][2]int {
	switch l.network {
	case "parking-lot":
		return [][2]int{{1, 5}, {2, 5}, {3, 5}, {4, 5}}
	case "chain":
		return [][2]int{{1, 4}, {1, 2}, {2, 3}, {3, 4}}
	}
	return [][2]int{{1, 2}}
}

// lab follows Tables 3, 5 and 7. The waits and stays keep their share of a run's length, in seconds.
func (l intservLoad) lab(length float64) intservLab {
	lab := intservLab{Drop: "sp+", TCPPeak: 1e6, Gap: length / 6, Hold: length / 3}
	if l.load == "heavy" {
		lab.TCPPeak = 10e6
	}
	for router := range l.paths()[0][1] {
		lab.Routers = append(lab.Routers, router+1)
	}
	add := func(service string, count int) {
		for i, path := range l.paths() {
			if l.name() == "chain-light" && service == "gs" && i == 1 {
				continue
			}
			for n := range count {
				lab.Flows = append(lab.Flows, intservFlow{
					Name: fmt.Sprintf("%s-g%d-%d", service, i+1, n+1), Service: service,
					Enters: path[0], Leaves: path[1], Returns: service != "be",
				})
			}
		}
	}
	add("gs", l.gs)
	add("cl", l.cl)
	add("be", l.be)
	return lab
}

// withCheat turns the last CL flow into one that breaks its contract. It asks first, so it is admitted, and stays.
func (lab intservLab) withCheat() intservLab {
	flows := []intservFlow{{Name: "cheat-g4-1", Service: "cheat", Enters: 4, Leaves: 5}}
	for _, f := range lab.Flows {
		if f.Name != "cl-g4-2" {
			flows = append(flows, f)
		}
	}
	lab.Flows = flows
	return lab
}

// withTailDrop lets no flow leave. CL flows start one by one in the warm-up, so
// that each is admitted by the measured rates of those before it.
func (lab intservLab) withTailDrop() intservLab {
	const controlled = 7
	flows, start := lab.Flows, 0.0
	lab.Drop, lab.Flows = "tail", nil
	for _, f := range flows {
		if f.Returns = false; f.Service == "cl" {
			start += lab.Gap / controlled
			f.Start = start
		}
		lab.Flows = append(lab.Flows, f)
	}
	return lab
}

// scenario writes the lab so many times slower than the paper's.
func (lab intservLab) scenario(slower int) (string, error) {
	const file = "intserv.tmpl"
	t, err := template.New(file).Funcs(template.FuncMap{
		"rate": func(bps float64) string { return fmt.Sprintf("%gkbit", bps/1000/float64(slower)) },
		"time": func(s float64) string { return fmt.Sprintf("%.0fus", s*1e6*float64(slower)) },
	}).ParseFS(scenarios, "scenarios/"+file)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = t.Execute(&text, lab)
	return text.String(), err
}
