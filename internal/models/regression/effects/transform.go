package effects

import (
	"math"

	"github.com/maltgrid/maltgrid/internal/models/regression/covariance"
	"github.com/maltgrid/maltgrid/internal/vec"
)

// Variances are what a map depends on besides its coordinates, or else the derivatives by those.
type Variances struct {
	// Rows is the rows' variance, over its frozen value.
	Rows    float64
	Factors []covariance.Factor
}

// A Transform applies a Map. It is not safe for concurrent use.
type Transform struct {
	*Map
	// Variances are to be set before Apply. Values are its result.
	Variances Variances
	Values    []float64
	// ByVariances is a result of Reverse.
	ByVariances Variances

	starts             []int
	sources, bySources []float64
	// topU and topNoise are the coefficients' u and ρ, and topBetween their noise between the levels.
	topU, topNoise, topBetween []float64
	work                       []stageWork
	calculator                 vec.Calculator
}

// A stageWork has what one stage needs of its last Apply, and scratch space. All but flat are padded.
type stageWork struct {
	block          *unitBlock
	linear, u      [][]float64
	noise, byNoise []float64
	// units are their effects, and in Reverse the derivatives by those. byLinear are the derivatives by t.
	units, byLinear [][]float64
	flat, column    []float64
	window          [][]float64
}

// NewTransform returns one for a single goroutine.
func (m *Map) NewTransform() *Transform {
	m.tiledOnce.Do(m.tile)
	n := m.Coefficients()
	t := &Transform{Map: m, starts: []int{n}, topU: make([]float64, n), topNoise: make([]float64, n), topBetween: make([]float64, n)}
	t.sources = make([]float64, sourceOf(m.widths(), -1))
	t.bySources = make([]float64, len(t.sources))
	for k := range m.stages {
		levels, width := m.Shape(k)
		t.starts = append(t.starts, t.starts[k]+levels*width)
		t.Variances.Factors = append(t.Variances.Factors, covariance.NewFactor(width))
		t.ByVariances.Factors = append(t.ByVariances.Factors, covariance.NewFactor(width))
		w := stageWork{block: newUnitBlock(width), flat: make([]float64, levels*width), window: make([][]float64, width)}
		w.block.l = t.Variances.Factors[k]
		for _, columns := range []*[][]float64{&w.linear, &w.u, &w.units, &w.byLinear} {
			*columns = paddedColumns(width, levels)
		}
		for _, column := range []*[]float64{&w.noise, &w.byNoise, &w.column} {
			*column = vec.Make[float64](vec.Padded(levels))
		}
		t.work = append(t.work, w)
	}
	t.Values = make([]float64, t.starts[len(m.stages)])
	return t
}

// Of returns the effects of term k among some values or coordinates, column by column.
func (t *Transform) Of(k int, values []float64) []float64 { return values[t.starts[k]:t.starts[k+1]] }

// Apply sets Values from the coordinates of the coefficients and of the effects.
func (t *Transform) Apply(coefficients, effects []float64) {
	t.setSources()
	copy(t.topU, coefficients)
	clear(t.topBetween)
	for source, shares := range t.population.shares {
		vec.Axpy(t.topBetween, t.sources[source], shares)
	}
	for i, u := range t.topU {
		t.topNoise[i] = t.population.noise(i, t.Variances.Rows, t.topBetween[i])
		mean, sd := t.population.at(i, t.topNoise[i])
		t.Values[i] = mean + sd*u
	}
	for k := range t.stages {
		t.applyStage(k, effects[t.starts[k]-t.starts[0]:])
	}
}

func (t *Transform) setSources() {
	t.sources[rowSource] = t.Variances.Rows
	source := rowSource + 1
	for k := len(t.stages) - 1; k >= 0; k-- {
		l := t.Variances.Factors[k]
		for a := range l {
			for b := range a + 1 {
				t.sources[source] = l.Covariance(a, b)
				source++
			}
		}
	}
}

func (t *Transform) applyStage(k int, u []float64) {
	s, tiled, w := &t.stages[k], &t.tiled[k], &t.work[k]
	constant := s.constant
	if len(s.links) > 0 {
		constant = w.flat
		copy(constant, s.constant)
	}
	for i := range s.links {
		s.links[i].addDown(constant, -1, t.Of(s.links[i].term, t.Values))
	}
	for c := range w.linear {
		tiled.following[c].times(w.linear[c], t.Values)
		vec.Axpy(w.linear[c][:s.levels()], 1, s.column(c, constant))
		copy(w.u[c], s.column(c, u))
	}
	tiled.shares.times(w.noise, t.sources)
	for unit := s.levels(); unit < len(w.noise); unit++ {
		w.noise[unit] = 1
	}
	for first := 0; first < len(w.noise); first += vec.BlockRows {
		end := t.factorise(k, first)
		for c, units := range w.units {
			w.block.setTimesRow(units[first:end], w.block.e, c)
		}
	}
	for c, units := range w.units {
		if s.rotation != nil {
			tiled.rotation.times(w.column, units)
			units = w.column
		}
		copy(s.column(c, t.Of(k, t.Values)), units)
	}
}

