// Package bus is all that maltgrid knows of NATS: its messages, subjects and
// streams, and the embedded server. Nothing on the bus is the record of anything:
// a coordinator can rebuild all of it from its store.
package bus

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// Version is the version of the wire format.
const Version = 1

// maxMessage bounds a message, even one that travels through the object store.
const maxMessage = 128 << 20

// A Kind is what a worker needs in order to run a model. Each has its own queue.
type Kind string

// Builtin is the kind that every worker runs.
const Builtin Kind = "builtin"

// Registered returns the kind of a model that users compile into their workers.
func Registered(name string) Kind { return Kind("go-" + name) }

// Native returns the kind of a Stan library for a platform such as "linux-amd64".
func Native(platform string) Kind { return Kind("stan-" + platform) }

// A Model tells a worker which target to build. With neither Target nor Library it is a regression.
type Model struct {
	Kind   Kind   `json:"kind"`
	Target string `json:"target,omitempty"`
	Dim    int    `json:"dim,omitempty"`
	// Data and Library are the SHA-256 names of objects.
	Data    string `json:"data,omitempty"`
	Library string `json:"library,omitempty"`
	// Seed is for Stan's transformed data, which all chains must share.
	Seed uint32 `json:"seed,omitempty"`
}

// A Lease is one attempt to advance one chain.
type Lease struct {
	ID          uint64 `json:"id"`
	Coordinator string `json:"coordinator"`
	Run         string `json:"run"`
	Cell        int    `json:"cell"`
	Chain       int    `json:"chain"`
}

// A Task asks for a chain to be advanced from State, for a few seconds or until it has Draws.
type Task struct {
	Lease Lease      `json:"lease"`
	Model Model      `json:"model"`
	Spec  chain.Spec `json:"spec"`
	Draws int        `json:"draws"`
	// Names is the digest of the run's parameter names, or empty if the coordinator wants to be told them.
	Names string      `json:"names,omitempty"`
	State chain.State `json:"-"`
}

// An Ending says why a lease is over.
type Ending string

// The endings. A report with none is followed by more.
const (
	Returned Ending = "returned" // time is up, the draws are there, or the worker is leaving
	NoData   Ending = "no-data"  // the broker lacks the model's objects
	Crashed  Ending = "crashed"  // the model panicked, crashed or hung; it may work next time
	Refused  Ending = "refused"  // the chain cannot run, and never will
)

// A Report is a worker's word on a lease.
type Report struct {
	Lease  Lease  `json:"lease"`
	Worker string `json:"worker"`
	// Names answers a task that had none.
	Names  []string      `json:"names,omitempty"`
	CPU    time.Duration `json:"cpu,omitempty"`
	Wall   time.Duration `json:"wall,omitempty"`
	Ending Ending        `json:"ending,omitempty"`
	Error  string        `json:"error,omitempty"`
	Block  *chain.Block  `json:"-"`
	// Tick is set only in the marks that a coordinator sends through its own queue.
	Tick uint64 `json:"tick,omitempty"`
}

// A Heartbeat says, every second, that a worker is there and what it holds.
type Heartbeat struct {
	Worker  string   `json:"worker"`
	Slots   int      `json:"slots"`
	Kinds   []Kind   `json:"kinds"`
	Leases  []uint64 `json:"leases,omitempty"`
	SIMD    string   `json:"simd"`
	Leaving bool     `json:"leaving,omitempty"`
}

// An envelope is "MALT", the version and the length of a JSON header as uint32,
// the header, a binary body, and a CRC-32C. The first eight bytes never change.
const (
	magic        = "MALT"
	envelopeSize = 12
)

func begin[T any](header T, bodySize int) ([]byte, error) {
	encoded, err := json.Marshal(header)
	message := append(make([]byte, 0, envelopeSize+len(encoded)+bodySize+4), magic...)
	message = binary.LittleEndian.AppendUint32(message, Version)
	message = binary.LittleEndian.AppendUint32(message, uint32(len(encoded)))
	return append(message, encoded...), err
}

func encode[T any](header T, body []byte) ([]byte, error) {
	message, err := begin(header, len(body))
	return codec.Seal(nil, append(message, body...)), err
}

func decode[T any](message []byte, header *T) (body []byte, err error) {
	if len(message) < envelopeSize || string(message[:4]) != magic {
		return nil, errors.New("not a maltgrid message")
	}
	if version := binary.LittleEndian.Uint32(message[4:]); version != Version {
		return nil, fmt.Errorf("wire version %d is unknown to this program, which speaks wire version %d: run the same release everywhere", version, Version)
	}
	if message, err = codec.Unseal(nil, message); err != nil {
		return nil, err
	}
	if len(message) < envelopeSize {
		return nil, codec.ErrMalformed
	}
	size, rest := binary.LittleEndian.Uint32(message[8:]), message[envelopeSize:]
	if uint64(size) > uint64(len(rest)) {
		return nil, codec.ErrMalformed
	}
	return rest[size:], json.Unmarshal(rest[:size], header)
}

// token matches what may stand in a subject or an object's name.
var token = regexp.MustCompile(`^[A-Za-z0-9_-]{1,100}$`)

// Encode returns the task as a message.
func (t Task) Encode() ([]byte, error) {
	state, err := t.State.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return encode(t, state)
}

// DecodeTask reads what Encode wrote.
func DecodeTask(message []byte) (t Task, err error) {
	const most = 1 << 31
	body, err := decode(message, &t)
	if err != nil {
		return t, err
	}
	if !token.MatchString(t.Lease.Coordinator) || t.Model.Dim > MaxDim ||
		slices.ContainsFunc([]int{t.Draws, t.Model.Dim, t.Spec.Warmup, t.Spec.Thin}, func(n int) bool { return n < 0 || n > most }) {
		return t, errors.New("the task has a field out of range")
	}
	return t, t.State.UnmarshalBinary(body)
}

// MaxDim is the largest dimension that a task may ask for.
const MaxDim = 100_000

// Encode returns the report as a message.
func (r Report) Encode() ([]byte, error) {
	if r.Block == nil {
		return encode(r, nil)
	}
	const usualState = 8 << 10
	message, err := begin(r, 8*len(r.Block.Values)+usualState)
	if err == nil {
		message, err = r.Block.AppendBinary(message)
	}
	return codec.Seal(nil, message), err
}

// DecodeReport reads what Encode wrote.
func DecodeReport(message []byte) (r Report, err error) {
	body, err := decode(message, &r)
	if err != nil || len(body) == 0 {
		return r, err
	}
	r.Block = new(chain.Block)
	return r, r.Block.UnmarshalBinary(body)
}
