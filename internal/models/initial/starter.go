package initial

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Placer is a target that can find its own coordinates for given values. Those of any other target are found by [Solve].
type Placer interface {
	// Place moves x to a point at which the target reports the given values.
	Place(x []float64, given []Value) error
}

const (
	// defaultRadius is Stan's, for the coordinates that no value settles.
	defaultRadius = 2
	// placeAttempts random points are tried, since a given value may be in bounds for only some values of the others.
	// Each is nearer to the origin than the last by the factor shrinkage: far out, a constraining transform may lose all precision.
	placeAttempts = 20
	shrinkage     = 0.75
)

// NewStarter returns what draws a target's starts as init asks. It fails if no point has the given values.
func NewStarter(target sampler.Target, init wire.Init) (chain.Starter, error) {
	if init.Values == nil {
		return uniform(init.Radius), nil
	}
	given, err := Resolve(init.Values, chain.Names(target))
	if err != nil {
		return nil, fmt.Errorf("--init %s: %w", init.File, err)
	}
	s := &givenStarter{others: uniform(defaultRadius), placer: placerOf(target), given: given, known: make([]float64, target.Dim())}
	if starter, ok := target.(chain.Starter); ok {
		s.others = starter
	}
	if err := s.draw(s.known, rand.New(rand.NewPCG(0, 0))); err != nil {
		return nil, fmt.Errorf("--init %s: the model cannot take these values: %w", init.File, err)
	}
	return s, nil
}

// uniform starts each coordinate uniformly within that radius of 0.
type uniform float64

func (radius uniform) Start(x []float64, random *rand.Rand) {
	for i := range x {
		x[i] = float64(radius) * (2*random.Float64() - 1)
	}
}

// A givenStarter draws a point as others does, and moves it to the given values.
type givenStarter struct {
	others chain.Starter
	placer Placer
	given  []Value
	// known is a point that has the given values.
	known []float64
}

func (s *givenStarter) Start(x []float64, random *rand.Rand) {
	if err := s.draw(x, random); err != nil {
		copy(x, s.known)
	}
}

func (s *givenStarter) draw(x []float64, random *rand.Rand) (err error) {
	for attempt := range placeAttempts {
		s.others.Start(x, random)
		floats.Scale(math.Pow(shrinkage, float64(attempt)), x)
		err = s.placer.Place(x, s.given)
		if err == nil && slices.ContainsFunc(x, func(coordinate float64) bool { return !vec.Finite(coordinate) }) {
			err = errors.New("one of them lies on a bound, and a chain must start within the bounds")
		}
		if err == nil {
			return nil
		}
	}
	return err
}

func placerOf(target sampler.Target) Placer {
	switch t := target.(type) {
	case Placer:
		return t
	case chain.Reporter:
		return solvingPlacer{t}
	default:
		return plainPlacer{}
	}
}

// plainPlacer is for a target that reports its coordinates as they are.
type plainPlacer struct{}

func (plainPlacer) Place(x []float64, given []Value) error {
	for _, v := range given {
		x[v.Index] = v.Value
	}
	return nil
}

// solvingPlacer is for a target of which only the map from coordinates to values is known.
type solvingPlacer struct{ chain.Reporter }

func (p solvingPlacer) Place(x []float64, given []Value) error {
	// Most values of most models are coordinates as they stand. Setting those at once spares Solve a large Jacobian.
	values := make([]float64, len(p.Names()))
	p.Report(values, x, reportSeed)
	for _, v := range given {
		if v.Index < len(x) && values[v.Index] == x[v.Index] {
			x[v.Index] = v.Value
		}
	}
	return Solve(p.Reporter, x, len(x), given)
}
