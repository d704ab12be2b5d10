package glm

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/support/remark"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// A likelihood is some observations under a family: equation (R2).
type likelihood struct {
	Parameters
	observations
	// hasIntercept says that the first coefficient is an intercept.
	hasIntercept bool
	// grouped says that group-level effects will be added to the linear predictor, which rules out every fast path.
	grouped bool
	// qr is the triangular factor of √w·X. On the fast path of least squares it is that of √w·[X, y − o]: the R_xy of (R5).
	qr triangle
}

// withObservations returns the same likelihood of other rows.
func (l likelihood) withObservations(o observations) likelihood {
	l.observations = o
	coefficients := len(l.names)
	columns := coefficients
	if l.fastPath() == family.LeastSquares {
		columns++
	}
	l.qr = newTriangle(columns)
	l.qr.absorb(o.NumRows(), func(dst []float64, column, first int) {
		if column < coefficients {
			copy(dst, o.design.X[column][first:])
		} else {
			copy(dst, o.y[first:])
		}
		if column == coefficients && o.design.Offset != nil {
			vec.Axpy(dst, -1, o.design.Offset[first:])
		}
		if o.weights != nil {
			for i := range dst {
				dst[i] *= math.Sqrt(o.weights[first+i])
			}
		}
	})
	return l
}

func (l *likelihood) fastPath() family.FastPath {
	return fastPathFor(l.family, l.NumRows(), l.weights != nil, l.grouped)
}

// fastPathFor returns the family's fast path, if the rows suit it.
func fastPathFor(f *family.Family, rows int, weighted, grouped bool) family.FastPath {
	if grouped || rows == 0 || weighted && f.FastPath != family.LeastSquares {
		return family.NoFastPath
	}
	return f.FastPath
}

// residualDF returns the residual degrees of freedom.
func (l *likelihood) residualDF() float64 { return l.total - float64(len(l.names)) }

// A model is a likelihood and a prior, which together define the potential (R4).
type model struct {
	likelihood
	prior chosenPrior
	// priorOnly says that the user has asked for the prior alone. The likelihood then has no rows.
	priorOnly bool
}

// newModel checks that the design suits the family, and chooses the prior. The default prior is scaled to all the
// design's rows, even where the likelihood lacks those that are held out, or has none.
// The remarks tell the user how the response was read and what the prior is.
func newModel(d *formula.Design, f *family.Family, choice Prior, groups GroupParameters) (*model, remark.Remarks, error) {
	rows, parameters, said, err := readObservations(d, f)
	if err != nil {
		return nil, said, err
	}
	if err := parameters.checkNames(); err != nil {
		return nil, said, err
	}
	l := likelihood{Parameters: parameters, hasIntercept: d.Intercept, grouped: len(d.Groups) > 0}.withObservations(rows)
	assigned, onTargets, err := l.assign(choice, groups)
	if err != nil {
		return nil, said, err
	}
	said.Add(onTargets)
	prior, description, err := l.choosePrior(assigned, d.Additive)
	if err != nil {
		return nil, said, err
	}
	said.Notef("%s", description)
	if choice.stored != nil {
		prior.priorDensity = *choice.stored
	}

	switch {
	case choice.Only:
		l = l.withObservations(rows.withoutRows())
	case d.HeldOut != nil:
		l = l.withObservations(rows.withoutShares(d.HeldOut))
	}
	return &model{likelihood: l, prior: prior, priorOnly: choice.Only}, said, nil
}
