package docker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types/container"
	imagetypes "github.com/docker/docker/api/types/image"
	"github.com/docker/docker/api/types/volume"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// startingTime is longer than any run takes from loading its image, or from
// creating a container, to running it.
const startingTime = 10 * time.Minute

// Clean removes the containers of labs whose owner is gone, and the unused node
// images of other builds. It returns a line for each thing removed.
func (e *Engine) Clean(ctx context.Context) ([]string, error) { return e.clean(ctx, time.Now()) }

// clean looks only at what also has the labels in scope.
func (e *Engine) clean(ctx context.Context, now time.Time, scope ...string) (removed []string, err error) {
	containers, err := e.list(ctx, append([]string{LabelRun, LabelLab, labelOwner}, scope...)...)
	if err != nil {
		return nil, err
	}
	labs := map[string][]container.Summary{}
	for _, c := range containers {
		labs[c.Labels[LabelLab]] = append(labs[c.Labels[LabelLab]], c)
	}
	for lab, members := range labs {
		if slices.ContainsFunc(members, func(c container.Summary) bool { return !abandoned(c, now) }) {
			continue
		}
		if _, failed := e.Sweep(ctx, lab); failed != nil {
			err = errors.Join(err, failed)
			continue
		}
		removed = append(removed, fmt.Sprintf("the containers of run %q (%d)", members[0].Labels[LabelRun], len(members)))
	}
	slices.Sort(removed)
	images, failed := e.cleanImages(ctx, now, scope)
	volumes, refused := e.cleanVolumes(ctx, scope)
	return slices.Concat(removed, images, volumes), errors.Join(err, failed, refused)
}

func abandoned(c container.Summary, now time.Time) bool {
	idle := c.State == container.StateCreated || c.State == container.StateExited || c.State == container.StateDead
	return Abandoned(c.Labels, idle, now.Sub(time.Unix(c.Created, 0)))
}

// Abandoned reports whether the owner of something with a lab's labels is gone.
func Abandoned(labels map[string]string, idle bool, age time.Duration) bool {
	var owner proc.ID
	if json.Unmarshal([]byte(labels[labelOwner]), &owner) != nil {
		return false
	}
	if state := owner.State(); state != proc.Unknown {
		return state == proc.Gone
	}
	// The owner is on another machine, or was here before a reboot. A living one
	// leaves nothing idle for long.
	return idle && age > startingTime
}

// VolumeName names the volume in which a swarm's machine keeps an image's files
// for hosts that have an image of their own.
func VolumeName(im *nodeimage.Image) string { return strings.Replace(im.Tag, ":", "-", 1) }

// cleanVolumes removes the volumes of [VolumeName] that no container uses.
func (e *Engine) cleanVolumes(ctx context.Context, scope []string) (removed []string, err error) {
	list, err := e.api.VolumeList(ctx, volume.ListOptions{Filters: withLabels(append([]string{nodeimage.Label}, scope...)...)})
	for _, v := range list.Volumes {
		if failed := e.api.VolumeRemove(ctx, v.Name, false); failed == nil {
			removed = append(removed, "the volume "+v.Name)
		} else if !errdefs.IsConflict(failed) && !errdefs.IsNotFound(failed) {
			err = errors.Join(err, failed)
		}
	}
	return removed, err
}

func (e *Engine) cleanImages(ctx context.Context, now time.Time, scope []string) (removed []string, err error) {
	own, err := nodeimage.Own()
	if err != nil {
		return nil, err
	}
	images, err := e.api.ImageList(ctx, imagetypes.ListOptions{Filters: withLabels(append([]string{nodeimage.Label}, scope...)...)})
	if err != nil {
		return nil, err
	}
	for _, im := range images {
		// An image that a user has tagged, or built on ours, is the user's.
		if len(im.RepoTags) != 1 || !strings.HasPrefix(im.RepoTags[0], nodeimage.Repository+":") || im.RepoTags[0] == own.Tag {
			continue
		}
		details, failed := e.api.ImageInspect(ctx, im.ID)
		if failed == nil {
			if now.Sub(details.Metadata.LastTagTime) < startingTime {
				continue
			}
			// Without force, the engine refuses while a container uses the image.
			_, failed = e.api.ImageRemove(ctx, im.ID, imagetypes.RemoveOptions{})
		}
		if failed == nil {
			removed = append(removed, "the image "+im.RepoTags[0])
		} else if !errdefs.IsConflict(failed) && !errdefs.IsNotFound(failed) {
			err = errors.Join(err, failed)
		}
	}
	return removed, err
}
