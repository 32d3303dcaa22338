// Package video encodes a scenario's video as MPEG-4 or H.264, ready to be sent as RTP.
package video

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/mpeg4"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sources/video/internal/cache"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
	"github.com/queuelab/queuelab/sources/video/internal/footage"
)

const (
	// minPayload holds the stream headers, which must not be split.
	minPayload = 64
	// notableStuffing is the share of an object's rate from which the user is told of it.
	notableStuffing = 0.1
	// maxLoopBytes bounds an object's packets, which its source holds in memory.
	maxLoopBytes = 128 << 20
)

// A Clip is one loop of an encoded video.
type Clip struct {
	// Streams has one stream for each of the video's flows, in their order.
	Streams []media.Stream
	// Notes tell the user where the video departs from what was asked.
	Notes []string

	// Coded and Source are for the receiver: what each stream carries, and
	// the pictures that were encoded. Source has no Data if there is no ffmpeg.
	Coded  []media.Coded
	Source picture.Loop
	// Objects repeats Coded if the codec is MPEG-4.
	Objects []*mpeg4.Stream

	file *os.File
	key  string
}

// Derived returns bytes that depend on nothing but the clip and the name. It
// calls derive only if the cache lacks them.
func (c *Clip) Derived(name string, derive func() ([]byte, error)) ([]byte, error) {
	key := c.key + "." + name
	if data := cache.Recall(key); data != nil {
		return data, nil
	}
	data, err := derive()
	if err == nil {
		cache.Keep(key, data)
	}
	return data, err
}

// Close releases the source pictures. Streams stay valid, but scoring must be over.
func (c *Clip) Close() error {
	if c.file == nil {
		return nil
	}
	file := c.file
	c.file = nil
	return file.Close()
}

// Prepare encodes one of the plan's videos, or finds it in the user's cache.
// A file that cannot be read, or a rate that cannot be met, is bad input.
func Prepare(ctx context.Context, p *plan.Plan, video int) (*Clip, error) {
	r := request{Video: p.Videos[video], codec: encode.For(p.Videos[video].Codec)}
	for _, i := range r.Flows {
		flow := p.Flows[i]
		size := p.MTU
		if flow.Datagrams.Size > 0 {
			// Size counts real headers, which are smaller than the MTU's reserve.
			size = min(size, flow.Datagrams.Size-encode.Overhead+encode.Reserve)
		}
		r.flows = append(r.flows, flow)
		c := encode.Channel{Rate: flow.Datagrams.Rate, Payload: size - encode.Reserve}
		if r.Adapt == plan.AdaptGCC {
			c.Extension = media.ExtensionBytes
		}
		r.channels = append(r.channels, c)
	}
	clip, err := r.prepare(ctx)
	if err != nil {
		return nil, fmt.Errorf("video %q: %w", r.Name, err)
	}
	for i, note := range clip.Notes {
		clip.Notes[i] = fmt.Sprintf("video %q: %s", r.Name, note)
	}
	return clip, nil
}

// A request is a video with the flow and the channel of each object.
type request struct {
	plan.Video
	flows    []plan.Flow
	channels []encode.Channel
	codec    encode.Codec
}

func (r request) prepare(ctx context.Context) (*Clip, error) {
	for i, c := range r.channels {
		if c.Payload < minPayload {
			return nil, badinput.Errorf("a payload of %d bytes cannot hold the stream headers: use an MTU of %d or more", c.Payload, minPayload+encode.Reserve)
		}
		if headers := encode.Overhead * 8 * r.FPS; c.Rate <= headers {
			return nil, badinput.Errorf("%s has %s, but at %g frames a second packet headers alone take %s: raise its rate or lower fps",
				r.objectName(i), kbit(c.Rate), r.FPS, kbit(headers))
		}
	}
	clip := new(Clip)
	var entry *cache.Entry
	var err error
	if encoder := ffmpeg.Identity(); encoder == "" {
		entry, err = r.embedded()
	} else if clip.key, err = r.key(encoder); err == nil {
		entry, clip.file, err = r.cached(ctx, clip.key)
	}
	if err == nil {
		err = r.packetize(clip, entry)
	}
	if err != nil {
		return nil, errors.Join(err, clip.Close())
	}
	return clip, nil
}

func (r request) packetize(clip *Clip, e *cache.Entry) error {
	clip.Source, clip.Notes = e.Loop, e.Notes
	// The sender may use half of a playout deadline, and leaves the rest to the network.
	maxHold := (r.Deadline + 1) / 2
	seconds := float64(e.Loop.Frames) / r.FPS
	format, _ := r.codec.Names()
	for i, c := range r.channels {
		object, err := r.codec.Parse(e.Encodings[i].Data)
		if err != nil {
			return err
		}
		flow, copies := r.flows[i], 0.0
		for _, encoding := range e.Encodings {
			if encoding.Object == i {
				copies += encoding.Rate / c.Rate
			}
		}
		if most := maxLoopBytes * 8 / seconds / copies; c.Rate > most {
			return badinput.Errorf("%s has too high a rate for its loop of %.4g s to be held in memory: keep it to %d Mbit/s, or use a udp flow for load",
				r.objectName(i), seconds, int(most/1e6))
		}
		if needs := c.Needs(object, r.FPS); needs < c.Rate*(1-notableStuffing) {
			clip.Notes = append(clip.Notes, fmt.Sprintf("%s takes %s of its %s, and the rest is %s stuffing", r.objectName(i), kbit(needs), kbit(c.Rate), format))
		}
		marking := encode.Marking{DSCP: flow.DSCP, ByFrameType: flow.Object.ByFrameType}
		clip.Coded = append(clip.Coded, object)
		if s, ok := object.(*mpeg4.Stream); ok {
			clip.Objects = append(clip.Objects, s)
		}
		clip.Streams = append(clip.Streams, c.Packetize(object, e.Loop.Format, marking, maxHold))
		if r.Reacts() {
			if clip.Streams[i].Ladder, err = r.ladder(e, marking); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r request) cached(ctx context.Context, key string) (*cache.Entry, *os.File, error) {
	if entry, file := cache.Get(key); entry != nil {
		return entry, file, nil
	}
	file, err := footage.TempFile()
	if err != nil {
		return nil, nil, err
	}
	entry, err := r.encode(ctx, file)
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	cache.Put(key, *entry)
	return entry, file, nil
}

func (r request) objectName(i int) string {
	if name := r.flows[i].Object.Name; name != "" {
		return fmt.Sprintf("object %q", name)
	}
	return "the stream"
}

// kbit rounds up, so that a rate which is named as a remedy is enough.
func kbit(rate float64) string { return fmt.Sprintf("%.1f kbit/s", math.Ceil(rate/100)/10) }
