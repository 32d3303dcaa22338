package quality

import (
	"bytes"
	"math"
	"testing"

	"github.com/queuelab/queuelab/internal/video/picture"
)

func TestEachObjectIsMeasuredOverItsOwnPixels(t *testing.T) {
	f := picture.Format{Width: 34, Height: 32}
	mask := bytes.Repeat([]byte{picture.Background}, f.Pixels())
	picture.Fill(mask, f.Width, 0, 0, 13, 32, picture.Foreground)
	source := bytes.Repeat([]byte{100}, f.Pixels())
	frame := bytes.Clone(source)
	picture.Fill(frame, f.Width, 0, 0, 13, 32, 110)
	m := NewMeter(f)
	m.SetMask(mask)
	parts := m.Measure(source, frame)

	for name, c := range map[string]struct{ got, want float64 }{
		"foreground PSNR": {parts[picture.Foreground].PSNR(), 20 * math.Log10(25.5)},
		"foreground SSIM": {parts[picture.Foreground].SSIM(), 2.0 * 100 * 110 / (100*100 + 110*110)},
		"background PSNR": {parts[picture.Background].PSNR(), MaxPSNR},
		"background SSIM": {parts[picture.Background].SSIM(), 1},
		"whole PSNR":      {parts.Whole().PSNR(), 20*math.Log10(25.5) + 10*math.Log10(34.0/13)},
		"windows":         {float64(parts.Whole().Windows), 7 * 7},
		"mixed windows":   {float64(parts[picture.Mixed].Windows), 2 * 7},
	} {
		if math.Abs(c.got-c.want) > 1e-6 {
			t.Errorf("%s is %g, want %g", name, c.got, c.want)
		}
	}
}

func TestWhiteOverflowsNoSum(t *testing.T) {
	f := picture.Format{Width: 16, Height: 16}
	m := NewMeter(f)
	m.SetMask(make([]byte, f.Pixels()))
	white := bytes.Repeat([]byte{255}, f.Pixels())
	if same := m.Measure(white, white).Whole(); same.Squares != 0 || same.SSIM() != 1 {
		t.Errorf("%+v", same)
	}
	if black := m.Measure(white, make([]byte, f.Pixels())).Whole(); black.PSNR() != 0 {
		t.Errorf("%+v", black)
	}
}
