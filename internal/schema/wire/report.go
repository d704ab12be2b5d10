package wire

import (
	"time"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// An Ending says why a lease is over.
type Ending string

// The endings.
const (
	NotEnded Ending = ""         // more reports follow
	Returned Ending = "returned" // time is up, the goal is reached, or this worker cannot go on and another may
	NoData   Ending = "no-data"  // the broker lacks the model's blobs
	Crashed  Ending = "crashed"  // the model panicked, crashed or hung; it may work next time
	Refused  Ending = "refused"  // the chain cannot run, and never will
)

// A Report is a worker's message about a lease: a block, the lease's end, or both.
type Report struct {
	Lease  Lease  `json:"lease"`
	Worker string `json:"worker"`
	// Names are the parameters' names, in the first report on a task that had no NamesDigest.
	Names  []string      `json:"names,omitempty"`
	CPU    time.Duration `json:"cpu,omitempty"`
	Wall   time.Duration `json:"wall,omitempty"`
	Ending Ending        `json:"ending,omitempty"`
	Error  string        `json:"error,omitempty"`
	Block  *chain.Block  `json:"-"`
	// Exceptions counts the exceptions that the model threw while it made Block, as [MergeExceptions] bounds them.
	Exceptions []Exception `json:"exceptions,omitempty"`
	// Interpreter names the library that interpreted the model, and its version, if each worker has its own.
	Interpreter string `json:"interpreter,omitempty"`
	// Tick is set only in the marks that a coordinator sends through its own queue.
	Tick uint64 `json:"tick,omitempty"`
}

// Encode returns the report as a message.
func (r Report) Encode() ([]byte, error) {
	if r.Block == nil {
		return encode(r, nil)
	}
	// usualStateBytes is room for the state of a small model, so that most messages are built in one allocation.
	const usualStateBytes = 8 << 10
	message, err := begin(r, codec.WordBytes*len(r.Block.Values)+usualStateBytes)
	if err != nil {
		return nil, err
	}
	message, err = r.Block.AppendBinary(message)
	if err != nil {
		return nil, err
	}
	return codec.Seal(nil, message), nil
}

// DecodeReport reads what Encode wrote.
func DecodeReport(message []byte) (Report, error) {
	var r Report
	body, err := decode(message, &r)
	r.Exceptions = MergeExceptions(nil, r.Exceptions)
	if err != nil || len(body) == 0 {
		return r, err
	}
	r.Block = new(chain.Block)
	err = r.Block.UnmarshalBinary(body)
	return r, err
}
