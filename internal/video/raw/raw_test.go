package raw

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

func TestWhatANameStates(t *testing.T) {
	for name, want := range map[string][3]float64{
		"foreman_352x288_30.yuv":               {352, 288, 30},
		"carphone_qcif.yuv":                    {176, 144, 0},
		"/cif/AKIYO.QCIF":                      {176, 144, 0},
		"foreman.cif":                          {352, 288, 0},
		"foreman_cif_300.yuv":                  {352, 288, 0},
		"BUS_352x288_7.5_orig_01.yuv":          {352, 288, 7.5},
		"city_4cif_60.yuv":                     {704, 576, 60},
		"a_sqcif.yuv":                          {128, 96, 0},
		"park_joy_1080p50.yuv":                 {1920, 1080, 50},
		"Beauty_1920x1080_120fps_420_8bit.yuv": {1920, 1080, 120},
		"news_352x288_420.yuv":                 {352, 288, 0},
		"news_352x288_8bit.yuv":                {352, 288, 0},
		"pacific.yuv":                          {},
	} {
		if in := Stated(name, plan.Input{}); !Is(name) || want != [3]float64{float64(in.Width), float64(in.Height), in.FPS} {
			t.Errorf("%s: %+v", name, in)
		}
	}
	given := plan.Input{Width: 64, Height: 48, FPS: 25}
	if in := Stated("foreman_352x288_30.yuv", given); in != given {
		t.Errorf("the name overrules the scenario: %+v", in)
	}
}

func TestRefusalsNameTheSizesThatFit(t *testing.T) {
	const qcif = 176 * 144 * 3 / 2
	for _, c := range []struct {
		name   string
		length int
		want   string
	}{
		{"good_qcif.yuv", 5 * qcif, ""},
		{"wrong_cif.yuv", 5 * qcif, "fits 176x144 (5 frames). Give its size in its name, or with input: {size: 176x144}"},
		{"bare.yuv", 8 * qcif, "176x144 (8 frames), 352x288 (2 frames)"},
		{"cut.qcif", qcif + 1, "cut short"},
		{"empty.qcif", 0, "is empty"},
		{"a_176x144_422.yuv", 4 * qcif, "says 422"},
		{"a_176x144_30_10bit.yuv", 4 * qcif, "says 10bit"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		if err := os.WriteFile(path, make([]byte, c.length), 0o600); err != nil {
			t.Fatal(err)
		}
		err := Check(path, Stated(path, plan.Input{}))
		if c.want == "" && err != nil || c.want != "" && (!badinput.Is(err) || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}
