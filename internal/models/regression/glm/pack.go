package glm

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The packed form of a [Posterior] is its header, with the header's length, and then its columns as float64.
// Stores hold this form, and workers are sent it.

const (
	// packVersion changes only if a field changes its meaning. A new field is a [codec.Coder.Optional] at the end of code.
	packVersion = 1
	// These bounds lie beyond any table's, and keep a false header from overflowing a size.
	maxPackedCoefficients = 1 << 16
	maxPackedRows         = math.MaxInt32
)

// A packedHeader is a header, with the forms in which its family and its prior are encoded.
type packedHeader struct {
	*header
	familyName string
	// isPlain says that the prior is encoded as plain. If not, plain is empty and the prior follows in its general form.
	isPlain bool
	plain   plainPrior
}

func (h *packedHeader) code(c *codec.Coder) {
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
	h.qr.code(c)

	c.Optional("weights", h.weighted, func(c *codec.Coder) {
		h.weighted = true
		c.Float(&h.total)
	})
	h.family = h.family.Code(c)
	c.Optional("general-prior", !h.isPlain, func(c *codec.Coder) {
		h.isPlain = false
		h.prior.code(c, h.Dim(), len(h.family.Auxiliary))
	})
	// The first release had no such field: under least squares and a plain prior, the one root follows from the number of rows.
	isLeastSquares := h.fastPath() == family.LeastSquares
	c.Optional("own-factor", len(h.auxRoots) > 0 && (!isLeastSquares || !h.isPlain), func(c *codec.Coder) { c.Floats(&h.auxRoots) })
	if isLeastSquares && h.auxRoots == nil {
		h.auxRoots = logSigmaRoots(h.total)
	}
	c.Require(len(h.mode) == h.Dim() && len(h.auxRoots) == len(h.family.Auxiliary))
}

// allocate readies a header that is being read for n coefficients, if its family is known.
func (h *packedHeader) allocate(n int) {
	f, err := family.Named(h.familyName)
	if err != nil {
		return
	}
	h.family = f
	h.total = float64(h.rows)
	h.names = make([]string, n)
	h.factor = make(triangle, n)
	if h.fastPath() == family.LeastSquares {
		h.qr = make(triangle, n+1)
	}
}

// WriteTo writes the packed form without holding a second copy of the data.
func (p *Posterior) WriteTo(w io.Writer) (int64, error) {
	copied := p.header // Coding assigns to the fields, and p may be shared.
	h := packedHeader{header: &copied, familyName: p.family.FullName()}
	h.plain, h.isPlain = p.plainPrior()
	return codec.WriteColumns(w, codec.Append(nil, h.code), p.columns)
}

// Unpack reads what [Posterior.WriteTo] wrote of a single-level model. Each call of the result gives a new target, and they share the data.
func Unpack(packed []byte) (func() sampler.Target, error) {
	const grouped = false
	h, data, err := unpack(packed, grouped)
	if err != nil {
		return nil, err
	}
	switch h.fastPath() {
	case family.LeastSquares:
		return h.newLeastSquaresTarget, nil
	case family.NoFastPath:
		b := newBlocks(h, data, nil, inFileOrder(h.rows))
		return func() sampler.Target { return b.newTarget() }, nil
	default:
		return standardise(h, data).targets(data), nil
	}
}

// unpack decodes the header, and checks the size of the columns. The packed form does not say whether the model is grouped.
func unpack(packed []byte, grouped bool) (*header, columnReader, error) {
	encoded, values, err := codec.SplitColumns(packed)
	if err != nil {
		return nil, columnReader{}, errors.New("the regression data are cut short")
	}
	h := packedHeader{header: &header{grouped: grouped}, isPlain: true}
	if err := codec.Decode(encoded, h.code); err != nil {
		return nil, columnReader{}, fmt.Errorf("the regression data: %w", err)
	}
	if h.isPlain {
		h.prior = h.plain.expand(len(h.family.Auxiliary))
	}
	data := h.columnReader(func(dst []float64, column, first int) {
		codec.ReadFloats(dst, values[codec.WordBytes*(column*h.rows+first):])
	})
	columns := data.weightColumn
	if h.weighted {
		columns++
	}
	if h.fastPath() != family.LeastSquares && len(values) != codec.WordBytes*h.rows*columns {
		return nil, columnReader{}, errors.New("the regression data do not fit their header")
	}
	return h.header, data, nil
}
