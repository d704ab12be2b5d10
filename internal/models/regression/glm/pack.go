package glm

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form is a header, with its length, and then whole columns of float64: the response, the offset if there
// is one, and the model matrix. Least squares needs no columns. Stores hold this form and workers are sent it.

const (
	// packVersion changes only if a field changes its meaning. A new field is a [codec.Coder.Optional] at the end of code.
	packVersion = 1
	// These bounds lie beyond any table's, and keep a false header from overflowing a size.
	maxPackedCoefficients = 1 << 16
	maxPackedRows         = math.MaxInt32
)

type header struct {
	*Problem
	familyName string
	hasOffset  bool
}

func (h *header) code(c *codec.Coder) {
	version, n := packVersion, len(h.names)
	c.Count(&version, &n, &h.rows)
	c.Bool(&h.float32Suffices)
	c.Bool(&h.hasOffset)
	c.String(&h.familyName)
	sized := version == packVersion && n >= 1 && n <= maxPackedCoefficients && h.rows >= 1 && h.rows <= maxPackedRows
	if isBeingRead := h.family == nil; sized && isBeingRead {
		h.allocate(n)
	}
	if !sized || h.family == nil {
		c.Require(false)
		return
	}
	for j := range h.names {
		c.String(&h.names[j])
	}

	prior := &h.prior
	isLeastSquares := h.family.FastPath == family.LeastSquares
	// Every family has a place here for the rate of σ's prior. Only least squares uses it.
	sigmaRate := new(float64)
	if isLeastSquares {
		sigmaRate = &prior.ownRates[0]
	}
	c.Float(&prior.df, sigmaRate)
	c.Floats(&h.mode, &prior.location, &prior.scale, &prior.centre)
	c.Require(len(h.mode) == h.Dim() && len(prior.location) == len(prior.scale))
	c.Require((prior.scale == nil || len(prior.scale) == n) && (prior.centre == nil || len(prior.centre) == n))
	h.factor.code(c)
	h.reduced.code(c)

	own := len(h.family.Parameters)
	c.Optional("own-parameters", own > 0 && !isLeastSquares, func(c *codec.Coder) { c.Floats(&prior.ownRates, &h.ownFactor) })
	c.Optional("joint-prior", prior.joint != nil, func(c *codec.Coder) {
		if prior.joint == nil {
			prior.joint = make(triangle, n)
		}
		prior.joint.code(c)
		c.Require(len(prior.scale) == n)
	})
	c.Require(len(prior.ownRates) == own && len(h.ownFactor) == own)
}

// allocate readies a header that is being read for n coefficients, if its family is known.
func (h *header) allocate(n int) {
	f, err := family.Named(h.familyName)
	if err != nil {
		return
	}
	h.family = f
	h.names = make([]string, n)
	h.factor = make(triangle, n)
	if f.FastPath == family.LeastSquares {
		h.reduced = make(triangle, n+1)
		h.prior.ownRates = make([]float64, 1)
		h.ownFactor = logSigmaFactor(h.rows)
	}
}

// WriteTo writes the packed form without holding a second copy of the data.
func (p *Problem) WriteTo(w io.Writer) (int64, error) {
	h := header{Problem: p, familyName: p.family.Name, hasOffset: p.offset != nil}
	return codec.WriteColumns(w, codec.Append(nil, h.code), slices.Concat([][]float64{p.response, p.offset}, p.columns))
}

// Unpack reads what WriteTo wrote. Each call of the result gives a new target; they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	p, data, err := unpack(packed)
	if err != nil {
		return nil, err
	}
	switch p.family.FastPath {
	case family.LeastSquares:
		return func() sampler.Target { return p.newLeastSquares() }, nil
	case family.RowByRow:
		return p.rowByRowTargets(data), nil
	default:
		return standardise(p, data).targets(data), nil
	}
}

func unpack(packed []byte) (*Problem, packedColumns, error) {
	encoded, values, err := codec.SplitColumns(packed)
	if err != nil {
		return nil, packedColumns{}, errors.New("the regression data are cut short")
	}
	h := header{Problem: new(Problem)}
	if err := codec.Decode(encoded, h.code); err != nil {
		return nil, packedColumns{}, fmt.Errorf("the regression data: %w", err)
	}
	data := packedColumns{values: values, rows: h.rows, hasOffset: h.hasOffset}
	columns := data.firstPredictor() + len(h.names)
	if h.family.FastPath != family.LeastSquares && len(values) != codec.WordBytes*h.rows*columns {
		return nil, packedColumns{}, errors.New("the regression data do not fit their header")
	}
	return h.Problem, data, nil
}

// packedColumns reads the columns after the header. Each method fills dst, from the row given as first.
type packedColumns struct {
	values    []byte
	rows      int
	hasOffset bool
}

const (
	responseColumn = 0
	offsetColumn   = 1 // if there is an offset
)

func (c packedColumns) firstPredictor() int {
	if c.hasOffset {
		return offsetColumn + 1
	}
	return responseColumn + 1
}

func (c packedColumns) read(dst []float64, column, first int) {
	codec.ReadFloats(dst, c.values[codec.WordBytes*(column*c.rows+first):])
}

func (c packedColumns) response(dst []float64)          { c.read(dst, responseColumn, 0) }
func (c packedColumns) offset(dst []float64, first int) { c.read(dst, offsetColumn, first) }

func (c packedColumns) predictor(dst []float64, j, first int) {
	c.read(dst, c.firstPredictor()+j, first)
}
