package sampler_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

var methods = sampler.Methods()

func seed(n int) (s [32]byte) {
	binary.LittleEndian.PutUint64(s[:], uint64(n))
	return s
}

// given returns a config that leaves nothing to tune.
func given(method sampler.Method, gamma float64, steps int, h float64) sampler.Config {
	return sampler.Config{
		Method:   method,
		Gamma:    sampler.Fixed(gamma),
		Steps:    sampler.Fixed(float64(steps)),
		StepSize: sampler.Fixed(h),
	}
}

// exactDraw samples one of the paper's targets from its definition.
func exactDraw(name string, x []float64, r *rand.Rand) []float64 {
	const degreesOfFreedom = 20
	d := float64(len(x))
	scale := 1.0 // of Student's Gaussian
	side := 0.0  // of the mixture's component: −1 or 1
	switch name {
	case "mixture":
		side = float64(2*r.IntN(2) - 1)
	case "student":
		scale = math.Sqrt(degreesOfFreedom / distuv.ChiSquared{K: degreesOfFreedom, Src: r}.Rand())
	}
	for i := range x {
		x[i] = scale*math.Sqrt(float64(i+1)/d)*r.NormFloat64() + side*math.Sqrt(float64(i+1))/(2*d)
	}
	return x
}

// drift starts n chains at exact draws and runs each for a few iterations. It returns
// the acceptance rate, and the z-score of the change in each of several statistics.
func drift(t *testing.T, name string, config sampler.Config, n int) (acceptance float64, z []float64) {
	const dim, iterations = 3, 12
	target := Must(model.New(name, model.Config{Dim: dim}))(t)
	r := rand.New(rand.NewPCG(1, 2))
	const watched = 7
	statistics := func(s *sampler.Sampler) [watched]float64 {
		x := s.Position()
		return [...]float64{s.Potential(), x[0], x[0] * x[0], math.Abs(x[1]), x[2] * x[2], math.Cos(2 * x[2]), x[0] * x[2]}
	}
	var changes [watched][]float64
	moves := 0
	for i := range n {
		s := Must(sampler.New(target, config, exactDraw(name, make([]float64, dim), r), 0, seed(i)))(t)
		before := statistics(s)
		for range iterations {
			step := s.Step()
			if step.Gradients > 0 {
				acceptance += step.Acceptance
				moves++
			}
		}
		for k, after := range statistics(s) {
			changes[k] = append(changes[k], after-before[k])
		}
	}
	for _, change := range changes {
		mean, sd := stat.MeanStdDev(change, nil)
		z = append(z, mean/sd*math.Sqrt(float64(n)))
	}
	return acceptance / float64(moves), z
}

func TestEverySamplerLeavesExactDrawsInvariant(t *testing.T) {
	Arithmetic(t)
	requireInvariance(t, 2500)
}

// requireInvariance runs the given number of chains of every sampler on each of the paper's targets.
func requireInvariance(t *testing.T, chains int) {
	for _, name := range []string{"gaussian", "mixture", "student"} {
		for _, method := range methods {
			t.Run(fmt.Sprint(name, "/", method), func(t *testing.T) {
				t.Parallel()
				config := given(method, 0.7, 3, 0.3)
				if method == sampler.GHMC {
					config = given(method, 0.1, 1, 0.3)
				}
				// Raise h until a third of the proposals are rejected.
				for h := 0.6; ; h *= 1.02 {
					config.StepSize = sampler.Fixed(h)
					rough, _ := drift(t, name, config, 150)
					if rough <= 0.68 || math.IsNaN(rough) {
						break
					}
				}
				acceptance, z := drift(t, name, config, chains)
				Near(t, "acceptance", acceptance, 0.65, 0.07)
				for k := range z {
					Near(t, fmt.Sprint("the z-score of statistic ", k), z[k], 0, 4)
				}
			})
		}
	}
}

// recorder notes the points at which the gradient is taken.
type recorder struct {
	sampler.Target
	points [][]float64
}

func (r *recorder) Gradient(grad, x []float64) error {
	r.points = append(r.points, slices.Clone(x))
	return r.Target.Gradient(grad, x)
}

