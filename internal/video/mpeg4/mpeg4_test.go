package mpeg4

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/testkit/videotest"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
)

// The configuration of 176x144 at 10 frames a second.
var qcif, _ = hex.DecodeString("000001B001000001B58913000001000000012000C48D8800550584121443")

// panning has motion vectors long enough to lengthen the resync markers.
func panning(t testing.TB) []byte {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	var out bytes.Buffer
	err := ffmpeg.Job{Output: &out, Args: strings.Fields(
		"-f lavfi -i testsrc2=s=1280x144:r=10,crop=176:144:n*40:0 -frames:v 12 -c:v mpeg4 -threads 1 -g 6 -sc_threshold 1000000000 -q:v 4 -ps 200 -f m4v -",
	)}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestParseFindsFramesAndVideoPackets(t *testing.T) {
	data := panning(t)
	s, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	if s.Width != 176 || s.Height != 144 || len(s.Frames) != 12 {
		t.Fatalf("%dx%d, %d frames", s.Width, s.Height, len(s.Frames))
	}
	var joined []byte
	longMarkers := 0
	for i, f := range s.Frames {
		if f.Intra != (i%6 == 0) || bytes.HasPrefix(f.Headers, s.Config) != f.Intra {
			t.Errorf("frame %d: intra %v, headers %x", i, f.Intra, f.Headers)
		}
		joined = append(joined, f.Headers...)
		for _, p := range f.VideoPackets {
			if len(p) > 500 {
				t.Errorf("frame %d: a marker was missed in %d bytes", i, len(p))
			}
			if p[2] > 1 && p[2] < 0x80 {
				longMarkers++
			}
			joined = append(joined, p...)
		}
	}
	if longMarkers == 0 || !bytes.Equal(joined, data) {
		t.Errorf("%d long markers; the parts are %d bytes of %d", longMarkers, len(joined), len(data))
	}
}

func TestBlankDecodesToGrey(t *testing.T) {
	s, err := Parse(panning(t))
	if err != nil {
		t.Fatal(err)
	}
	if got := videotest.DecodeStrictly(t, "m4v", s.Blank()); !bytes.Equal(got, bytes.Repeat([]byte{128}, 176*144*3/2)) {
		t.Errorf("got %d bytes that are not one grey frame", len(got))
	}
}

func TestStuffingChangesNoPicture(t *testing.T) {
	data := panning(t)
	s, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	var stuffed []byte
	for i, f := range s.Frames {
		stuffed = s.Stuff(slices.Concat(stuffed, f.Headers, slices.Concat(f.VideoPackets...)), startCodeSize+i*50)
	}
	// ffmpeg's parser takes stuffing at the very end of a file for a damaged frame.
	if !bytes.Equal(videotest.DecodeStrictly(t, "m4v", slices.Concat(stuffed, data)), videotest.DecodeStrictly(t, "m4v", slices.Concat(data, data))) {
		t.Error("the pictures differ")
	}
}

func TestAssemblerGivesAnIntraFrameANewHeader(t *testing.T) {
	s, err := Parse(panning(t))
	if err != nil {
		t.Fatal(err)
	}
	for _, headersArrive := range []bool{true, false} {
		a := s.NewAssembler()
		if headersArrive {
			a.Add(0, s.Frames[0].Headers)
		}
		for i, p := range s.Frames[0].VideoPackets[1:] {
			a.Add(int64(2+i), p)
		}
		if vop := a.Take(); hasCode(vop, codeVOP) != headersArrive {
			t.Errorf("headers arrive: %v, but the VOP has %d bytes", headersArrive, len(vop))
		}
	}
}

func TestPayloadsKeepToRFC6416AndSurviveLoss(t *testing.T) {
	s, err := Parse(panning(t))
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		f := rapid.SampledFrom(s.Frames).Draw(t, "frame")
		limit := rapid.IntRange(64, 1450).Draw(t, "limit")
		payloads := f.Payloads(limit)
		vop := slices.Concat(f.VideoPackets...)
		if !bytes.Equal(slices.Concat(payloads...), vop) {
			t.Fatal("the payloads are not the frame")
		}
		starts, at := map[int]bool{}, 0
		for _, p := range f.VideoPackets {
			starts[at] = true
			at += len(p)
		}

		lost := rapid.IntRange(-1, len(payloads)-1).Draw(t, "lost")
		a := s.NewAssembler()
		var want []byte
		usable := true
		at = 0
		for i, p := range payloads {
			if len(p) > limit {
				t.Fatalf("payload of %d bytes", len(p))
			}
			for k := 1; k < len(p); k++ {
				if starts[at+k] && !starts[at] {
					t.Fatalf("payload %d holds a header but begins without one", i)
				}
			}
			usable = i != lost && lost != 0 && (usable || starts[at])
			if usable {
				want = append(want, p...)
			}
			if i != lost {
				a.Add(int64(i), p)
			}
			at += len(p)
		}
		a.Add(int64(len(payloads)), s.Stuff(nil, 20))
		if got := a.Take(); !bytes.Equal(got, want) {
			t.Fatalf("assembled %d bytes, want %d", len(got), len(want))
		}
	})
}

func TestSDPKeepsANameOnItsLine(t *testing.T) {
	s := Stream{Config: qcif}
	sdp := s.Describe().SDP("a\r\nm=audio", netip.MustParseAddr("198.18.0.1"), netip.MustParseAddrPort("198.18.0.2:10000"))
	if !strings.Contains(sdp, "\r\ns=a m=audio\r\n") || !strings.Contains(sdp, "profile-level-id=1;config=000001B001") {
		t.Error(sdp)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(panning(f)[:1500])
	f.Add((&Stream{Config: qcif, Width: 176, Height: 144, timeBits: 4}).Blank())
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Parse(data)
		if err != nil {
			return
		}
		s.Describe().SDP("x", netip.IPv4Unspecified(), netip.AddrPort{})
		var joined []byte
		a := s.NewAssembler()
		for _, frame := range s.Frames {
			joined = append(joined, frame.Headers...)
			for i, p := range frame.Payloads(64) {
				if len(p) == 0 || len(p) > 64 {
					t.Fatalf("payload of %d bytes", len(p))
				}
				a.Add(int64(i), p)
				joined = append(joined, p...)
			}
			a.Take()
		}
		if !bytes.HasPrefix(data, joined) {
			t.Fatal("the payloads are not the stream")
		}
	})
}
