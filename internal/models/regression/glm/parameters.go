package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/models/regression/family"
)

// Parameters names a regression's parameters, and converts between x = (β, log α), θ = (β, α) and the values that are reported.
type Parameters struct {
	family *family.Family
	// names holds the name of each coefficient.
	names []string
}

// Dim returns the number of parameters.
func (p *Parameters) Dim() int { return len(p.names) + len(p.family.Auxiliary) }

// NumCoefficients returns the length of β.
func (p *Parameters) NumCoefficients() int { return len(p.names) }

// NumReportedAuxiliary returns how many of the last reported parameters are auxiliary ones, such as sigma.
func (p *Parameters) NumReportedAuxiliary() int { return len(p.reportedAuxiliary()) }

func (p *Parameters) reportedAuxiliary() []family.Parameter {
	return p.family.Layout().ReportedAuxiliary()
}

// Names returns the names of the reported parameters.
func (p *Parameters) Names() []string { return p.family.Layout().Names(p.names) }

// Report sets values to the reported parameters at x.
func (p *Parameters) Report(values, x []float64, _ uint64) {
	p.setTheta(values, x)
	p.family.Layout().Report(values)
}

// setTheta sets θ from x.
func (p *Parameters) setTheta(theta, x []float64) {
	n := copy(theta[:len(p.names)], x)
	exponentiate(theta[n:], x[n:])
}

// thetaAt returns θ at x.
func (p *Parameters) thetaAt(x []float64) []float64 {
	theta := make([]float64, p.Dim())
	p.setTheta(theta, x)
	return theta
}

func exponentiate(dst, logarithms []float64) {
	for k, logarithm := range logarithms {
		dst[k] = math.Exp(logarithm)
	}
}

// checkNames refuses a coefficient that has the name of an auxiliary parameter.
func (p *Parameters) checkNames() error {
	for _, parameter := range p.family.Auxiliary {
		if slices.Contains(p.names, parameter.Name) {
			return fmt.Errorf("duplicate name: a coefficient is called %q, as %s is; rename the column", parameter.Name, parameter.Meaning)
		}
	}
	return nil
}

// heaviest names the entries of x whose weight is at least the given share of the greatest, in absolute value.
func (p *Parameters) heaviest(weights []float64, share float64) (names []string) {
	greatest := floats.Norm(weights, math.Inf(1))
	for j, weight := range weights {
		if math.Abs(weight) >= share*greatest {
			names = append(names, p.nameInX(j))
		}
	}
	return names
}

// nameInX returns the name of entry j of x.
func (p *Parameters) nameInX(j int) string {
	if j < len(p.names) {
		return p.names[j]
	}
	return p.family.Auxiliary[j-len(p.names)].Name
}

// joinNames lists names with commas, cut to a few lines.
func joinNames(names []string) string { return fmt.Sprintf("%.400s", strings.Join(names, ", ")) }

// ListNames lists names as a sentence does: "a, b and c".
func ListNames(names []string) string {
	// mostNamed keeps a warning to a few lines.
	const mostNamed = 12
	listed := slices.Clone(names[:min(len(names), mostNamed)])
	if len(names) > mostNamed {
		listed = append(listed, fmt.Sprintf("%d more", len(names)-mostNamed))
	}
	last := len(listed) - 1
	if last == 0 {
		return listed[0]
	}
	return strings.Join(listed[:last], ", ") + " and " + listed[last]
}
