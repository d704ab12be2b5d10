package chain

import "github.com/maltgrid/maltgrid/internal/schema/codec"

// A Stat is something that the sampler records about each draw.
type Stat int

// The statistics of a draw. Where draws are thinned, Acceptance is a mean over
// the iterations since the draw before, and Gradients and Divergences are sums.
const (
	LogDensity  Stat = iota // −Φ
	Acceptance              // min(1, exp(−Δ))
	Gradients               // gradients evaluated
	Divergences             // divergent trajectories
	Energy                  // Φ plus kinetic energy

	commonStats = iota
)

// A Statistic is a column that only some samplers record. The sampler's traits name them. Where
// draws are thinned, each value is that of the iteration that gave the draw.
type Statistic struct {
	Name   string
	Values []float64
}

// Draws are consecutive draws of one chain, held column by column.
type Draws struct {
	// First is the number of draws that the chain kept before these.
	First int
	// Len is the number of draws.
	Len int
	// Values holds the columns: one for each Stat, then one for each parameter.
	Values []float64
	// Statistics are the sampler's own, if it has any and there are draws.
	Statistics []Statistic
}

// Parameters returns the number of parameter columns, or 0 if there are no draws.
func (d Draws) Parameters() int {
	if d.Len == 0 {
		return 0
	}
	return len(d.Values)/d.Len - commonStats
}

// Stat returns the column of a statistic.
func (d Draws) Stat(s Stat) []float64 { return d.Values[int(s)*d.Len:][:d.Len] }

// Parameter returns the column of parameter j.
func (d Draws) Parameter(j int) []float64 { return d.Values[(commonStats+j)*d.Len:][:d.Len] }

// A Block is a stretch of a chain. It holds no draws if it lies within warm-up.
type Block struct {
	// From identifies the state that the stretch began in.
	From Hash
	// To is the state that it ended in.
	To State
	Draws
}

// AppendBinary implements [encoding.BinaryAppender].
func (b Block) AppendBinary(dst []byte) ([]byte, error) { return codec.Append(dst, b.code), nil }

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (b *Block) UnmarshalBinary(data []byte) error { return codec.Decode(data, b.code) }

func (b *Block) code(c *codec.Coder) {
	c.Fixed(b.From[:])
	b.To.code(c)
	c.Count(&b.First, &b.Len)
	c.Floats(&b.Values)
	c.Require(b.First+b.Len == b.To.Draws)
	c.Require(b.Len == 0 && len(b.Values) == 0 || b.Parameters() > 0 && len(b.Values)%b.Len == 0)
	c.Optional("statistics", len(b.Statistics) > 0, func(c *codec.Coder) {
		codec.List(c, &b.Statistics, func(c *codec.Coder, s *Statistic) {
			c.String(&s.Name)
			c.Floats(&s.Values)
			c.Require(len(s.Values) == b.Len)
		})
	})
}
