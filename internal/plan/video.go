package plan

import "time"

// A Video is one clip, sent as one flow for each of its objects. Those flows
// share one span, and each has the asked rate and the object's DSCP.
type Video struct {
	Name string
	// File is an absolute path, or empty for the built-in clip.
	File string
	// Input is what the scenario says of a file of raw frames.
	Input Input
	Codec Codec
	// Mask is an image or video that is white on the foreground. If it is empty
	// and there are two objects, the mask comes from motion.
	Mask string
	// Width and Height are zero to keep the file's size, as far as the rate allows.
	Width, Height int
	FPS           float64
	// GOP is the number of frames from one intra frame to the next.
	GOP int
	// Deadline, if not zero, is the time after a frame's capture from which its
	// packets count as lost.
	Deadline time.Duration
	// Flows lists the foreground and then the background, or one whole stream.
	Flows []int

	// Adapt, if not empty, is the controller whose estimate the stream's rate follows.
	Adapt Adapt
	// NACK has lost packets sent again within the deadline. IntraOnRequest has
	// a damaged picture renewed before the next regular intra frame.
	NACK, IntraOnRequest bool
}

// Reacts reports whether the sender takes feedback. Such a video is one stream.
func (v *Video) Reacts() bool { return v.Adapt != "" || v.NACK || v.IntraOnRequest }

// Input describes raw frames. What is not known is zero.
type Input struct {
	Width, Height int
	FPS           float64
}

// Codec is the format of a video's streams. The empty one is MPEG-4.
type Codec string

// The codecs.
const (
	MPEG4 Codec = "mpeg4"
	H264  Codec = "h264"
)

// Adapt names the congestion controller of a video.
type Adapt string

// The controllers.
const (
	AdaptTFRC   Adapt = "tfrc"
	AdaptPrague Adapt = "prague"
	AdaptGCC    Adapt = "gcc"
)

// An Object places a flow in its video.
type Object struct {
	// Video indexes Plan.Videos.
	Video int
	// Name is "foreground", or empty for a whole stream.
	Name string
	// ByFrameType sends intra frames in the high class and the others in the low.
	ByFrameType bool
}
