// Package spool keeps a flow's received payloads on disk, and gives them back
// in the order in which they were sent, each once.
package spool

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"time"

	"github.com/queuelab/queuelab/internal/system/folder"
)

// A Packet is a payload as it first arrived.
type Packet struct {
	Seq   int64
	Frame int
	At    time.Duration
	// Resent tells that it came as a retransmission.
	Resent  bool
	Payload []byte
}

// A slot of the index, which has one for each sequence number. A lost packet's is a hole, all zeros.
type slot struct {
	Offset int64
	At     time.Duration
	Frame  uint32
	Size   uint16
	Resent bool
}

const slotSize = 23

// A Spool's files have no names, so that no exit leaves them behind.
type Spool struct {
	index, data *os.File
	size        int64
	// slots is one more than the highest sequence number.
	slots int64
}

// New makes a spool on the file system of dir.
func New(dir string) (*Spool, error) {
	index, err := folder.Unnamed(dir)
	if err != nil {
		return nil, err
	}
	data, err := folder.Unnamed(dir)
	if err != nil {
		index.Close()
		return nil, err
	}
	return &Spool{index: index, data: data}, nil
}

// Put stores a packet, unless an earlier copy is there. None of its numbers may be negative.
func (s *Spool) Put(p Packet) error {
	var entry slot
	if p.Seq < s.slots {
		err := binary.Read(io.NewSectionReader(s.index, p.Seq*slotSize, slotSize), binary.BigEndian, &entry)
		if err != nil || entry.Size > 0 && entry.At <= p.At {
			return err
		}
	}
	if _, err := s.data.WriteAt(p.Payload, s.size); err != nil {
		return err
	}
	entry = slot{Offset: s.size, At: p.At, Frame: uint32(p.Frame), Size: uint16(len(p.Payload)), Resent: p.Resent}
	s.size, s.slots = s.size+int64(len(p.Payload)), max(s.slots, p.Seq+1)
	return binary.Write(io.NewOffsetWriter(s.index, p.Seq*slotSize), binary.BigEndian, entry)
}

// Each visits the payloads until visit fails. A payload is valid during its
// visit. Several calls may run at once.
func (s *Spool) Each(visit func(Packet) error) error {
	index := bufio.NewReader(io.NewSectionReader(s.index, 0, math.MaxInt64))
	var payload []byte
	for seq := int64(0); ; seq++ {
		var entry slot
		if err := binary.Read(index, binary.BigEndian, &entry); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if entry.Size == 0 {
			continue
		}
		payload = append(payload[:0], make([]byte, entry.Size)...)
		if _, err := s.data.ReadAt(payload, entry.Offset); err != nil {
			return err
		}
		if err := visit(Packet{Seq: seq, Frame: int(entry.Frame), At: entry.At, Resent: entry.Resent, Payload: payload}); err != nil {
			return err
		}
	}
}

// Close frees the disk.
func (s *Spool) Close() error { return errors.Join(s.index.Close(), s.data.Close()) }