// factorise readies the block of stage k that begins at a unit, and returns its end.
func (t *Transform) factorise(k, first int) (end int) {
	w := &t.work[k]
	end = min(first+vec.BlockRows, len(w.noise))
	b := w.block
	b.noise = w.noise[first:end]
	for a, row := range t.tiled[k].information {
		b.linear[a], b.u[a] = w.linear[a][first:end], w.u[a][first:end]
		for c, entry := range row {
			b.information[a][c] = entry[first:end]
		}
	}
	b.factorise()
	return end
}

// revisit is factorise after Apply. A stage of one block still has it ready.
func (t *Transform) revisit(k, first int) (end int) {
	if units := len(t.work[k].noise); units <= vec.BlockRows {
		return units
	}
	return t.factorise(k, first)
}

// Potential returns what the effects' prior and the Jacobian add to Φ, at the last Apply.
func (t *Transform) Potential() (sum float64) {
	for i, noise := range t.topNoise {
		_, sd := t.population.at(i, noise)
		sum -= math.Log(sd)
	}
	for k, w := range t.work {
		for first := 0; first < len(w.noise); first += vec.BlockRows {
			t.revisit(k, first)
			sum += w.block.potential()
		}
	}
	return sum
}

// Reverse takes the derivatives of the rest of Φ by the Values of the last Apply, and overwrites them.
// It sets those of all Φ by the coordinates, and ByVariances.
func (t *Transform) Reverse(byCoefficients, byEffects, byValues []float64) {
	clear(t.bySources)
	for k := len(t.stages) - 1; k >= 0; k-- {
		t.reverseStage(k, byEffects[t.starts[k]-t.starts[0]:], byValues)
	}
	for i, noise := range t.topNoise {
		_, sd := t.population.at(i, noise)
		byCoefficients[i] = sd * byValues[i]
		byNoise := t.population.slopeByNoise(i, noise, t.topU[i], byValues[i])
		within, overRows, overBetween := t.population.withinShare[i], noise/t.Variances.Rows, noise/t.topBetween[i]
		t.bySources[rowSource] += byNoise * within * overRows * overRows
		for source, shares := range t.population.shares {
			t.bySources[source] += byNoise * (1 - within) * overBetween * overBetween * shares[i]
		}
	}
	t.reverseSources()
}

func (t *Transform) reverseStage(k int, byU, byValues []float64) {
	s, tiled, w := &t.stages[k], &t.tiled[k], &t.work[k]
	for c, units := range w.units {
		clear(units)
		if s.rotation == nil {
			copy(units, s.column(c, t.Of(k, byValues)))
			continue
		}
		copy(w.column, s.column(c, t.Of(k, byValues)))
		tiled.rotation.addTransposed(&t.calculator, units, w.column)
	}
	byFactor := t.ByVariances.Factors[k]
	for _, row := range byFactor {
		clear(row)
	}
	for first := 0; first < len(w.noise); first += vec.BlockRows {
		end := t.revisit(k, first)
		for c, units := range w.units {
			w.window[c] = units[first:end]
		}
		w.block.reverse(w.window, byFactor, w.byNoise[first:end])
		for c, byLinear := range w.byLinear {
			copy(s.column(c, byU)[first:], w.block.byU[c])
			w.block.setTimesRow(byLinear[first:end], w.block.byH, c)
			vec.Mul(byLinear[first:end], byLinear[first:end], w.block.precision)
		}
	}
	tiled.shares.addTransposed(&t.calculator, t.bySources, w.byNoise)
	for c, byLinear := range w.byLinear {
		tiled.following[c].addTransposed(&t.calculator, byValues, byLinear)
		if len(s.links) > 0 {
			copy(s.column(c, w.flat), byLinear)
		}
	}
	for i := range s.links {
		s.links[i].subtractUp(t.Of(s.links[i].term, byValues), w.flat)
	}
}

func (t *Transform) reverseSources() {
	t.ByVariances.Rows = t.bySources[rowSource]
	source := rowSource + 1
	for k := len(t.stages) - 1; k >= 0; k-- {
		l, byFactor := t.Variances.Factors[k], t.ByVariances.Factors[k]
		for a := range l {
			for b := range a + 1 {
				for c := range b + 1 {
					byFactor[a][c] += t.bySources[source] * l[b][c]
					byFactor[b][c] += t.bySources[source] * l[a][c]
				}
				source++
			}
		}
	}
}
