package mpeg4

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/queuelab/queuelab/internal/video/media"
)

// SDP describes the stream as it arrives at an IPv4 address, by section 7 of RFC 6416.
func (s *Stream) SDP(name string, from netip.Addr, to netip.AddrPort) string {
	profile := s.Config[startCodeSize] // profile_and_level_indication opens the sequence header
	oneLine := strings.Join(strings.FieldsFunc(name, func(r rune) bool { return r < ' ' }), " ")
	return strings.Join([]string{
		"v=0",
		fmt.Sprintf("o=- 0 0 IN IP4 %s", from),
		"s=" + oneLine,
		fmt.Sprintf("c=IN IP4 %s", to.Addr()),
		"t=0 0",
		fmt.Sprintf("m=video %d RTP/AVP %d", to.Port(), media.PayloadType),
		fmt.Sprintf("a=rtpmap:%d MP4V-ES/%d", media.PayloadType, media.ClockRate),
		fmt.Sprintf("a=fmtp:%d profile-level-id=%d;config=%X", media.PayloadType, profile, s.Config),
		"",
	}, "\r\n")
}
