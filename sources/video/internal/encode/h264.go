package encode

import (
	"context"
	"fmt"

	"github.com/queuelab/queuelab/internal/video/h264"
	"github.com/queuelab/queuelab/internal/video/media"
)

// burstSeconds is the encoder's buffer: about the longest that a frame takes on a link of the stream's rate.
const burstSeconds = 0.15

// avc is H.264 as a call has it: a steady rate, no frame that waits for a later
// one, and slices that fit a packet.
type avc struct{}

func (avc) Names() (format, encoder string) { return "H.264", "libx264" }

func (avc) Parse(data []byte) (media.Coded, error) { return h264.Parse(data) }

// Encode asks x264 for the rate that the packets' headers leave, and for less if it gives too much.
// At a low rate x264 would ruin an intra frame to fit its buffer, and the whole
// period with it. So the quantiser is capped, and the cap rises only if the rate needs it.
func (c avc) Encode(ctx context.Context, j Job) ([]byte, error) {
	const margin = 0.98
	caps := []int{42, 46, 51, 69, 69, 69}
	fps := j.Loop.FPS
	packets := j.Rate/8/float64(j.Payload) + fps
	// The buffer starts full, and the loop may spend it.
	burst := max(burstSeconds, 2/fps)
	target := margin * (j.Rate - 8*packets*float64(j.overhead())) / (1 + burst*fps/float64(j.Loop.Frames)/2)
	for n := 0; ; n++ {
		kbit := max(1, int(target/1000))
		data, rate, err := j.try(ctx, c, []string{
			"-c:v", "libx264", "-threads", "1", "-preset", "veryfast", "-tune", "psnr,zerolatency", "-profile:v", "baseline",
			"-b:v", fmt.Sprint(1000 * kbit), "-x264-params",
			// Stitchable streams share their picture parameters, so that any rung can follow any other.
			fmt.Sprintf("vbv-maxrate=%d:vbv-bufsize=%d:keyint=%d:scenecut=0:ref=1:slice-max-size=%d:qpmax=%d:stitchable=1",
				kbit, max(1, int(burst*float64(kbit))), j.GOP, j.Payload, caps[n]),
			"-f", "h264",
		})
		switch last := n == len(caps)-1; {
		case err != nil, rate <= j.Rate, last && rate <= j.Rate*(1+Tolerance):
			return data, err
		case last:
			return nil, &TooLowError{Object: j.Object, Needs: rate}
		}
		if caps[n+1] > caps[n] {
			target *= margin
		} else {
			target *= margin * margin * j.Rate / rate
		}
	}
}
