package video

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sinks/video/internal/playout"
)

// stock runs ffmpeg as a user would, and returns its standard output.
func stock(t *testing.T, args ...string) []byte {
	t.Helper()
	var log bytes.Buffer
	cmd := exec.Command("ffmpeg", append([]string{"-nostdin"}, args...)...)
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &log)
	}
	return out
}

func (l *lab) write(name string, data []byte) string {
	l.Helper()
	path := filepath.Join(l.dir, name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		l.Fatal(err)
	}
	return path
}

// decode returns the raw frames of what a flow received.
func (l *lab) decode(flow, frames int) []byte {
	l.Helper()
	packets := func(visit func(int64, int, []byte) error) error {
		for _, r := range l.report.Received {
			if int(r.Flow) != flow {
				continue
			}
			if err := visit(r.Seq, frameOf(r), r.RTP[12:]); err != nil {
				return err
			}
		}
		return nil
	}
	var out bytes.Buffer
	if err := playout.Decode(l.Context(), l.clip.Coded[flow], packets, frames, &out); err != nil {
		l.Fatal(err)
	}
	return out.Bytes()
}

func TestLostFrameRepeatsThePictureBefore(t *testing.T) {
	l := send(t, paperPlan(0, 10*time.Second))
	l.lose(func(r telemetry.Received) bool { return frameOf(r) == 20 || frameOf(r) == 21 || frameOf(r) > 27 })
	raw, size := l.decode(foreground, 30), l.clip.Source.FrameSize()
	if len(raw) != 30*size {
		t.Fatalf("%d frames", len(raw)/size)
	}
	for i := 1; i < 30; i++ {
		if repeated := bytes.Equal(raw[i*size:][:size], raw[(i-1)*size:][:size]); repeated != (i == 20 || i == 21 || i > 27) {
			t.Errorf("frame %d: repeated is %v", i, repeated)
		}
	}
}

func TestScoresAgreeWithFFmpegsFilters(t *testing.T) {
	l := send(t, paperPlan(0, 10*time.Second))
	l.lose(func(r telemetry.Received) bool { return r.Seq%7 == 3 })
	result := l.score()

	// ffmpeg composes the picture too, from the decoded objects and the mask.
	loop := l.clip.Source
	source, err := io.ReadAll(io.NewSectionReader(loop.Data, 0, loop.Size()))
	if err != nil {
		t.Fatal(err)
	}
	source, mask := source[:100*loop.FrameSize()], bytes.ReplaceAll(source[100*loop.FrameSize():], []byte{1}, []byte{255})
	mask = append(mask, make([]byte, loop.Pixels()/2)...)
	args := []string{"-nostdin", "-cpuflags", "0"}
	for i, raw := range [][]byte{l.decode(foreground, 100), l.decode(background, 100), bytes.Repeat(mask, 100), source} {
		args = append(args, "-f", "rawvideo", "-s", "176x144", "-i", l.write(fmt.Sprint(i, ".yuv"), raw))
	}
	args = append(args, "-lavfi", "[0][1][2]maskedmerge[a];[3]split[s][t];[a][s]psnr=stats_file=-[b];[b][t]ssim", "-f", "null", "-")
	log, err := exec.Command("ffmpeg", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, log)
	}
	check := func(pattern string, tolerance float64, ours ...float64) {
		matches := regexp.MustCompile(pattern+`([0-9.]+)`).FindAllSubmatch(log, -1)
		if len(matches) != len(ours) {
			t.Fatalf("%d matches of %q in %s", len(matches), pattern, log)
		}
		for i, match := range matches {
			if theirs, _ := strconv.ParseFloat(string(match[1]), 64); math.Abs(theirs-ours[i]) > tolerance {
				t.Errorf("%s%g, ours is %g", pattern, theirs, ours[i])
			}
		}
	}
	var perFrame []float64
	for _, s := range samplesOf(result, "picture") {
		perFrame = append(perFrame, s.PSNRdB)
	}
	check("psnr_y:", 0.01, perFrame...)
	check("PSNR y:", 0.001, result.Video.PSNRdB)
	check("SSIM Y:", 0.0001, result.Video.SSIM)
	if intact(result.Video.Score) {
		t.Error("the comparison had no damage in it")
	}
}

// freePorts returns a shift of the lab's ports after which the first n, from port on, are free on loopback.
func freePorts(t *testing.T, port, n int) int {
	t.Helper()
	for range 100 {
		shift, free := 2*(5000+rand.IntN(5000)), 0
		for i := range n {
			if conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + shift + i}); err == nil && conn.Close() == nil {
				free++
			}
		}
		if free == n {
			return shift
		}
	}
	t.Fatal("no free ports")
	return 0
}

// A player is stock ffmpeg, receiving by an SDP file.
type player struct {
	*exec.Cmd
	out, log bytes.Buffer
	port     int
}

// startPlayer returns once it listens. It changes only the file's address, and shifts its port.
func (l *lab) startPlayer(name string, shift, frames int) *player {
	l.Helper()
	sdp, err := os.ReadFile(filepath.Join(l.dir, "video", "news", name+".sdp"))
	if err != nil {
		l.Fatal(err)
	}
	written := regexp.MustCompile(`video (\d+)`).FindSubmatch(sdp)
	port, _ := strconv.Atoi(string(written[1]))
	p := &player{port: port + shift}
	local := strings.NewReplacer(plan.Addr(1).String(), "127.0.0.1", string(written[0]), fmt.Sprint("video ", p.port)).Replace(string(sdp))

	ctx, cancel := context.WithTimeout(l.Context(), time.Minute)
	l.Cleanup(cancel)
	p.Cmd = exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-v", "error", "-protocol_whitelist", "file,udp,rtp",
		"-i", l.write(name+".sdp", []byte(local)), "-frames:v", fmt.Sprint(frames), "-f", "rawvideo", "-")
	p.Stdout, p.Stderr = &p.out, &p.log
	if err := p.Start(); err != nil {
		l.Fatal(err)
	}
	for ctx.Err() == nil {
		if sockets, _ := os.ReadFile("/proc/net/udp"); bytes.Contains(sockets, fmt.Appendf(nil, ":%04X ", p.port+1)) {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	return p
}

func TestStockFFmpegDecodesOurRTP(t *testing.T) {
	const frames = 150 // over the loop's seam
	for _, p := range []*plan.Plan{paperPlan(0, 20*time.Second), callPlan(20 * time.Second)} {
		l := send(t, p)
		shift := freePorts(t, int(p.SinkPort(0)), 4)
		// All objects play at once, so none may take another's port for its RTCP.
		var players []*player
		for _, o := range l.recorder().objects {
			players = append(players, l.startPlayer(o.name, shift, frames))
		}
		for flow, player := range players {
			conn, err := net.Dial("udp4", fmt.Sprint("127.0.0.1:", player.port))
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			for _, r := range l.report.Received {
				if int(r.Flow) == flow {
					_, _ = conn.Write(r.RTP) // refused once ffmpeg has its frames
					time.Sleep(time.Millisecond)
				}
			}
			if err := player.Wait(); err != nil || player.log.Len() > 0 {
				t.Fatalf("%s: %v: %s", p.Flows[flow].Name, err, &player.log)
			}
			if !bytes.Equal(player.out.Bytes(), l.decode(flow, frames)) {
				t.Errorf("%s: ffmpeg's %d frames differ from ours", p.Flows[flow].Name, player.out.Len()/l.clip.Source.FrameSize())
			}
		}
	}
}
