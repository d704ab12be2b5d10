package codec

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// ErrChecksum reports bytes that changed after they were sealed.
var ErrChecksum = errors.New("checksum mismatch")

func checksum(place, payload []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	return crc32.Update(crc32.Checksum(place, table), table, payload)
}

// Seal appends to payload a CRC-32C of place and payload. The place names where
// the payload belongs, so that a sound value found elsewhere fails too.
func Seal(place, payload []byte) []byte {
	return binary.LittleEndian.AppendUint32(payload, checksum(place, payload))
}

// Unseal checks what Seal made and returns the payload, which shares its memory.
func Unseal(place, sealed []byte) ([]byte, error) {
	end := len(sealed) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(sealed[end:]) != checksum(place, sealed[:end]) {
		return nil, ErrChecksum
	}
	return sealed[:end], nil
}
