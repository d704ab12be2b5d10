// Package wire holds what is sent: the messages between coordinators and workers, and their encoding. It knows nothing of NATS.
//
// A message gains a field without a new version, as readers ignore fields that they do not know. So a task must never
// depend on a new field, or on anything else that a worker may lack, without naming that as an [Ability].
package wire

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// Version is the version of the wire format. Programs of different versions cannot work together.
const Version = 1

// An envelope is "MALT", the version and the length of a JSON header as uint32,
// the header, a binary body, and a CRC-32C. The first eight bytes never change.
const (
	magic        = "MALT"
	versionAt    = len(magic)
	headerSizeAt = versionAt + 4
	headerAt     = headerSizeAt + 4
)

// begin returns a message up to the end of its header, with room for a body of the given size.
func begin[T any](header T, bodySize int) ([]byte, error) {
	encoded, err := json.Marshal(header)
	if err != nil {
		return nil, err
	}
	message := make([]byte, 0, headerAt+len(encoded)+bodySize+crc32.Size)
	message = append(message, magic...)
	message = binary.LittleEndian.AppendUint32(message, Version)
	message = binary.LittleEndian.AppendUint32(message, uint32(len(encoded)))
	return append(message, encoded...), nil
}

func encode[T any](header T, body []byte) ([]byte, error) {
	message, err := begin(header, len(body))
	if err != nil {
		return nil, err
	}
	return codec.Seal(nil, append(message, body...)), nil
}

func decode[T any](message []byte, header *T) (body []byte, err error) {
	if len(message) < headerAt || string(message[:len(magic)]) != magic {
		return nil, errors.New("not a maltgrid message")
	}
	if version := binary.LittleEndian.Uint32(message[versionAt:]); version != Version {
		return nil, fmt.Errorf("wire version %d is unknown to this program, which speaks wire version %d: run the same release everywhere",
			version, Version)
	}
	message, err = codec.Unseal(nil, message)
	if err != nil {
		return nil, err
	}
	if len(message) < headerAt {
		return nil, codec.ErrMalformed
	}
	size := binary.LittleEndian.Uint32(message[headerSizeAt:])
	rest := message[headerAt:]
	if uint64(size) > uint64(len(rest)) {
		return nil, codec.ErrMalformed
	}
	return rest[size:], json.Unmarshal(rest[:size], header)
}
