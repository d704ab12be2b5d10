package wire

import (
	"errors"
	"slices"
	"strings"
	"unicode"
)

// A Heartbeat says, every second, that a worker is there, what it can run and what it holds.
type Heartbeat struct {
	Worker   string    `json:"worker"`
	Slots    int       `json:"slots"`
	Runtimes []Runtime `json:"kinds"`
	// Abilities lists the worker's abilities, apart from those that every worker has.
	Abilities []Ability `json:"abilities,omitempty"`
	// Missing lists the packages that a queue needs, and that the worker has looked for in vain.
	Missing []Ability `json:"missing,omitempty"`
	// Joined names the queues that the worker takes from, besides the plain queue of each runtime.
	Joined  []QueueName `json:"joined,omitempty"`
	Leases  []uint64    `json:"leases,omitempty"`
	SIMD    string      `json:"simd"`
	Leaving bool        `json:"leaving,omitempty"`
	// SlowLink says that the worker's blocks may take longer to send than to make.
	SlowLink bool `json:"slow_link,omitempty"`
	// Loading lists those of the leases that wait for their model to load.
	Loading []uint64 `json:"loading,omitempty"`
	// Fetching lists the models whose blobs are on their way to the worker, which runs no chain of those models meanwhile.
	Fetching []Fetch `json:"fetching,omitempty"`
}

// A Fetch is how far a worker has come with one blob of a model.
type Fetch struct {
	// Model is the model's [Model.Digest].
	Model string `json:"model"`
	Done  int64  `json:"done"`
	Size  int64  `json:"size"`
	// Problem is what holds the download up, if anything does.
	Problem string `json:"problem,omitempty"`
}

// Queues returns the names of all the queues that the worker takes from.
func (h Heartbeat) Queues() []QueueName {
	names := slices.Clone(h.Joined)
	for _, runtime := range h.Runtimes {
		names = append(names, Queue{Runtime: runtime}.Name())
	}
	return names
}

// Lacks returns what a queue needs and the worker does not have.
func (h Heartbeat) Lacks(q Queue) []Ability {
	return slices.DeleteFunc(slices.Clone(q.Needs), func(need Ability) bool { return slices.Contains(h.Abilities, need) })
}

// CanServe reports whether the worker can run every task of a queue.
func (h Heartbeat) CanServe(q Queue) bool {
	return slices.Contains(h.Runtimes, q.Runtime) && len(h.Lacks(q)) == 0
}

// Encode returns the heartbeat as a message.
func (h Heartbeat) Encode() ([]byte, error) { return encode(h, nil) }

// DecodeHeartbeat reads what Encode wrote.
func DecodeHeartbeat(message []byte) (Heartbeat, error) {
	// These lie beyond what any worker sends, and keep a stray message from distorting the status.
	const longestName, mostSlots = 200, 1 << 16
	var h Heartbeat
	if _, err := decode(message, &h); err != nil {
		return Heartbeat{}, err
	}
	printable := !strings.ContainsFunc(h.Worker+h.SIMD, unicode.IsControl)
	if h.Worker == "" || len(h.Worker) > longestName || h.Slots < 0 || h.Slots > mostSlots || !printable {
		return Heartbeat{}, errors.New("a field is out of range")
	}
	return h, nil
}

// A RollCall asks every worker for a heartbeat now, and to look again for its queues.
type RollCall struct {
	// Queues have tasks with needs. A worker joins each that it can serve.
	Queues []Queue `json:"queues,omitempty"`
}

// Encode returns the roll call as a message.
func (r RollCall) Encode() ([]byte, error) { return encode(r, nil) }

// DecodeRollCall reads what Encode wrote.
func DecodeRollCall(message []byte) (RollCall, error) {
	var r RollCall
	_, err := decode(message, &r)
	return r, err
}
