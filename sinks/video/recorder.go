// Package video decodes what arrived of a video, scores it against its source, and saves it.
package video

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path"
	"path/filepath"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sinks/video/internal/spool"
	srcvideo "github.com/queuelab/queuelab/sources/video"
)

// A Recorder follows one video through a run. It is not safe for concurrent use.
type Recorder struct {
	plan   *plan.Plan
	video  plan.Video
	clip   *srcvideo.Clip
	source picture.Loop
	// route has the timeline of each link that the video crosses, by the link's index.
	route   map[int]*plan.Timeline
	objects []*object
	// folder is relative to runDir, with slashes.
	runDir, folder string
}

// NewRecorder makes the video's folder in runDir, with an SDP file for each
// object. The clip must stay open until Score has returned.
func NewRecorder(p *plan.Plan, video int, clip *srcvideo.Clip, runDir string) (*Recorder, error) {
	var videoNames, objectNames []string
	for _, v := range p.Videos {
		videoNames = append(videoNames, v.Name)
	}
	r := &Recorder{plan: p, video: p.Videos[video], clip: clip, source: clip.Source, runDir: runDir, folder: path.Join("video", text.FileName(videoNames, video))}
	r.route = map[int]*plan.Timeline{}
	for _, link := range p.Flows[r.video.Flows[0]].Route {
		r.route[link] = p.Links[link].Timeline()
	}
	if err := folder.Mkdir(runDir, filepath.FromSlash(r.folder)); err != nil {
		return nil, err
	}
	for i, index := range r.video.Flows {
		flow := p.Flows[index]
		o := &object{
			flow: index, name: flow.Object.Name, coded: clip.Coded[i], stream: clip.Streams[i],
			format: clip.Source.Format, loopFrames: clip.Source.Frames, deadline: r.video.Deadline,
		}
		if len(flow.Spans) > 0 {
			o.start = flow.Spans[0].Start
		}
		if o.name == "" {
			o.name = "stream"
		}
		objectNames = append(objectNames, o.name)
		sdp := o.coded.Describe().SDP(flow.Name, plan.Addr(flow.Src), netip.AddrPortFrom(plan.Addr(flow.Dst), p.SinkPort(index)))
		err := os.WriteFile(r.path(text.FileName(objectNames, i)+".sdp"), []byte(sdp), 0o644)
		if err == nil {
			o.spool, err = spool.New(r.path(""))
		}
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		r.objects = append(r.objects, o)
	}
	return r, nil
}

// Add takes the video's packets from a report of any host, and the changes to its links from that of any router.
func (r *Recorder) Add(rep *telemetry.Report) error {
	for i := range rep.Links {
		for _, change := range rep.Links[i].Changes {
			if link := r.route[rep.Links[i].Link]; link != nil {
				link.Add(change)
			}
		}
	}
	for _, o := range r.objects {
		for _, sent := range rep.Sent {
			if int(sent.Flow) == o.flow {
				o.sent = max(o.sent, sent.Seq+1)
				o.tally(&o.sentBytes, sent)
			}
		}
		for _, v := range rep.Videos {
			if v.Flow == o.flow {
				o.decided = append(o.decided, v.Frames...)
				for _, resent := range v.Resent {
					o.tally(&o.resentBytes, resent)
				}
				for _, padding := range v.Padding {
					o.tally(&o.paddingBytes, padding)
				}
			}
		}
		for _, source := range rep.Sources {
			if source.Flow == o.flow {
				o.withheld += source.Shed + source.Missed
			}
		}
		for _, received := range rep.Received {
			if int(received.Flow) != o.flow || r.source.Data == nil {
				continue
			}
			if err := o.receive(received); err != nil {
				return fmt.Errorf("video %q: keeping a packet: %w", r.video.Name, err)
			}
		}
	}
	return nil
}

// Close drops the received packets. Score does so too, and closing twice is harmless.
func (r *Recorder) Close() error {
	var err error
	for _, o := range r.objects {
		err = errors.Join(err, o.spool.Close())
	}
	r.objects = nil
	return err
}

func (r *Recorder) path(name string) string {
	return filepath.Join(r.runDir, filepath.FromSlash(r.folder), name)
}
