package resolve

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/video/raw"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

func (r *resolver) describeVideo(g *group) (err error) {
	n := g.node
	if g.video.File, err = file(n, "file"); err != nil {
		return err
	}
	if g.video.Input, err = videoInput(n); err != nil {
		return err
	}
	g.video.Codec = plan.Codec(n.Text("codec"))
	readFeedback(n, &g.video)
	videoDefaults(n, &g.video)
	g.video.FPS, g.video.GOP, g.video.Deadline = n.Float("fps"), n.Int("gop"), n.Duration("deadline")
	if g.video.Mask, err = file(n, "mask"); err != nil {
		return err
	}
	if n.Has("size") {
		if g.video.Width, g.video.Height, err = grammar.Picture(n.Text("size")); err != nil {
			return err
		}
	}
	if err := checkFeedback(n, &g.video); err != nil {
		return err
	}
	if n.Has("rate") {
		if n.Has("mask") {
			return n.Get("mask").Errorf("a mask divides a video into objects, and rate makes it one stream: remove one of them")
		}
		if err := r.addStream(g, n, ""); err != nil {
			return err
		}
		if f := &g.parts[0].Flow; g.video.Adapt == plan.AdaptPrague && !n.Has("ecn") {
			f.ECN, f.L4S = true, true
		}
		return nil
	}
	if !n.Has("objects") {
		n.Put("objects", paperObjects(n))
	}
	objects := n.List("objects")
	if objects[0].Text("name") == objects[1].Text("name") {
		return objects[1].Get("name").Errorf("both objects are named %s: name one foreground and the other background", objects[1].Text("name"))
	}
	if objects[0].Text("name") != "foreground" {
		slices.Reverse(objects)
	}
	for _, object := range objects {
		if err := r.addStream(g, inherit(object, n), object.Text("name")); err != nil {
			return err
		}
	}
	return nil
}

func videoInput(video *doc.Node) (in plan.Input, err error) {
	n := video.Get("input")
	if n == nil {
		return in, nil
	}
	if !video.Has("file") {
		return in, n.Errorf("input describes a file of raw video, and this video has none: give file, or remove input")
	}
	if in.FPS = n.Float("fps"); n.Has("size") {
		in.Width, in.Height, err = grammar.Picture(n.Text("size"))
	}
	return in, err
}

func readFeedback(n *doc.Node, v *plan.Video) {
	if adapt := n.Text("adapt"); adapt != "none" {
		v.Adapt = plan.Adapt(adapt)
	}
	if n.Has("repair") {
		for _, repair := range grammar.Items(n.Get("repair")) {
			v.NACK, v.IntraOnRequest = v.NACK || repair.Value == "nack", v.IntraOnRequest || repair.Value == "intra"
		}
	}
}

// checkFeedback refuses what does not go with a sender that takes feedback.
func checkFeedback(n *doc.Node, v *plan.Video) error {
	key := "repair"
	if v.Adapt != "" {
		key = "adapt"
	}
	switch {
	case !v.Reacts():
		return nil
	case !n.Has("rate"):
		return n.Get(key).Errorf("%s needs a video of one stream: give it a rate, in place of objects", key)
	case n.Has("shaper"):
		return n.Get("shaper").Errorf("a video with %s paces itself, and takes no shaper: remove one of them", key)
	case v.NACK && v.Deadline == 0:
		return n.Get("deadline").Errorf("repair: nack needs a deadline, within which it repairs: write one such as 400ms")
	case v.Adapt == plan.AdaptPrague && n.Text("ecn") == "true":
		return n.Get("ecn").Errorf("adapt: prague answers marks in the way of L4S, and ecn: true asks for classic ones: remove ecn, or choose adapt: tfrc")
	}
	return nil
}

// videoDefaults are those of the papers for MPEG-4, and those of a call for H.264.
func videoDefaults(n *doc.Node, v *plan.Video) {
	const callRate, callDeadline = 1e6, 400 * time.Millisecond
	if v.NACK {
		n.Default("deadline", units.FormatDuration(callDeadline), float64(callDeadline))
	}
	fps, gop := 10.0, 100.0
	if v.Codec == plan.H264 {
		in := v.Input
		if raw.Is(v.File) {
			in = raw.Stated(v.File, in)
		}
		fps = cmp.Or(in.FPS, 30)
		if !n.Has("objects") && !n.Has("mask") {
			n.Default("rate", units.FormatRate(callRate), callRate)
		}
	}
	n.Default("fps", units.FormatNumber(fps), fps)
	if v.Codec == plan.H264 || v.Adapt != "" {
		gop = math.Round(n.Float("fps"))
	}
	n.Default("gop", units.FormatNumber(gop), gop)
}

func (r *resolver) addStream(g *group, n *doc.Node, object string) error {
	return r.addPart(g, plan.Flow{
		Kind:      plan.KindVideo,
		Datagrams: plan.Datagrams{Rate: n.Float("rate"), Size: r.plan.MTU},
		Object:    plan.Object{Name: object, ByFrameType: n.Text("marking") == "frame-type"},
	}, n)
}

// paperObjects returns the two objects of Hou et al.'s Table 1, with their
// classes unless the video has a mark of its own.
func paperObjects(video *doc.Node) *doc.Node {
	list := &doc.Node{Kind: doc.List, Pos: video.Pos.Implied()}
	for _, o := range []struct {
		name, class string
		rate        float64
	}{{"foreground", "high", 13200}, {"background", "low", 6800}} {
		object := doc.NewMap(list.Pos)
		object.Default("name", o.name, 0)
		object.Default("rate", units.FormatRate(o.rate), o.rate)
		if !marked(video) {
			object.Default("class", o.class, 0)
		}
		list.Items = append(list.Items, object)
	}
	return list
}

// inherit returns an object's keys over those of its video. An object's own
// mark displaces the video's, whichever key gives it.
func inherit(object, video *doc.Node) *doc.Node {
	merged := doc.NewMap(object.Pos)
	for _, e := range video.Entries {
		if !marked(object) || !slices.Contains(grammar.MarkKeys(), e.Key) {
			merged.Put(e.Key, e.Node)
		}
	}
	for _, e := range object.Entries {
		merged.Put(e.Key, e.Node)
	}
	return merged
}
