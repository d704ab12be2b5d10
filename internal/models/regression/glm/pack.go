package glm

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form is a header, with its length, and then whole columns of
// float64: the response, the offset if there is one, and the model matrix.
// Stores hold it, so a change needs a new version and a reader for the old.
func (p *Problem) code(c *codec.Coder, hasOffset *int) {
	version, n, single := 1, len(p.names), 0
	if p.single {
		single = 1
	}
	c.Count(&version, &n, &p.rows, &single, hasOffset)
	if version != 1 || n < 1 || n > 1<<16 || p.rows < 1 || p.rows > 1<<31-1 || *hasOffset > 1 {
		c.Require(false)
		return
	}
	c.String((*string)(&p.family))
	if p.names == nil {
		p.names, p.factor, p.single = make([]string, n), make(triangle, n), single == 1
		if p.family == Linear {
			p.reduced = make(triangle, n+1)
		}
	}
	for j := range p.names {
		c.String(&p.names[j])
	}
	prior := &p.prior
	c.Float(&prior.df, &prior.sigmaRate)
	c.Floats(&p.mode, &prior.location, &prior.scale, &prior.centre)
	c.Require(len(p.mode) == len(p.Names()) && len(prior.location) == len(prior.scale))
	c.Require((prior.scale == nil || len(prior.scale) == n) && (prior.centre == nil || len(prior.centre) == n))
	for _, r := range []triangle{p.factor, p.reduced} {
		for i := range r {
			c.Floats(&r[i])
			c.Require(len(r[i]) == len(r)-i)
		}
	}
}

// WriteTo writes the packed form without holding a second copy of the data.
func (p *Problem) WriteTo(w io.Writer) (int64, error) {
	hasOffset := min(len(p.offset), 1)
	header := codec.Append(nil, func(c *codec.Coder) { p.code(c, &hasOffset) })
	buffer := codec.Append(nil, func(c *codec.Coder) { c.Bytes(&header) })
	total, err := w.Write(buffer)
	for _, column := range slices.Concat([][]float64{p.response, p.offset}, p.columns) {
		for piece := range slices.Chunk(column, 8192) {
			if err != nil {
				return int64(total), err
			}
			var n int
			buffer = codec.AppendFloats(buffer[:0], piece)
			n, err = w.Write(buffer)
			total += n
		}
	}
	return int64(total), err
}

// Unpack reads what WriteTo wrote. Each call of the result gives a new target; they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	p, data, err := unpack(packed)
	switch {
	case err != nil:
		return nil, err
	case p.family == Linear:
		return func() sampler.Target { return p.newLinear() }, nil
	}
	return standardise(p, data).targets(data), nil
}

func unpack(packed []byte) (p *Problem, data columns, err error) {
	var size, hasOffset int
	if len(packed) < 8 || codec.Decode(packed[:8], func(c *codec.Coder) { c.Count(&size) }) != nil || size > len(packed)-8 {
		return nil, data, errors.New("the regression data are cut short")
	}
	p = new(Problem)
	if err := codec.Decode(packed[8:8+size], func(c *codec.Coder) { p.code(c, &hasOffset) }); err != nil {
		return nil, data, fmt.Errorf("the regression data: %w", err)
	}
	data = columns{packed[8+size:], p.rows, hasOffset == 1}
	if _, known := links[p.family]; p.family != Linear && (!known || len(data.packed) != 8*p.rows*(1+hasOffset+len(p.names))) {
		return nil, data, errors.New("the regression data do not fit their header")
	}
	return p, data, nil
}

// columns reads the packed columns. Each method fills dst, from the row given as first.
type columns struct {
	packed    []byte
	rows      int
	hasOffset bool
}

func (c columns) read(dst []float64, k, first int) {
	codec.ReadFloats(dst, c.packed[8*(k*c.rows+first):])
}
func (c columns) response(dst []float64)          { c.read(dst, 0, 0) }
func (c columns) offset(dst []float64, first int) { c.read(dst, 1, first) }

func (c columns) predictor(dst []float64, j, first int) {
	if c.hasOffset {
		j++
	}
	c.read(dst, 1+j, first)
}
