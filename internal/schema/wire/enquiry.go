package wire

import "github.com/maltgrid/maltgrid/pkg/chain"

// An Enquiry is a worker's question whether a lease that has overrun its time is still worth working on.
type Enquiry struct {
	Lease Lease `json:"lease"`
	// Iterations is how far the chain had come when the work in hand began, as [Iterations] counts.
	Iterations int `json:"iterations"`
}

// Iterations returns the number of iterations that a chain has made, warm-up included.
func Iterations(counts chain.Counts) int { return counts.WarmupIterations + counts.Iterations }

// Encode returns the enquiry as a message.
func (e Enquiry) Encode() ([]byte, error) { return encode(e, nil) }

// DecodeEnquiry reads what Encode wrote.
func DecodeEnquiry(message []byte) (Enquiry, error) {
	var e Enquiry
	_, err := decode(message, &e)
	return e, err
}
