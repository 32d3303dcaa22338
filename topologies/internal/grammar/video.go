package grammar

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

func videoFields() []field {
	part := object{what: "a video object", example: "{name: foreground, rate: 13.2kbit, class: high}", exclusive: [][]string{MarkKeys()},
		fields: slices.Concat([]field{
			{"name", oneOf("foreground", "background"), required, "foreground or background"},
			{"rate", rate(), required, "the rate of the object, headers included"},
		}, markFields("frame-type", "alternate", "none"), serviceFields(), []field{shaperField()})}
	input := object{what: "the input of a raw video", example: "{size: 352x288, fps: 30}", fields: []field{
		{"size", picture(), "", "the size of the file's frames; by default what its name states"},
		{"fps", number(1, 240), "", "the file's frames a second; by default what its name states, or 30"},
	}}
	return []field{
		{"file", text{}, "", "any file that ffmpeg reads, or raw video; by default a built-in clip"},
		{"input", input, "", "what a file of raw 8-bit 4:2:0 frames holds"},
		{"mask", text{}, "", "an image or video that is white on the foreground; by default the mask comes from motion"},
		{"codec", oneOf(string(plan.MPEG4), string(plan.H264)), "", "the format of the stream; by default mpeg4"},
		{"size", picture(), "", "the size of the picture, such as 176x144"},
		{"fps", number(1, 240), "", "frames a second; by default 10, or 30 for h264"},
		{"gop", integer(1, 600), "", "the number of frames from one intra frame to the next; by default 100, or one second's for h264 and adapt"},
		{"deadline", duration(0, time.Hour), "", "the time after capture from which a packet counts as lost; with repair: nack, by default 400ms"},
		{"rate", rate(), "", "the rate of one whole stream, in place of objects; with adapt, the most"},
		{"adapt", oneOf(string(plan.AdaptTFRC), string(plan.AdaptPrague), string(plan.AdaptGCC), "none"), "", "the congestion controller whose estimate the stream's rate follows"},
		{"repair", either{oneOf("nack", "intra", "none"), list{oneOf("nack", "intra"), "[nack, intra]", 0, 2}}, "",
			"nack sends lost packets again within the deadline, and intra renews a damaged picture on request"},
		{"objects", list{part, "[{name: foreground, rate: 13.2kbit}, {name: background, rate: 6.8kbit}]", 2, 2}, "", "the foreground and the background"},
	}
}
