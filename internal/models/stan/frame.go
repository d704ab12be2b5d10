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
	// model is a program if stanli is set, and otherwise a compiled library.
	model, data []byte
	seed        uint32
	// stanli is the path of that library, and dataFile names the data in messages.
	stanli, dataFile string
	// mir is the program as stanc has compiled it, or "" if the child is to do that.
	mir string
	// check asks for the checks of a program that are made once for a run.
	check bool
}

// code writes or reads the setup, as c does.
func (s *setup) code(c *codec.Coder) {
	seed := uint64(s.seed)
	c.Bytes(&s.model)
	c.Bytes(&s.data)
	c.Word(&seed)
	s.seed = uint32(seed)
	c.String(&s.stanli)
	c.String(&s.dataFile)
	c.String(&s.mir)
	c.Bool(&s.check)
}

// A Description is what a model says of itself.
type Description struct {
	// Dim is the number of unconstrained parameters.
	Dim int
	// Names holds the names of the parameters, transformed parameters and generated quantities.
	Names []string
	// DerivedValues is how many of those, at the end, are not parameters.
	DerivedValues int
	// Notes are sentences for the user, without their full stops.
	Notes []string
	// MIR is as in a setup, for the next child.
	MIR string
}
