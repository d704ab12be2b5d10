package chain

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
// draws are thinned, each value comes from the iteration that gave the draw.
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
	// Statistics are the sampler's extra columns, if it has any and there are draws.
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

// truncate returns the first n of the draws, moved together in d's own memory. After that, d must not be used.
func (d Draws) truncate(n int) Draws {
	switch n {
	case 0:
		return Draws{First: d.First, Values: d.Values[:0]}
	case d.Len:
		return d
	}
	columns := len(d.Values) / d.Len
	for column := range columns {
		copy(d.Values[column*n:], d.Values[column*d.Len:][:n])
	}
	for i := range d.Statistics {
		d.Statistics[i].Values = d.Statistics[i].Values[:n]
	}
	return Draws{First: d.First, Len: n, Values: d.Values[:columns*n], Statistics: d.Statistics}
}
