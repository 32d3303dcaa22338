// Package figures is the content of a run folder. Its JSON names are a contract:
// add to them, and rename nothing. Ratios run from 0 to 1. A pointer is nil, and
// its key absent, where the figure does not apply.
package figures

// Version is the format of run folders that this build writes.
const Version = 1

// A Summary is summary.json: the run after its warm-up.
type Summary struct {
	Version   int     `json:"version"`
	Name      string  `json:"name"`
	RunID     string  `json:"run_id"`
	Runtime   string  `json:"runtime"` // docker, netns, swarm or simulate
	Seed      uint64  `json:"seed"`
	DurationS float64 `json:"duration_s"`
	WarmupS   float64 `json:"warmup_s"`
	// Stopped says why the run ended before its time.
	Stopped  string   `json:"stopped,omitempty"`
	Fidelity Fidelity `json:"fidelity"`
	Flows    []Flow   `json:"flows"`
	Groups   []Group  `json:"groups,omitempty"`
	Links    []Link   `json:"links"`
	Videos   []Video  `json:"videos,omitempty"`
	// TCPFairness is Jain's index over the goodput of all TCP flows.
	TCPFairness *float64    `json:"tcp_fairness,omitempty"`
	Admissions  []Admission `json:"admissions,omitempty"`
	Notes       []string    `json:"notes,omitempty"`
}

// Verdict says whether a run's numbers can be trusted.
type Verdict string

// The verdicts, from best to worst.
const (
	OK       Verdict = "ok"
	Degraded Verdict = "degraded"
	Invalid  Verdict = "invalid"
)

// Fidelity is the run's judgement of itself.
type Fidelity struct {
	Verdict Verdict `json:"verdict"`
	// Reasons each name a cause and a remedy.
	Reasons            []string `json:"reasons"`
	LatenessP99Us      float64  `json:"lateness_p99_us"`
	UnaccountedPackets int64    `json:"unaccounted_packets"`
	LatenessMaxUs      float64  `json:"lateness_max_us"`
	// BurstDrops estimates the drops and marks that followed from the machine's lateness.
	BurstDrops int64 `json:"burst_drops,omitempty"`
	// CPUCores is the mean number of cores that all nodes used together.
	CPUCores           float64  `json:"cpu_cores"`
	RouterRSSBytes     int64    `json:"router_rss_bytes"`
	ClockUncertaintyUs *float64 `json:"clock_uncertainty_us,omitempty"`
}

// A Group is the flows of one entry of the scenario, whose Group is its Name.
type Group struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// ThroughputBps is the bytes of all its flows over one common window. The
	// flows' own rates are over different spans, and must not be added up.
	ThroughputBps float64 `json:"throughput_bps"`
}

// Flow is one flow. Sent, Received, Lost and Loss count datagrams.
type Flow struct {
	Name          string  `json:"name"`
	Group         string  `json:"group"`
	Kind          string  `json:"kind"`
	Path          string  `json:"path"`
	ThroughputBps float64 `json:"throughput_bps"`
	// Bytes is what arrived in the measured time. It gives the flow's share of its group's throughput.
	Bytes int64 `json:"bytes,omitempty"`

	Sent      *int64   `json:"sent,omitempty"`
	Received  *int64   `json:"received,omitempty"`
	Lost      *int64   `json:"lost,omitempty"`
	Loss      *float64 `json:"loss,omitempty"`
	ByteLoss  *float64 `json:"byte_loss,omitempty"`
	SentBps   *float64 `json:"sent_bps,omitempty"`
	Shed      *int64   `json:"shed,omitempty"`
	Reordered *int64   `json:"reordered,omitempty"`
	ULP       *float64 `json:"ulp,omitempty"`
	CLP       *float64 `json:"clp,omitempty"`
	Gilbert   *Gilbert `json:"gilbert,omitempty"`
	Bursts    []Burst  `json:"bursts,omitempty"`
	JitterMs  *float64 `json:"jitter_ms,omitempty"`
	Hops      []Hop    `json:"hops,omitempty"`
	// Marked counts the packets that arrived with CE.
	Marked *int64 `json:"marked,omitempty"`

	// DelayMs is one-way, socket to socket. ModelDelayMs is the same as the
	// link models computed it, and QueueDelayMs its part spent in buffers.
	DelayMs      *Delay `json:"delay_ms,omitempty"`
	ModelDelayMs *Delay `json:"model_delay_ms,omitempty"`
	QueueDelayMs *Delay `json:"queue_delay_ms,omitempty"`

	CC              string   `json:"cc,omitempty"`
	RTTMs           *float64 `json:"rtt_ms,omitempty"`
	CwndMean        *float64 `json:"cwnd_mean,omitempty"`
	Retransmissions *int64   `json:"retransmissions,omitempty"`

	// Transfers counts the transfers that were completed, and CompletionMs is
	// their time from the first SYN to the last byte. Unfinished counts the others.
	Transfers    *int64      `json:"transfers,omitempty"`
	Unfinished   *int64      `json:"unfinished,omitempty"`
	CompletionMs *Delay      `json:"completion_ms,omitempty"`
	BySize       []SizeClass `json:"by_size,omitempty"`
	// RoundTripMs is a probe's, as ping measures it. Unanswered probes were lost in either direction.
	RoundTripMs *Delay `json:"round_trip_ms,omitempty"`
	Unanswered  *int64 `json:"unanswered,omitempty"`

	Quality *Quality `json:"quality,omitempty"`

	PSNRdB          *float64 `json:"psnr_db,omitempty"`
	ReferencePSNRdB *float64 `json:"reference_psnr_db,omitempty"`
	SSIM            *float64 `json:"ssim,omitempty"`

	// Admitted is true if at least one of the flow's requests was granted.
	Admitted   *bool `json:"admitted,omitempty"`
	ExitStatus *int  `json:"exit_status,omitempty"`
	// Numbers are what a command reported, by name.
	Numbers map[string]Number `json:"numbers,omitempty"`
}

