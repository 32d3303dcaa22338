package mpeg4

import (
	"fmt"

	"github.com/queuelab/queuelab/internal/video/media"
)

// Describe follows section 7 of RFC 6416.
func (s *Stream) Describe() media.Description {
	profile := s.Config[startCodeSize] // profile_and_level_indication opens the sequence header
	return media.Description{
		Subtype: "MP4V-ES", Parameters: fmt.Sprintf("profile-level-id=%d;config=%X", profile, s.Config),
		FourCC: "FMP4", Width: s.Width, Height: s.Height,
	}
}
