package chain

import "github.com/maltgrid/maltgrid/internal/support/codec"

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
	empty := b.Len == 0 && len(b.Values) == 0
	wholeColumns := b.Parameters() > 0 && len(b.Values)%b.Len == 0
	c.Require(empty || wholeColumns)
	c.Optional("statistics", len(b.Statistics) > 0, func(c *codec.Coder) {
		codec.List(c, &b.Statistics, func(c *codec.Coder, s *Statistic) {
			c.String(&s.Name)
			c.Floats(&s.Values)
			c.Require(len(s.Values) == b.Len)
		})
	})
}
