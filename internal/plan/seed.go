package plan

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
)

// Rand returns the generator for one use ("queue", "schedule") by one named
// link or flow. It depends on nothing else, so adding a flow or changing a
// manager leaves every other stream as it was, and comparisons stay paired.
func Rand(seed uint64, use, name string) *rand.Rand {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d\x00%s\x00%s", seed, use, name))
	return rand.New(rand.NewPCG(binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])))
}
