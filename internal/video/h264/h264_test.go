package h264

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/testkit/videotest"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
)

const frameSize = 100 * 60 * 3 / 2

// encoded is 20 frames of 100x60, in slices of up to 300 bytes.
func encoded(t *testing.T) ([]byte, *Stream) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	var out bytes.Buffer
	args := "-f lavfi -i testsrc2=s=100x60:r=10:d=2 -c:v libx264 -profile:v baseline -tune zerolatency -threads 1 " +
		"-x264-params ref=1:keyint=18:scenecut=0:slice-max-size=300 -f h264 -"
	if err := (ffmpeg.Job{Args: strings.Fields(args), Output: &out}).Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	s, err := Parse(out.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), s
}

func TestBlankFrameAndStuffedPayloadsDecodeAsTheStreamDoes(t *testing.T) {
	data, s := encoded(t)
	if d := s.Describe(); d.Width != 100 || d.Height != 60 || !strings.Contains(d.Parameters, "profile-level-id=42C0") {
		t.Errorf("%+v", d)
	}
	joined, a, seq := s.Blank(), s.NewAssembler(), int64(0)
	for i, f := range s.Cut(400) {
		last := &f.Payloads[len(f.Payloads)-1]
		stuffed := s.Stuff(*last, 7+i)
		if len(stuffed) != len(*last)+7+i || f.Intra != (i%18 == 0) {
			t.Fatalf("frame %d: intra %v, stuffed from %d to %d bytes", i, f.Intra, len(*last), len(stuffed))
		}
		*last = stuffed
		for _, payload := range append(f.Payloads, s.Stuff(nil, 2+i)) {
			a.Add(seq, payload)
			seq++
		}
		joined = append(joined, a.Take()...)
	}
	want := slices.Concat(bytes.Repeat([]byte{128}, frameSize), videotest.DecodeStrictly(t, "h264", data))
	if got := videotest.DecodeStrictly(t, "h264", joined); len(want) != 21*frameSize || !bytes.Equal(got, want) {
		t.Errorf("%d bytes of pictures differ from the %d that are wanted", len(got), len(want))
	}
}

func TestALostPayloadCostsItsOwnSliceAlone(t *testing.T) {
	_, s := encoded(t)
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(64, 400).Draw(t, "limit")
		payloads := s.Cut(limit)[0].Payloads
		lost := rapid.IntRange(0, len(payloads)-1).Draw(t, "lost")
		a, slice, lostSlice := s.NewAssembler(), -1, 0
		for i, p := range payloads {
			if len(p) > limit {
				t.Fatalf("a payload of %d bytes", len(p))
			}
			if p[0]&typeMask != typeFragment || p[1]&0x80 != 0 {
				slice++
			}
			if i == lost {
				lostSlice = slice
			} else {
				a.Add(int64(i), p)
			}
		}
		want := slices.Delete(slices.Clone(s.frames[0]), lostSlice, lostSlice+1)
		if got := units(a.Take()); !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("%d slices are assembled of %d", len(got), len(s.frames[0]))
		}
	})
}

func TestEscapingIsUndoneAndHidesStartCodes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		unit := append(rapid.SliceOf(rapid.ByteMax(4)).Draw(t, "unit"), 0x80)
		escaped := appendUnit(nil, unit)[len(startCode):]
		if bytes.Contains(escaped, []byte(startCode)) || !bytes.Equal(unescape(escaped), unit) {
			t.Fatalf("% x", escaped)
		}
	})
}

func TestAssemblerTakesAnyBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := (&Stream{frameNumBits: 4}).NewAssembler()
		for seq := range int64(4) {
			kind := rapid.SampledFrom([]byte{typeSlice, typeIDR, typeAggregate, typeFragment}).Draw(t, "type")
			a.Add(seq, append([]byte{kind}, rapid.SliceOf(rapid.Byte()).Draw(t, "payload")...))
		}
		for _, unit := range units(a.Take()) {
			if kind := unit[0] & typeMask; kind != typeSlice && kind != typeIDR {
				t.Fatalf("a unit of type %d", kind)
			}
		}
	})
}
