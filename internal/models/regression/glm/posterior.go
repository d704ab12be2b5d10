package glm

import "github.com/maltgrid/maltgrid/internal/models/regression/family"

// A Posterior is what a worker needs of a fit, in the user's own units. It is sampled over x = (β, log α).
type Posterior struct {
	header
	// columns holds the response, the offset if there is one, the columns of X, and the weights if there are any.
	// It is empty on the fast path of least squares, where the header's qr stands for all the rows.
	columns [][]float64
}

// A header is all of a [Posterior] but its rows. The targets at a worker share one.
type header struct {
	Parameters
	prior priorDensity
	approximation

	rows int
	// total is the sum of the rows' weights.
	total                        float64
	hasOffset, weighted, grouped bool
	// qr is the R_xy of (R5) on the fast path of least squares, and is empty on any other.
	qr triangle
	// float32Suffices says that the family has kernels, and that their float32 gradient is accurate enough.
	float32Suffices bool
}

// Posterior returns what a worker needs of the fit.
func (f *Fit) Posterior() *Posterior {
	p := &Posterior{header: header{
		Parameters:    f.Parameters,
		prior:         f.prior.priorDensity,
		approximation: f.approximation,
		rows:          f.NumRows(),
		total:         f.total,
		weighted:      f.weights != nil,
		grouped:       f.grouped,
	}}
	if f.fastPath() == family.LeastSquares {
		p.qr = f.qr
		return p
	}
	p.float32Suffices = f.fastPath() != family.NoFastPath && f.float32Error() < float32Tolerance
	p.hasOffset = f.design.Offset != nil
	p.columns = append(p.columns, f.y)
	if p.hasOffset {
		p.columns = append(p.columns, f.design.Offset)
	}
	p.columns = append(p.columns, f.design.X...)
	if p.weighted {
		p.columns = append(p.columns, f.weights)
	}
	return p
}

func (h *header) fastPath() family.FastPath {
	return fastPathFor(h.family, h.rows, h.weighted, h.grouped)
}

// IsGeneral reports whether a worker needs more than the first release had, besides the family.
func (p *Posterior) IsGeneral() bool {
	_, plain := p.plainPrior()
	return !plain || p.weighted || p.rows == 0
}

// A columnReader reads a [Posterior]'s columns, from memory or from their packed form.
// Each method fills dst with one column, from row 0 or from the row given as first.
type columnReader struct {
	read func(dst []float64, column, first int)
	// firstPredictor is the number of the first column of X, and weightColumn that of the column after X.
	firstPredictor, weightColumn int
}

const (
	responseColumn = 0
	offsetColumn   = 1 // if there is an offset
)

func (h *header) columnReader(read func(dst []float64, column, first int)) columnReader {
	firstPredictor := responseColumn + 1
	if h.hasOffset {
		firstPredictor = offsetColumn + 1
	}
	return columnReader{read: read, firstPredictor: firstPredictor, weightColumn: firstPredictor + len(h.names)}
}

func (c columnReader) response(dst []float64)                { c.read(dst, responseColumn, 0) }
func (c columnReader) offset(dst []float64, first int)       { c.read(dst, offsetColumn, first) }
func (c columnReader) predictor(dst []float64, j, first int) { c.read(dst, c.firstPredictor+j, first) }
func (c columnReader) weights(dst []float64)                 { c.read(dst, c.weightColumn, 0) }
