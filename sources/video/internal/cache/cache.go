// Package cache keeps encoded videos in the user's cache folder. It never
// fails: whatever goes wrong with an entry or the folder is a miss.
//
// An entry is one file: the raw loop, a gob of the rest, the raw loop's length,
// and a checksum of all that. It appears by renaming, and stays readable for
// those who have it open when another run replaces or evicts it.
package cache

import (
	"encoding/binary"
	"encoding/gob"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/queuelab/queuelab/internal/video/picture"
)

const (
	maxBytes    = 1 << 30
	lengthSize  = 8
	trailerSize = lengthSize + crc32.Size
)

// An Entry is a video that is ready to be cut into packets.
type Entry struct {
	Loop      picture.Loop
	Encodings []Encoding
	Notes     []string
}

// An Encoding is an elementary stream of one object, which begins with the loop's frame First.
type Encoding struct {
	Object, First int
	Rate          float64
	Data          []byte
}

func folder() (string, error) {
	dir, err := os.UserCacheDir()
	return filepath.Join(dir, "queuelab", "video"), err
}

// Get returns an entry and the open file behind its loop, or nil.
func Get(key string) (*Entry, *os.File) {
	dir, err := folder()
	if err != nil {
		return nil, nil
	}
	file, err := os.Open(filepath.Join(dir, key))
	if err != nil {
		return nil, nil
	}
	e := read(file)
	if e == nil {
		file.Close()
		return nil, nil
	}
	return e, file
}

func read(file *os.File) *Entry {
	info, err := file.Stat()
	if err != nil {
		return nil
	}
	var trailer [trailerSize]byte
	if _, err := file.ReadAt(trailer[:], info.Size()-trailerSize); err != nil {
		return nil
	}
	sum := crc32.NewIEEE()
	if _, err := io.CopyN(sum, file, info.Size()-crc32.Size); err != nil || sum.Sum32() != binary.BigEndian.Uint32(trailer[lengthSize:]) {
		return nil
	}
	raw := int64(binary.BigEndian.Uint64(trailer[:]))
	e := new(Entry)
	if gob.NewDecoder(io.NewSectionReader(file, raw, info.Size()-raw)).Decode(e) != nil {
		return nil
	}
	e.Loop.Data = file
	return e
}

// Put stores a copy of the entry if it can, and evicts the oldest beyond 1 GiB.
func Put(key string, e Entry) {
	store(key, func(file *os.File) error { return write(file, e) })
}

// Keep stores bytes that were derived from an entry, under a key of their own.
func Keep(key string, data []byte) {
	store(key, func(file *os.File) error {
		_, err := file.Write(binary.BigEndian.AppendUint32(slices.Clip(data), crc32.ChecksumIEEE(data)))
		return err
	})
}

// Recall returns what [Keep] stored, or nil.
func Recall(key string) []byte {
	dir, err := folder()
	if err != nil {
		return nil
	}
	data, err := os.ReadFile(filepath.Join(dir, key))
	n := len(data) - crc32.Size
	if err != nil || n < 0 || crc32.ChecksumIEEE(data[:n]) != binary.BigEndian.Uint32(data[n:]) {
		return nil
	}
	return data[:n]
}

func store(key string, fill func(*os.File) error) {
	dir, err := folder()
	if err != nil || os.MkdirAll(dir, 0o700) != nil {
		return
	}
	file, err := os.CreateTemp(dir, "partial-")
	if err != nil {
		return
	}
	err = fill(file)
	if file.Close() != nil || err != nil || os.Rename(file.Name(), filepath.Join(dir, key)) != nil {
		os.Remove(file.Name())
	}
	evict(dir, maxBytes)
}

func write(file *os.File, e Entry) error {
	sum := crc32.NewIEEE()
	w := io.MultiWriter(file, sum)
	if _, err := io.Copy(w, io.NewSectionReader(e.Loop.Data, 0, e.Loop.Size())); err != nil {
		return err
	}
	e.Loop.Data = nil
	if err := gob.NewEncoder(w).Encode(e); err != nil {
		return err
	}
	if err := binary.Write(w, binary.BigEndian, e.Loop.Size()); err != nil {
		return err
	}
	return binary.Write(file, binary.BigEndian, sum.Sum32())
}

func evict(dir string, room int64) {
	entries, _ := os.ReadDir(dir)
	var files []os.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, info := range files {
		if room -= info.Size(); room < 0 {
			os.Remove(filepath.Join(dir, info.Name()))
		}
	}
}
