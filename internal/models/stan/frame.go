package stan

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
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

const maxFrame = 2 << 30

func writeFrame(w io.Writer, t frameType, payload []byte) error {
	_, err := w.Write(append(binary.LittleEndian.AppendUint32([]byte{byte(t)}, uint32(len(payload))), payload...))
	return err
}

func readFrame(r io.Reader) (frameType, []byte, error) {
	var header [5]byte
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

type setup struct {
	library, data []byte
	seed          uint32
}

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
	// Names are those of the parameters, transformed parameters and generated quantities.
	Names []string
}