// A SizeClass is a flow's transfers of more than OverBytes, and up to UpToBytes unless that is zero.
type SizeClass struct {
	OverBytes    int64  `json:"over_bytes"`
	UpToBytes    int64  `json:"up_to_bytes,omitempty"`
	Transfers    int64  `json:"transfers"`
	Unfinished   int64  `json:"unfinished"`
	CompletionMs *Delay `json:"completion_ms,omitempty"`
}

// Delay is a distribution in milliseconds.
type Delay struct {
	Min  float64 `json:"min"`
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P99  float64 `json:"p99"`
	Max  float64 `json:"max"`
}

// Gilbert holds the probabilities of a loss after a delivery and after a loss.
type Gilbert struct {
	P01 float64 `json:"p01"`
	P11 float64 `json:"p11"`
}

// Burst counts the runs of consecutive losses that had one length.
type Burst struct {
	Length int64 `json:"length"`
	Count  int64 `json:"count"`
}

// Hop is a flow's loss at one link alone, and on the path up to and including it.
type Hop struct {
	Link     string   `json:"link"`
	Arrivals int64    `json:"arrivals"`
	Drops    int64    `json:"drops"`
	ULP      float64  `json:"ulp"`
	CLP      float64  `json:"clp"`
	PathULP  *float64 `json:"path_ulp,omitempty"`
	PathCLP  *float64 `json:"path_clp,omitempty"`
}

// Quality is TSQ's measure: Q = min(Qd, Qt).
type Quality struct {
	Q  float64 `json:"q"`
	Qd float64 `json:"qd"`
	Qt float64 `json:"qt"`
}

// Link is one direction of a link.
type Link struct {
	Name             string           `json:"name"`
	Queue            string           `json:"queue"`
	Arrivals         int64            `json:"arrivals"`
	Departures       int64            `json:"departures"`
	Drops            map[string]int64 `json:"drops"`
	Marks            int64            `json:"marks"`
	Utilization      float64          `json:"utilization"`
	QueuePacketsMean float64          `json:"queue_packets_mean"`
	QueueDelayMeanMs float64          `json:"queue_delay_mean_ms"`
	QueueDelayMaxMs  float64          `json:"queue_delay_max_ms"`
	ThroughputBps    float64          `json:"throughput_bps"`
	Access           bool             `json:"access,omitempty"`
	// BacklogStart and BacklogEnd are the packets in the buffer at the two ends of the measured time.
	BacklogStart int64 `json:"backlog_start,omitempty"`
	BacklogEnd   int64 `json:"backlog_end,omitempty"`
}

// Video is the whole picture of one video, composed from its objects.
type Video struct {
	Name   string  `json:"name"`
	Width  int     `json:"width"`
	Height int     `json:"height"`
	FPS    float64 `json:"fps"`
	Frames int     `json:"frames"`
	// StartS is the lab time of the first frame of the Received file.
	StartS float64 `json:"start_s"`
	Score
	// FreezeS is the time for which the picture stood still, in so many Freezes.
	FreezeS        *float64 `json:"freeze_s,omitempty"`
	Freezes        *int     `json:"freezes,omitempty"`
	LongestFreezeS *float64 `json:"longest_freeze_s,omitempty"`
	// FrameDelayMs runs from the capture of a frame to the arrival of its last packet.
	FrameDelayMs *Delay `json:"frame_delay_ms,omitempty"`
	// IncompleteFrames lacked a packet when they were shown. SkippedFrames were never sent.
	IncompleteFrames *int `json:"incomplete_frames,omitempty"`
	SkippedFrames    *int `json:"skipped_frames,omitempty"`
	// PaddingBps is what an adaptive sender spent on trying higher rates.
	PaddingBps *float64 `json:"padding_bps,omitempty"`
	// RepairedPackets arrived in time as retransmissions, all of which took RetransmittedBps.
	RepairedPackets  *int     `json:"repaired_packets,omitempty"`
	RetransmittedBps *float64 `json:"retransmitted_bps,omitempty"`
	// RequestedIntraFrames took RequestedIntraBps more than the predicted frames that they replaced.
	RequestedIntraFrames *int     `json:"requested_intra_frames,omitempty"`
	RequestedIntraBps    *float64 `json:"requested_intra_bps,omitempty"`
	// Source, which holds one loop, and Received are playable files, relative to the run folder.
	Source   string `json:"source,omitempty"`
	Received string `json:"received,omitempty"`
}

// Score is picture quality in luma, beside that of the loss-free stream.
type Score struct {
	PSNRdB          float64 `json:"psnr_db"`
	ReferencePSNRdB float64 `json:"reference_psnr_db"`
	SSIM            float64 `json:"ssim"`
	ReferenceSSIM   float64 `json:"reference_ssim"`
}

// An Admission is the answer to one request for a service.
type Admission struct {
	TimeS    float64 `json:"time_s"`
	Flow     string  `json:"flow"`
	Service  string  `json:"service"`
	Admitted bool    `json:"admitted"`
	// Link refused the flow, or has the least left of the links that admitted it.
	Link    string  `json:"link"`
	Broker  string  `json:"broker,omitempty"`
	Reason  string  `json:"reason"`
	RateBps float64 `json:"rate_bps"`
}