// The paper's local error depends on positions alone, so it knows nothing of how velocities were refreshed.
func TestEnergyErrorIsTheSumOfLocalErrors(t *testing.T) {
	const dim, h = 11, 0.2
	target := model.Student(dim)
	local := func(x, y []float64) float64 {
		gx, gy := make([]float64, dim), make([]float64, dim)
		Check(t, target.Gradient(gx, x))
		Check(t, target.Gradient(gy, y))
		move := floats.SubTo(make([]float64, dim), y, x)
		rise := Must(target.Potential(y))(t) - Must(target.Potential(x))(t)
		trapezoid := (floats.Dot(move, gx) + floats.Dot(move, gy)) / 2
		return rise - trapezoid + h*h/8*(floats.Dot(gy, gy)-floats.Dot(gx, gx))
	}
	for _, method := range methods {
		if method.Traits().ChoosesSteps {
			continue // Its points are not one path: see nuts_test.go.
		}
		r := &recorder{Target: target}
		s := Must(sampler.New(r, given(method, 1.3, 7, h), make([]float64, dim), 0, seed(1)))(t)
		for range 50 {
			r.points = [][]float64{slices.Clone(s.Position())}
			step := s.Step()
			want := 0.0
			for i := range r.points[1:] {
				want += local(r.points[i], r.points[i+1])
			}
			Near(t, fmt.Sprint(method, ": Δ"), step.EnergyError, want, 1e-11)
			if step.Gradients != len(r.points)-1 {
				t.Fatalf("%s counts %d gradients and took %d", method, step.Gradients, len(r.points)-1)
			}
		}
	}
}

func TestMALTWithoutFrictionIsHMC(t *testing.T) {
	const dim, h = 7, 0.4
	for special, general := range map[sampler.Config]sampler.Config{
		given(sampler.HMC, 9, 5, h):  given(sampler.MALT, 0, 5, h),
		given(sampler.MALA, 9, 9, h): given(sampler.MALT, 0, 1, h),
	} {
		target := model.Mixture(dim)
		r := &recorder{Target: model.Mixture(dim)}
		a := Must(sampler.New(target, special, make([]float64, dim), 0, seed(3)))(t)
		b := Must(sampler.New(r, general, make([]float64, dim), 0, seed(3)))(t)
		for range 200 {
			r.points = nil
			stepA := a.Step()
			stepB := b.Step()
			if stepA != stepB || !slices.Equal(a.Position(), b.Position()) {
				t.Fatalf("%s departs from MALT", special.Method)
			}
			// Leapfrog positions obey Störmer's recurrence, which any refreshment would break.
			for i := 1; i+1 < len(r.points); i++ {
				grad := make([]float64, dim)
				Check(t, target.Gradient(grad, r.points[i]))
				Near(t, "the second difference", r.points[i+1][0]-2*r.points[i][0]+r.points[i-1][0], -h*h*grad[0], 1e-12)
			}
		}
	}
}

// langevinCorrelation is the paper's ρ(T) for a coordinate of scale sigma.
func langevinCorrelation(sigma, gamma, time float64) float64 {
	omega := math.Sqrt(math.Abs(gamma*gamma/4 - 1/(sigma*sigma)))
	if gamma < 2/sigma {
		return math.Exp(-gamma*time/2) * (math.Cos(omega*time) + gamma/(2*omega)*math.Sin(omega*time))
	}
	return math.Exp(-gamma*time/2) * (math.Cosh(omega*time) + gamma/(2*omega)*math.Sinh(omega*time))
}

func TestAutocorrelationsMatchTheClosedForms(t *testing.T) {
	Arithmetic(t)
	requireAutocorrelations(t, 8000)
}

