// Generate writes the embedded encodings of the built-in clip, at the SPRED
// paper's rates and MTU. It runs in the folder of package video.
package main

import (
	"context"
	"log"
	"os"
	"path/filepath"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
	"github.com/queuelab/queuelab/sources/video/internal/footage"
	"github.com/queuelab/queuelab/sources/video/internal/scene"
)

const mtu = 576

type object struct {
	name string
	rate float64
}

func main() {
	for _, objects := range [][]object{{{"foreground", 13200}, {"background", 6800}}, {{"whole", 20000}}} {
		if err := generate(context.Background(), objects); err != nil {
			log.Fatal(err)
		}
	}
}

func generate(ctx context.Context, objects []object) error {
	file, err := footage.TempFile()
	if err != nil {
		return err
	}
	defer file.Close()
	v := plan.Video{FPS: scene.FPS, GOP: scene.Frames, Flows: make([]int, len(objects))}
	loop, _, err := footage.Load(ctx, v, picture.Format{Width: scene.Width, Height: scene.Height, FPS: v.FPS}, file)
	if err != nil {
		return err
	}
	for i, o := range objects {
		channel := encode.Channel{Rate: o.rate, Payload: mtu - encode.Reserve}
		data, err := encode.For(plan.MPEG4).Encode(ctx, encode.Job{Loop: loop, Object: i, GOP: v.GOP, Channel: channel})
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join("embedded", o.name+".m4v"), data, 0o644); err != nil {
			return err
		}
	}
	return nil
}
