package glm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/vec"
)

// A Prior is the user's choice of prior. The zero Prior is the default one, scaled to the data.
type Prior struct {
	flat                bool
	df, location, scale float64 // df is 0 for a normal
}

// ParsePrior reads "default", "flat", "normal(m,s)" or "student_t(ν,m,s)".
func ParsePrior(text string) (Prior, error) {
	name, inside, _ := strings.Cut(strings.ToLower(strings.Join(strings.Fields(text), "")), "(")
	inside, closed := strings.CutSuffix(inside, ")")
	var args []float64
	for field := range strings.SplitSeq(inside, ",") {
		v, err := strconv.ParseFloat(field, 64)
		closed = closed && err == nil && math.Abs(v) < 1e100
		args = append(args, v)
	}
	switch {
	case (name == "" || name == "default" || name == "flat") && !strings.Contains(text, "("):
		return Prior{flat: name == "flat"}, nil
	case closed && name == "normal" && len(args) == 2 && args[1] > 1e-100:
		return Prior{location: args[0], scale: args[1]}, nil
	case closed && name == "student_t" && len(args) == 3 && args[0] > 1e-100 && args[2] > 1e-100:
		return Prior{df: args[0], location: args[1], scale: args[2]}, nil
	}
	return Prior{}, fmt.Errorf("prior %.80q: write default, flat, normal(mean,sd) or student_t(df,location,scale), with df, sd and scale above 0", text)
}

// A prior puts independent laws on the coefficients. With no scales it is flat.
type prior struct {
	location, scale []float64
	df              float64
	// centre, if set, replaces the intercept by centre·β: its value at the predictors' means.
	centre []float64
	// sigmaRate is the rate of σ's exponential prior, or 0 for a flat one.
	sigmaRate float64
}

func (p *prior) flat() bool { return p.scale == nil }

// deviation returns the standardised distance of coefficient j from its prior
// location, and the precision of the Gaussian that has the same slope there.
func (p *prior) deviation(beta []float64, j int) (z, weight float64) {
	value := beta[j]
	if j == 0 && p.centre != nil {
		value = vec.Dot(p.centre, beta)
	}
	if z = (value - p.location[j]) / p.scale[j]; p.df == 0 {
		return z, 1
	}
	return z, (p.df + 1) / (p.df + z*z)
}

func (p *prior) potential(beta []float64) (sum float64) {
	for j := range p.scale {
		if z, _ := p.deviation(beta, j); p.df == 0 {
			sum += z * z / 2
		} else {
			sum += (p.df + 1) / 2 * math.Log1p(z*z/p.df)
		}
	}
	return sum
}

func (p *prior) addGradient(grad, beta []float64) {
	for j, scale := range p.scale {
		if z, weight := p.deviation(beta, j); j == 0 && p.centre != nil {
			vec.Axpy(grad[:len(p.centre)], weight*z/scale, p.centre)
		} else {
			grad[j] += weight * z / scale
		}
	}
}

// addCurvature adds the prior's precision at beta to r, as one made-up observation per coefficient.
func (p *prior) addCurvature(r triangle, beta []float64) {
	r.absorb(len(p.scale), func(dst []float64, column, first int) {
		clear(dst)
		if i := column - first; i >= 0 && i < len(dst) {
			_, weight := p.deviation(beta, column)
			dst[i] = math.Sqrt(weight) / p.scale[column]
		}
		if first == 0 && p.centre != nil {
			dst[0] = p.centre[column] / p.scale[0]
		}
	})
}

// meanSD is exact for a constant, and gives a single value no spread.
func meanSD(x []float64) (mean, sd float64) {
	if !slices.ContainsFunc(x, func(v float64) bool { return v != x[0] }) {
		return x[0], 0
	}
	return stat.MeanStdDev(x, nil)
}

// settlePrior turns the user's choice into numbers. The default is rstanarm's.
func (p *Problem) settlePrior(choice Prior, intercept bool) error {
	const width = 2.5
	if choice.flat {
		return nil
	}
	n := len(p.columns)
	p.prior = prior{df: choice.df, location: slices.Repeat([]float64{choice.location}, n), scale: slices.Repeat([]float64{choice.scale}, n)}
	meanY, sdY := 0.0, 1.0
	if p.family == Linear {
		if meanY, sdY = meanSD(p.response); sdY == 0 {
			return errors.New("the response never varies, so there is no residual standard deviation to estimate")
		}
		p.prior.sigmaRate = 1 / sdY
	}
	if choice.scale != 0 {
		return nil
	}
	means := make([]float64, n)
	for j, column := range p.columns {
		var sd float64
		if means[j], sd = meanSD(column); sd == 0 {
			sd = 1
		}
		p.prior.scale[j] = width * sdY / sd
	}
	if intercept {
		p.prior.centre, p.prior.location[0] = means, meanY
		if p.family == Linear && p.offset != nil {
			p.prior.location[0] -= stat.Mean(p.offset, nil)
		}
	}
	return nil
}

func (p *Problem) describePrior(choice Prior) string {
	const mostListed = 40
	var laws []string
	switch {
	case choice.flat && p.family == Linear:
		return "Prior: flat on the coefficients and on sigma > 0."
	case choice.flat:
		return "Prior: flat on the coefficients."
	case choice.df != 0:
		laws = append(laws, fmt.Sprintf("every coefficient ~ student_t(%g, %g, %g)", choice.df, choice.location, choice.scale))
	case choice.scale != 0:
		laws = append(laws, fmt.Sprintf("every coefficient ~ normal(%g, %g)", choice.location, choice.scale))
	default:
		for j, name := range p.names[:min(len(p.names), mostListed)] {
			if j == 0 && p.prior.centre != nil {
				name += " at the predictors' means"
			}
			laws = append(laws, fmt.Sprintf("%s ~ normal(%.4g, %.4g)", name, p.prior.location[j], p.prior.scale[j]))
		}
		if len(p.names) > mostListed {
			laws = append(laws, "the rest scaled likewise")
		}
	}
	if p.family == Linear {
		laws = append(laws, fmt.Sprintf("sigma ~ exponential(%.4g)", p.prior.sigmaRate))
	}
	return "Prior: " + strings.Join(laws, "; ") + "."
}