// requireAutocorrelations compares the autocorrelations of n draws with the closed forms.
func requireAutocorrelations(t *testing.T, n int) {
	const dim, h, steps, time = 4, 0.025, 48, 1.2
	langevin := func(gamma float64) func(float64) float64 {
		return func(sigma float64) float64 { return langevinCorrelation(sigma, gamma, time) }
	}
	for _, c := range []struct {
		config sampler.Config
		thin   int
		rho    func(sigma float64) float64
	}{
		{config: given(sampler.MALT, 1.5, steps, h), thin: 1, rho: langevin(1.5)},
		{config: given(sampler.MALT, 3, steps, h), thin: 1, rho: langevin(3)},
		{config: given(sampler.GHMC, 1.5, 2, h), thin: steps / 2, rho: langevin(1.5)},
		{config: given(sampler.HMC, 0, steps, h), thin: 1, rho: func(s float64) float64 { return math.Cos(time / s) }},
		{config: given(sampler.RHMC, 0, steps, h), thin: 1, rho: func(s float64) float64 { return s * s / (s*s + time*time) }},
	} {
		s := Must(sampler.New(model.Gaussian(dim), c.config, make([]float64, dim), 0, seed(4)))(t)
		var series [dim][]float64
		for range n {
			for range c.thin {
				s.Step()
			}
			for i, x := range s.Position() {
				series[i] = append(series[i], x)
			}
		}
		for i, x := range series {
			// Four standard errors, and h/4 for the discrete time.
			Near(t, fmt.Sprintf("%s γ=%v: the correlation of x[%d]", c.config.Method, c.config.Gamma, i+1),
				stat.Correlation(x[1:], x[:n-1], nil), c.rho(math.Sqrt(float64(i+1)/dim)), 4/math.Sqrt(float64(n))+h/4)
		}
	}
}

// standard is N(0, I).
type standard int

func (s standard) Dim() int                             { return int(s) }
func (standard) Potential(x []float64) (float64, error) { return floats.Dot(x, x) / 2, nil }

func (standard) Gradient(grad, x []float64) error {
	copy(grad, x)
	return nil
}

func TestAcceptanceFollowsTheFourthRootLimit(t *testing.T) {
	Arithmetic(t)
	requireLimitingAcceptance(t, 1024, 5)
}

// requireLimitingAcceptance compares the acceptance rate on N(0, I) with the paper's limit in many dimensions.
func requireLimitingAcceptance(t *testing.T, dim, steps int) {
	const gamma, time, n = 1.5, 1.75, 4000
	h := time / float64(steps)
	r := rand.New(rand.NewPCG(5, 5))
	start := make([]float64, dim)
	for i := range start {
		start[i] = r.NormFloat64()
	}
	s := Must(sampler.New(standard(dim), given(sampler.MALT, gamma, steps, h), start, 0, seed(5)))(t)
	acceptance := 0.0
	for range n {
		acceptance += s.Step().Acceptance / n
	}
	rho := langevinCorrelation(1, gamma, time)
	limit := 2 * distuv.UnitNormal.CDF(-h*h*math.Sqrt(float64(dim)*(1-rho*rho)/16)/2)
	Near(t, fmt.Sprint("acceptance at d = ", dim), acceptance, limit, 0.025)
}

// crooked has the potential of N(0, 1) and the gradient of something else.
type crooked struct{ standard }

func (crooked) Gradient(grad, x []float64) error {
	grad[0] = 0.6*x[0] + 0.3
	return nil
}

// halfLine is N(0, 1) on x > 0.
type halfLine struct{ standard }

func (halfLine) Gradient(grad, x []float64) error {
	grad[0] = x[0]
	if x[0] <= 0 {
		return fmt.Errorf("x is %v", x[0])
	}
	return nil
}

func TestWrongGradientsAndErrorsCostOnlyAcceptance(t *testing.T) {
	requireExactDespiteTheGradient(t, 20_000)
}

// requireExactDespiteTheGradient checks the moments of n draws.
func requireExactDespiteTheGradient(t *testing.T, n float64) {
	for target, want := range map[sampler.Target]float64{crooked{1}: 0, halfLine{1}: math.Sqrt(2 / math.Pi)} {
		s := Must(sampler.New(target, given(sampler.MALT, 1, 3, 0.4), []float64{1}, 0, seed(6)))(t)
		var mean, square float64
		divergences := 0
		for range int(n) {
			step := s.Step()
			if step.Divergent {
				divergences++
			}
			x := s.Position()[0]
			mean += x / n
			square += x * x / n
		}
		// The autocorrelation time is under 6.
		Near(t, fmt.Sprintf("%T: the mean", target), mean, want, 4*math.Sqrt(6.0/n))
		Near(t, fmt.Sprintf("%T: the mean square", target), square, 1, 4*math.Sqrt(2*6.0/n))
		if (divergences > 0) != (want > 0) {
			t.Errorf("%T has %d divergences", target, divergences)
		}
	}
}
