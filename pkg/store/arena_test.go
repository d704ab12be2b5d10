package store

import (
	"bytes"
	"testing"
)

func TestWhatAnArenaGivesNeverOverlaps(t *testing.T) {
	var a arena
	sizes := []int{10, 1000, 1, arenaBytes / 2, arenaBytes, 7, arenaBytes / 2}
	for range 2 {
		a.reuse()
		var taken [][]byte
		for i, size := range sizes {
			taken = append(taken, append(a.take(size), bytes.Repeat([]byte{byte(i)}, size)...))
		}
		for i, part := range taken {
			if bytes.Count(part, []byte{byte(i)}) != sizes[i] {
				t.Errorf("part %d was overwritten", i)
			}
		}
	}
}
