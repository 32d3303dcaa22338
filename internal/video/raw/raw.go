// Package raw knows the files of bare 8-bit 4:2:0 frames in which test
// sequences are kept. They have no header, so their name or the user must say what they hold.
package raw

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

// DefaultFPS is the rate of the classic test sequences.
const DefaultFPS = 30

type size struct {
	// name is empty for a size that only numbers name.
	name          string
	width, height int
}

func commonSizes() []size {
	return []size{
		{"sqcif", 128, 96}, {"qcif", 176, 144}, {"qvga", 320, 240}, {"sif", 352, 240}, {"cif", 352, 288}, {"", 416, 240},
		{"360p", 640, 360}, {"vga", 640, 480}, {"4cif", 704, 576}, {"", 720, 480}, {"", 720, 576}, {"", 832, 480},
		{"720p", 1280, 720}, {"1080p", 1920, 1080}, {"2160p", 3840, 2160},
	}
}

var (
	// A rate follows a size, as in 352x288_30 and 720p50, or has its unit.
	statedSize = regexp.MustCompile(`(\d{2,4})x(\d{2,4})`)
	statedRate = regexp.MustCompile(`(?:\dx\d+[_@p-]|cif[_@-]|(?:360|720|1080|2160)p[_@-]?)(\d{1,3}(?:\.\d+)?)(?:[_.-]|$)`)
	rateInUnit = regexp.MustCompile(`(\d{1,3}(?:\.\d+)?)_?(?:fps|hz)`)
	namedSize  = regexp.MustCompile(`(?:^|[^a-z0-9])(sqcif|4cif|qvga|vga|sif|cif|360p|720p|1080p|2160p)(?:[^a-z]|$)|(qcif)`)
	// otherLayout finds the names of chroma formats and depths that are not read.
	otherLayout = regexp.MustCompile(`(?:^|[_.-])(?:yuv|p|i)?(4[24][24]p?|(?:10|12|16)-?bits?|420p1[026](?:le)?|nv12|nv21|uyvy|yuyv|yuy2)(?:[_.-]|$)`)
)

// Is reports whether a file's name ends as those of raw video do.
func Is(path string) bool {
	return slices.Contains([]string{".yuv", ".i420", ".qcif", ".cif", ".4cif", ".sif"}, strings.ToLower(filepath.Ext(path)))
}

// Stated completes what is given with what a file's name states. What neither tells stays zero.
func Stated(path string, given plan.Input) plan.Input {
	name := strings.ToLower(filepath.Base(path))
	if m := statedSize.FindStringSubmatch(name); given.Width == 0 && m != nil {
		given.Width, _ = strconv.Atoi(m[1])
		given.Height, _ = strconv.Atoi(m[2])
	}
	if m := namedSize.FindStringSubmatch(name); given.Width == 0 && m != nil {
		sizes := commonSizes()
		s := sizes[slices.IndexFunc(sizes, func(s size) bool { return s.name == m[1]+m[2] })]
		given.Width, given.Height = s.width, s.height
	}
	for _, pattern := range []*regexp.Regexp{rateInUnit, statedRate} {
		if m := pattern.FindStringSubmatch(name); given.FPS == 0 && m != nil {
			// Larger numbers count frames, or name the chroma format.
			if fps, _ := strconv.ParseFloat(m[1], 64); fps >= 1 && fps <= 120 {
				given.FPS = fps
			}
		}
	}
	return given
}

// Check refuses, as bad input, a file that cannot be whole frames of the input's size.
func Check(path string, in plan.Input) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	length := info.Size()
	if m := otherLayout.FindStringSubmatch(strings.ToLower(filepath.Base(path))); m != nil {
		return badinput.Errorf("the name of %q says %s, and raw video is read as planar 8-bit 4:2:0: convert it to a .y4m file with ffmpeg, or rename it if the name is wrong", path, m[1])
	}
	switch {
	case length == 0:
		return badinput.Errorf("%q is empty: give a file with at least one frame", path)
	case in.Width == 0 || in.Height == 0:
		return badinput.Errorf("%q is raw video, and its name does not state its size: %s", path, remedy(length))
	case length%frameBytes(in.Width, in.Height) != 0:
		return badinput.Errorf("%q has %d bytes, which is not a whole number of frames of %dx%d, at %d bytes each: %s",
			path, length, in.Width, in.Height, frameBytes(in.Width, in.Height), remedy(length))
	}
	return nil
}

func frameBytes(width, height int) int64 {
	return int64(width)*int64(height) + 2*int64((width+1)/2)*int64((height+1)/2)
}

func remedy(length int64) string {
	example := "WIDTHxHEIGHT"
	var fitting []string
	for _, s := range commonSizes() {
		if frame := frameBytes(s.width, s.height); length%frame == 0 {
			example = fmt.Sprintf("%dx%d", s.width, s.height)
			fitting = append(fitting, fmt.Sprintf("%s (%d frames)", example, length/frame))
		}
	}
	how := fmt.Sprintf("Give its size in its name, or with input: {size: %s}", example)
	if len(fitting) == 0 {
		return "no common size fits its length, so it may be cut short, or not 8-bit 4:2:0. " + how
	}
	return "its length fits " + strings.Join(fitting, ", ") + ". " + how
}
