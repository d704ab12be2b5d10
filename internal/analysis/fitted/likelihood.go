package fitted

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

// A LogLikelihood replaces a fitted row's linear predictor under each draw by weight·log f(y | η, α).
// For a row of trials, f is the binomial probability, with its coefficient.
type LogLikelihood func(row int, weight float64, eta []float64)

// NewLogLikelihood returns one for a single goroutine.
func (p *Posterior) NewLogLikelihood() LogLikelihood {
	var blocks []family.Drawwise
	for first := 0; first < p.Draws; first += vec.BlockRows {
		var aux [][]float64
		for _, values := range p.Aux {
			aux = append(aux, values[first:min(first+vec.BlockRows, len(values))])
		}
		blocks = append(blocks, p.Family.Drawwise(aux))
	}
	var c vec.Calculator
	return func(row int, weight float64, eta []float64) {
		y, trials := p.Outcome.Y[row], p.Trials(row)
		constant := p.Family.LogConstant(y)
		if p.Outcome.Trials != nil {
			constant = combin.LogGeneralizedBinomial(trials, p.Response(row))
		}
		for k, potentials := range blocks {
			block := eta[k*vec.BlockRows : min((k+1)*vec.BlockRows, len(eta))]
			c.Begin(len(block))
			copy(block, c.Linear(weight*constant, -weight*trials, potentials(&c, y, block)))
		}
	}
}

// Simulate returns a random response. For trials that is the number of successes, and for categories the number of one, from 0.
func (m *Model) Simulate(eta float64, aux []float64, trials float64, random *rand.Rand) float64 {
	switch {
	case !vec.Finite(eta):
		return math.NaN()
	case trials == 1:
		return m.Family.Draw(eta, aux, random)
	}
	probability, _ := m.Family.Moments(eta, aux)
	if trials == 0 || probability == 0 || probability == 1 {
		return trials * probability
	}
	return distuv.Binomial{N: trials, P: probability, Src: random}.Rand()
}

// A Pointwise gives the log-likelihood of each observed row under draws that the caller reads block by block, as an export does.
type Pointwise struct {
	posterior *Posterior
	rows      []int
	// Numbers holds each row's number in the fitted file.
	Numbers []int
}

// NewPointwise refuses a run that has not stored all that the likelihood needs.
func (m *Model) NewPointwise() (*Pointwise, error) {
	w := &Pointwise{posterior: m.bind(m.Design), rows: m.Observed()}
	p := w.posterior
	needed := p.neededByEveryRow()
	for index := p.firstEffect; index < len(p.names); index++ {
		needed = append(needed, index)
	}
	for _, index := range needed {
		if err := p.requireStored(index); err != nil {
			return nil, err
		}
	}
	for _, row := range w.rows {
		w.Numbers = append(w.Numbers, m.Numbers[row])
	}
	return w, nil
}

// Append appends a column for each row to dst, under count draws of a block from first on.
func (w *Pointwise) Append(dst []float64, block chain.Draws, first, count int) []float64 {
	p := w.posterior
	p.Draws = count
	for index, j := range p.stored {
		if j >= 0 {
			p.columns[index] = block.Parameter(j)[first:][:count]
		}
	}
	p.recoverTheta()
	logLikelihood, eta := p.NewLogLikelihood(), p.NewColumn()
	for _, row := range w.rows {
		p.setEta(eta, row)
		logLikelihood(row, p.Weight(row), eta)
		dst = append(dst, eta[:count]...)
	}
	return dst
}
