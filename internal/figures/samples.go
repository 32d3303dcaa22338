package figures

import "time"

// Manifest is run.json, written before the traffic starts.
type Manifest struct {
	Version int    `json:"version"`
	RunID   string `json:"run_id"`
	Name    string `json:"name"`
	Runtime string `json:"runtime"`
	Seed    uint64 `json:"seed"`
	// Started is the wall-clock time of lab time zero.
	Started   time.Time `json:"started"`
	DurationS float64   `json:"duration_s"`
	WarmupS   float64   `json:"warmup_s"`
	Queuelab  string    `json:"queuelab"`
	Kernel    string    `json:"kernel"`
	// Command repeats the run.
	Command []string   `json:"command"`
	Nodes   []NodeInfo `json:"nodes"`
	Links   []LinkInfo `json:"links"`
	Flows   []FlowInfo `json:"flows"`
}

// NodeInfo names a node.
type NodeInfo struct {
	Name    string `json:"name"`
	Router  bool   `json:"router"`
	Address string `json:"address"`
	Machine string `json:"machine,omitempty"`
	// Latitude and Longitude are in degrees, for a router whose place is known.
	Latitude  *float64 `json:"latitude,omitempty"`
	Longitude *float64 `json:"longitude,omitempty"`
}

// LinkInfo describes one direction of a link as the run began.
type LinkInfo struct {
	Name string `json:"name"`
	From string `json:"from"`
	To   string `json:"to"`
	// RateBps is zero for a link that is not shaped.
	RateBps float64 `json:"rate_bps"`
	DelayMs float64 `json:"delay_ms"`
	Queue   string  `json:"queue"`
	Access  bool    `json:"access"`
}

// FlowInfo describes a flow.
type FlowInfo struct {
	Name  string   `json:"name"`
	Group string   `json:"group"`
	Kind  string   `json:"kind"`
	Path  string   `json:"path"`
	Route []string `json:"route"`
}

// Samples is a stretch of a run's time series. The counts of the samples that
// are not in the warm-up add up to the summary.
type Samples struct {
	Queue  []QueueSample
	Flow   []FlowSample
	Video  []VideoSample
	Events []Event
	// Gauges are those of managers, and Numbers those that commands reported.
	Gauges, Numbers []Reading
}

// An Interval ends at Time, in lab time.
type Interval struct {
	Time, Length time.Duration
	Warmup       bool
}

// QueueSample is a row of queue.csv. Occupancies are means over the interval.
type QueueSample struct {
	Interval
	Link                         string
	Arrivals, Departures, Marks  int64
	Bytes                        int64
	Drops                        map[string]int64
	Packets, HighBytes, LowBytes float64
	DelayMeanMs, DelayMaxMs      float64
	Utilization                  float64
}

// FlowSample is a row of flow.csv. Sent, Received, Lost, Bursts and the delays
// are of the datagrams sent in the interval; Bytes is what arrived in it.
type FlowSample struct {
	Interval
	Flow                         string
	Bytes                        int64
	ThroughputBps                float64
	Sent, Received, Lost, Bursts int64
	DelayMeanMs, DelayMaxMs      float64
	RTTMs                        float64
	Cwnd                         int
	Retransmissions              int64
}

// VideoSample is a row of video.csv: one frame of one object.
type VideoSample struct {
	Time   time.Duration
	Warmup bool
	Video  string
	// Object is [Picture] for the composed whole.
	Object        string
	Frame         int
	Packets, Lost int
	Score
	Felt
}

// Felt is what a frame of the whole picture has besides its score. What does not apply is zero.
type Felt struct {
	// DelayMs runs from the capture until the frame was complete, if it ever was.
	DelayMs float64
	// FreezeS is the length of a freeze in which this frame stayed on the screen.
	FreezeS float64
	// From this capture to the next the video sent SentBps, its controller allowed
	// EstimateBps, and the narrowest link of its route could carry CapacityBps.
	SentBps, EstimateBps, CapacityBps float64
}

// Picture is the name of a video's composed whole among its objects.
const Picture = "picture"

// An Event is a row of events.csv.
type Event struct {
	Time time.Duration
	// Kind is admitted, refused, released, change, exit or stopped.
	Kind, Flow, Link, Text string
}

// Distributions is distributions.json: the delay of each flow, by its name.
type Distributions map[string]FlowDistributions

// FlowDistributions holds the points of cumulative distributions.
type FlowDistributions struct {
	Delay      []Quantile `json:"delay,omitempty"`
	QueueDelay []Quantile `json:"queue_delay,omitempty"`
	Completion []Quantile `json:"completion,omitempty"`
	RoundTrip  []Quantile `json:"round_trip,omitempty"`
}

// A Quantile says that the share P of the packets took at most Ms.
type Quantile struct {
	P  float64 `json:"p"`
	Ms float64 `json:"ms"`
}
