package glm

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form is a header, with its length, and then whole columns of float64: the response, the offset if there
// is one, the model matrix, and the weights if there are any. Least squares needs no columns. Stores hold this form and workers are sent it.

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
	// plain is the prior if it has that form, which isPlain says.
	plain   plainPrior
	isPlain bool
}

func (h *header) code(c *codec.Coder) {
	version, n := packVersion, len(h.names)
	c.Count(&version, &n, &h.rows)
	c.Bool(&h.float32Suffices)
	c.Bool(&h.hasOffset)
	c.String(&h.familyName)
	sized := version == packVersion && n >= 1 && n <= maxPackedCoefficients && h.rows <= maxPackedRows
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

	h.plain.codeScalars(c)
	c.Floats(&h.mode)
	h.plain.codeVectors(c, n)
	h.factor.code(c)
	h.reduced.code(c)

	c.Optional("weights", h.weighted, func(c *codec.Coder) {
		h.weighted = true
		c.Float(&h.total)
	})
	c.Optional("categories", h.family.Categories != nil, h.codeCategories)
	c.Optional("general-prior", !h.isPlain, func(c *codec.Coder) {
		h.isPlain = false
		h.prior.code(c, h.Dim(), len(h.family.Parameters))
	})
	isLeastSquares := h.fastPath() == family.LeastSquares
	c.Optional("own-factor", len(h.ownFactor) > 0 && (!isLeastSquares || !h.isPlain), func(c *codec.Coder) { c.Floats(&h.ownFactor) })
	if isLeastSquares && h.ownFactor == nil {
		h.ownFactor = logSigmaFactor(h.total)
	}
	c.Require(len(h.mode) == h.Dim() && len(h.ownFactor) == len(h.family.Parameters))
}

func (h *header) codeCategories(c *codec.Coder) {
	labels := h.family.Categories
	isBeingRead := labels == nil
	codec.List(c, &labels, (*codec.Coder).String)
	valid := h.family.Name == family.Ordinal.Name && len(labels) >= 2 && len(labels) <= family.MaxCategories
	c.Require(valid)
	if valid && isBeingRead {
		h.family = h.family.WithCategories(labels)
	}
}

// allocate readies a header that is being read for n coefficients, if its family is known.
func (h *header) allocate(n int) {
	f, err := family.Named(h.familyName)
	if err != nil {
		return
	}
	h.family = f
	h.total = float64(h.rows)
	h.names = make([]string, n)
	h.factor = make(triangle, n)
	if h.fastPath() == family.LeastSquares {
		h.reduced = make(triangle, n+1)
	}
}

// WriteTo writes the packed form without holding a second copy of the data.
func (p *Problem) WriteTo(w io.Writer) (int64, error) {
	h := header{Problem: p, familyName: p.family.FullName(), hasOffset: p.offset != nil}
	h.plain, h.isPlain = p.plainPrior()
	return codec.WriteColumns(w, codec.Append(nil, h.code), slices.Concat([][]float64{p.response, p.offset}, p.columns, [][]float64{p.weights}))
}

// Unpack reads what WriteTo wrote. Each call of the result gives a new target; they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	p, data, err := unpack(packed, new(Problem))
	if err != nil {
		return nil, err
	}
	switch p.fastPath() {
	case family.LeastSquares:
		return func() sampler.Target { return p.newLeastSquares() }, nil
	case family.NoFastPath:
		return newBlocks(p, data, nil).newTarget, nil
	default:
		return standardise(p, data).targets(data), nil
	}
}

// unpack fills p, which must say whether it is grouped.
func unpack(packed []byte, p *Problem) (*Problem, packedColumns, error) {
	encoded, values, err := codec.SplitColumns(packed)
	if err != nil {
		return nil, packedColumns{}, errors.New("the regression data are cut short")
	}
	h := header{Problem: p, isPlain: true}
	if err := codec.Decode(encoded, h.code); err != nil {
		return nil, packedColumns{}, fmt.Errorf("the regression data: %w", err)
	}
	if h.isPlain {
		h.prior = h.plain.expand(len(h.family.Parameters))
	}
	data := packedColumns{values: values, rows: h.rows, hasOffset: h.hasOffset}
	columns := data.firstPredictor() + len(h.names)
	if h.weighted {
		columns++
	}
	if h.fastPath() != family.LeastSquares && len(values) != codec.WordBytes*h.rows*columns {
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

func (c packedColumns) weights(dst []float64, predictors int) { c.predictor(dst, predictors, 0) }
