package datagram

import (
	"bytes"
	"encoding/binary"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/wire/tfrc"
)

func TestHeadersRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seq, b := rapid.Int64Range(0, 1<<62).Draw(t, "seq"), make([]byte, HeaderBytes)
		numberedButNotRTP := func() bool { return binary.BigEndian.Uint16(b[2:]) == uint16(seq) && b[0]>>6 != 2 }
		PutPlain(b, seq)
		if got, ok := ParsePlain(b); !ok || got != seq || !numberedButNotRTP() {
			t.Fatalf("% x reads as %d", b, got)
		}

		a := Audio{Session(rapid.IntRange(0, 1000).Draw(t, "span")), seq, Stamp(rapid.Uint32().Draw(t, "sent")), 300 * time.Millisecond}
		a.Put(b)
		if got, ok := ParseAudio(b, max(seq+rapid.Int64Range(-8e6, 8e6).Draw(t, "distance"), 0)); !ok || got != a || !numberedButNotRTP() {
			t.Fatalf("% x reads as %+v", b, got)
		}

		f := Feedback{a.Session, a.Sent, time.Millisecond, tfrc.Report{ReceiveRate: 16000, LossEventRate: 0.125, LossEvents: uint16(seq)}}
		b = make([]byte, FeedbackBytes)
		f.Put(b)
		if got, ok := ParseFeedback(b); !ok || got != f {
			t.Fatalf("% x reads as %+v", b, got)
		}
	})
}

func TestStampSurvivesItsWrap(t *testing.T) {
	sent := (1<<32 - 5) * time.Microsecond
	if got := StampAt(sent).Before(sent + time.Second + 1); got != sent {
		t.Errorf("got %v, want %v", got, sent)
	}
}

func TestExtenderFollowsLossAndReordering(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var e Extender
		var highest int64
		for _, step := range rapid.SliceOf(rapid.Int64Range(-30000, 62000)).Draw(t, "steps") {
			seq := max(highest+step, 0)
			highest = max(highest, seq)
			if got := e.Extend(uint16(seq), uint32(seq*9000)); got != seq {
				t.Fatalf("got %d, want %d", got, seq)
			}
		}
	})
}

func FuzzParsers(f *testing.F) {
	f.Add([]byte("\x00Q\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02"))
	f.Add([]byte("\x41F\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02\x46\x00\x00\x00\x3e\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		check := func(ok bool, size int, put func([]byte)) {
			again := make([]byte, size)
			if put(again); ok && !bytes.HasPrefix(b, again) {
				t.Fatalf("% x is written back as % x", b, again)
			}
		}
		seq, ok := ParsePlain(b)
		check(ok, HeaderBytes, func(b []byte) { PutPlain(b, seq) })
		audio, ok := ParseAudio(b, 0)
		check(ok, HeaderBytes, audio.Put)
		feedback, ok := ParseFeedback(b)
		check(ok, FeedbackBytes, feedback.Put)
	})
}
