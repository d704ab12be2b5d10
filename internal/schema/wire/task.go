package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

const (
	// MaxDim is the largest dimension that a task may ask for.
	MaxDim = 100_000
	// maxCount is above every limit on a run, and small enough that warm-up times thinning cannot overflow.
	maxCount = 1 << 31
)

// A Lease is one attempt to advance one chain.
type Lease struct {
	ID          uint64 `json:"id"`
	Coordinator string `json:"coordinator"`
	Run         string `json:"run"`
	Cell        int    `json:"cell"`
	Chain       int    `json:"chain"`
}

// A Goal is how far a chain is to go.
type Goal struct {
	Draws int `json:"draws"`
	// WarmupIterations, if not 0, takes the place of Draws: the chain stops within warm-up. It needs [SharedWarmup].
	WarmupIterations int `json:"warmup_goal,omitempty"`
}

// ReachedBy reports whether a chain has come as far as the goal.
func (g Goal) ReachedBy(counts chain.Counts) bool {
	if g.WarmupIterations > 0 {
		// A chain that is sampling has passed every goal in warm-up.
		return counts.WarmupIterations >= g.WarmupIterations || counts.Iterations > 0
	}
	return counts.Draws >= g.Draws
}

// OvershotBy reports whether a chain has gone past the goal.
func (g Goal) OvershotBy(counts chain.Counts) bool {
	if g.WarmupIterations > 0 {
		return counts.WarmupIterations > g.WarmupIterations || counts.Iterations > 0
	}
	return counts.Draws > g.Draws
}

// A Task asks for a chain to be advanced from State, for a few seconds or until it reaches the goal.
type Task struct {
	Lease Lease
	Model Model
	Spec  chain.Spec
	Goal
	// Needs, with the model's runtime, are the queue that the task belongs in.
	Needs     []Ability
	Selection Selection
	// NamesDigest is the digest of the run's parameter names, or empty if the coordinator wants to be told them.
	NamesDigest string
	// Answers says that the coordinator answers an [Enquiry], so that one that does not is gone.
	Answers bool
	// Init is nil if the model chooses the start, or the chain has started.
	Init  *Init
	State chain.State
}

// taskHeader is the JSON header of a task's message. The task's State is the message's body.
type taskHeader struct {
	Lease Lease    `json:"lease"`
	Model Model    `json:"model"`
	Spec  specJSON `json:"spec"`
	Goal
	Needs       []Ability `json:"needs,omitempty"`
	Selection   Selection `json:"selection,omitzero"`
	NamesDigest string    `json:"names,omitempty"`
	Answers     bool      `json:"answers,omitempty"`
	Init        *Init     `json:"init,omitempty"`
}

// Queue returns the queue that the task belongs in.
func (t Task) Queue() Queue { return Queue{Runtime: t.Model.Runtime, Needs: t.Needs} }

// NamesDigest identifies a list of parameter names. It is empty if the list is.
func NamesDigest(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return shortDigest(strings.Join(names, "\x00"))
}

// shortDigest identifies a text in a few characters.
func shortDigest(text string) string {
	// keptBytes, 64 bits, are enough to tell apart things that nobody makes alike on purpose.
	const keptBytes = 8
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:keptBytes])
}

// Encode returns the task as a message.
func (t Task) Encode() ([]byte, error) {
	state, err := t.State.MarshalBinary()
	if err != nil {
		return nil, err
	}
	header := taskHeader{
		Lease: t.Lease, Model: t.Model, Spec: newSpecJSON(t.Spec), Goal: t.Goal,
		Needs: t.Needs, Selection: t.Selection, NamesDigest: t.NamesDigest, Answers: t.Answers, Init: t.Init,
	}
	return encode(header, state)
}

// plainToken matches what may stand in a subject or an object's name.
var plainToken = regexp.MustCompile(`^[A-Za-z0-9_-]{1,100}$`)

// DecodeTask reads what Encode wrote.
func DecodeTask(message []byte) (Task, error) {
	var h taskHeader
	body, err := decode(message, &h)
	if err != nil {
		return Task{}, err
	}
	t := Task{
		Lease: h.Lease, Model: h.Model, Spec: h.Spec.spec(), Goal: h.Goal,
		Needs: h.Needs, Selection: h.Selection, NamesDigest: h.NamesDigest, Answers: h.Answers, Init: h.Init,
	}
	counts := []int{t.Draws, t.WarmupIterations, t.Model.Dim, t.Spec.Warmup, t.Spec.Thin, t.Spec.Shared.Chains}
	outOfRange := func(n int) bool { return n < 0 || n > maxCount }
	if !plainToken.MatchString(t.Lease.Coordinator) || t.Model.Dim > MaxDim || slices.ContainsFunc(counts, outOfRange) {
		return Task{}, errors.New("the task has a field out of range")
	}
	if t.WarmupIterations > t.Spec.Warmup*max(t.Spec.Thin, 1) {
		return Task{}, errors.New("the task's goal in warm-up lies beyond its end")
	}
	err = t.State.UnmarshalBinary(body)
	return t, err
}
