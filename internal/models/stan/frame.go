package stan

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// Parent and child talk over two pipes, in frames of a type, a length and a payload.
type frameType byte

const (
	// From the parent.
	setupFrame frameType = iota
	taskFrame
	stopFrame
	// From the child. It answers a setup with ready or refusal, and a task with reports and then done or refusal.
	readyFrame
	reportFrame
	doneFrame
	refusalFrame
	progressFrame
)

const (
	// headerBytes holds the type in one byte, and the payload's length in four, little-endian.
	headerBytes = 5
	// maxFrame is above the largest setup, which is two files of at most kind.MaxFileBytes.
	maxFrame = 2 << 30
)

// writeFrame makes a single write, so that frames from two goroutines do not mix.
func writeFrame(w io.Writer, t frameType, payload []byte) error {
	header := binary.LittleEndian.AppendUint32([]byte{byte(t)}, uint32(len(payload)))
	_, err := w.Write(append(header, payload...))
	return err
}

func readFrame(r io.Reader) (frameType, []byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, nil, err
	}
	size := binary.LittleEndian.Uint32(header[1:])
	if size >= maxFrame {
		return 0, nil, fmt.Errorf("a frame of %d bytes is over the limit", size)
	}
	payload := make([]byte, size)
	_, err := io.ReadFull(r, payload)
	return frameType(header[0]), payload, err
}

// A setup is the payload of the first frame: all that a child needs to build its model.
type setup struct {
	library, data []byte
	seed          uint32
}

// code writes or reads the setup, as c does.
func (s *setup) code(c *codec.Coder) {
	seed := uint64(s.seed)
	c.Bytes(&s.library)
	c.Bytes(&s.data)
	c.Word(&seed)
	s.seed = uint32(seed)
}

// A Description is what a model says of itself.
type Description struct {
	// Dim is the number of unconstrained parameters.
	Dim int
	// Names holds the names of the parameters, transformed parameters and generated quantities.
	Names []string
}
