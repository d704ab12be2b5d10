package chain_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/convergence"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

var fixed = sampler.Config{Gamma: sampler.Fixed(1), Steps: sampler.Fixed(5), StepSize: sampler.Fixed(0.3)}

// cutAfter is a context that ends after a number of iterations.
type cutAfter struct {
	context.Context
	left int
}

func (c *cutAfter) Err() error {
	c.left--
	if c.left <= 0 {
		return context.Canceled
	}
	return nil
}

// noisy reports x[0] and the seed that it is given.
type noisy struct{ sampler.Target }

func (noisy) Names() []string { return []string{"first", "noise"} }

func (noisy) Report(values, x []float64, seed uint64) {
	values[0] = x[0]
	values[1] = float64(seed >> 11) // the 53 bits that a float64 holds
}

// open returns a chain that has not started.
func open(t testing.TB, target sampler.Target, spec chain.Spec) *chain.Chain {
	return Must(chain.Open(target, spec, chain.State{}))(t)
}

// rows returns the values draw by draw.
func rows(d chain.Draws) (out [][]float64) {
	for i := range d.Len {
		var row []float64
		for at := i; at < len(d.Values); at += d.Len {
			row = append(row, d.Values[at])
		}
		out = append(out, row)
	}
	return out
}

func TestDrawsDoNotDependOnWhereBlocksAreCut(t *testing.T) {
	Check(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(r *rapid.T) {
		const total = 40
		spec := chain.Spec{
			Sampler: rapid.SampledFrom([]sampler.Config{fixed, {}}).Draw(r, "config"),
			Warmup:  45,
			Thin:    rapid.IntRange(1, 3).Draw(r, "thin"),
		}
		spec.Sampler.Method = rapid.SampledFrom([]sampler.Method{sampler.MALT, sampler.GHMC, sampler.RHMC}).Draw(r, "method")
		target := noisy{model.Mixture(3)}
		whole := open(t, target, spec).Advance(t.Context(), total)

		var state chain.State
		var pieces [][]float64
		for state.Draws < total {
			ctx := &cutAfter{Context: t.Context(), left: rapid.IntRange(1, 50).Draw(r, "cut")}
			made := Must(chain.Open(target, spec, state))(t).Advance(ctx, total)
			var block chain.Block
			Check(t, block.UnmarshalBinary(Must(made.AppendBinary(nil))(t)))
			if block.From != state.Hash() || block.First != len(pieces) {
				r.Fatalf("the block after draw %d does not follow on", len(pieces))
			}
			state = block.To
			pieces = append(pieces, rows(block.Draws)...)
		}
		if state.Hash() != whole.To.Hash() || !slices.EqualFunc(pieces, rows(whole.Draws), slices.Equal) {
			r.Fatal("cutting changed the chain")
		}
		if noise := slices.Sorted(slices.Values(whole.Parameter(1))); len(slices.Compact(noise)) != total {
			r.Fatal("draws share a seed")
		}
	})
}

func TestThinningKeepsEveryThirdAndCountsAll(t *testing.T) {
	all := open(t, model.Gaussian(2), chain.Spec{Sampler: fixed, Warmup: 30}).Advance(t.Context(), 60)
	thinned := open(t, model.Gaussian(2), chain.Spec{Sampler: fixed, Warmup: 10, Thin: 3}).Advance(t.Context(), 20)
	for i, x := range thinned.Parameter(1) {
		if x != all.Parameter(1)[3*i+2] || thinned.Stat(chain.Gradients)[i] != 15 {
			t.Fatalf("thinned draw %d is not iteration %d", i, 3*i+2)
		}
		Near(t, "the log density", thinned.Stat(chain.LogDensity)[i], -math.Pow(thinned.Parameter(0)[i], 2)-x*x/2, 1e-12)
	}
	if c := thinned.To.Counts; c.Gradients != 300 || c.WarmupGradients != 150 || c.Accepted != all.To.Accepted {
		t.Errorf("counts are %+v", c)
	}
}

// steep has Φ = (10x)⁸/8, so an h that suits its bulk explodes where chains start.
type steep struct{}

func (steep) Dim() int                               { return 1 }
func (steep) Potential(x []float64) (float64, error) { return math.Pow(10*x[0], 8) / 8, nil }

func (steep) Gradient(grad, x []float64) error {
	grad[0] = 10 * math.Pow(10*x[0], 7)
	return nil
}

func TestWarmupReachesTheBulkWhereTheStepIsUnstable(t *testing.T) {
	config := sampler.Config{Gamma: sampler.Fixed(10), Steps: sampler.Fixed(8), StepSize: sampler.Fixed(0.015)}
	newTarget := func() sampler.Target { return steep{} }
	result := Must(chain.Sample(t.Context(), newTarget, chain.Spec{Sampler: config, Warmup: 1000}, 16, 2000))(t)
	s := convergence.Summarize(result.Draws[0])
	exactSD := math.Sqrt(math.Pow(8, 0.25)*math.Gamma(3.0/8)/math.Gamma(1.0/8)) / 10
	Near(t, "the sd", s.SD, exactSD, 4*s.MCSESD)
	if !s.Converged() || result.States[0].Settings.StepSize != 0.015 {
		t.Errorf("%+v with %+v", s, result.States[0].Settings)
	}
}

func TestStartsAreDispersedAndSharedWithinGroups(t *testing.T) {
	var starts []float64
	for index := range 6 {
		c := open(t, steep{}, chain.Spec{Sampler: fixed, Index: index, GroupSize: 2})
		starts = append(starts, c.Position()[0])
	}
	distinct := len(slices.Compact(slices.Clone(starts)))
	if distinct != 3 || starts[2] != starts[3] || slices.Max(starts)-slices.Min(starts) < 0.5 {
		t.Errorf("starts are %v", starts)
	}
}

// beyond is supported only past a bound.
type beyond struct {
	steep
	bound float64
}

func (b beyond) Potential(x []float64) (float64, error) {
	if x[0] < b.bound {
		return 0, errors.New("x is too small")
	}
	return x[0], nil
}

func TestAChainSearchesForAStart(t *testing.T) {
	open(t, beyond{bound: 4}, chain.Spec{Sampler: fixed})
	_, err := chain.Open(beyond{bound: 400}, chain.Spec{Sampler: fixed}, chain.State{})
	Fails(t, err, "no starting point in 100 tries", "x is too small")
}

func FuzzBlock(f *testing.F) {
	block := open(f, model.Gaussian(2), chain.Spec{Sampler: fixed}).Advance(f.Context(), 3)
	f.Add(Must(block.AppendBinary(nil))(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		var b chain.Block
		if err := b.UnmarshalBinary(data); err != nil {
			return
		}
		lastColumnWhole := b.Len == 0 || len(b.Parameter(b.Parameters()-1)) == b.Len
		encoded := Must(b.AppendBinary(nil))(t)
		if !lastColumnWhole || !slices.Equal(encoded, data) {
			t.Error("an accepted block does not hold together")
		}
	})
}

func TestStoppingWithinWarmupChangesNoDraw(t *testing.T) {
	spec := chain.Spec{Warmup: 40, Thin: 2}
	want := open(t, model.Student(3), spec).Advance(t.Context(), 5)

	var state chain.State
	for _, stop := range []struct{ goal, reached int }{{1, 1}, {33, 33}, {20, 33}, {1000, 80}} {
		block := Must(chain.Open(model.Student(3), spec, state))(t).AdvanceWarmup(t.Context(), stop.goal)
		if block.From != state.Hash() || block.To.WarmupIterations != stop.reached || block.Len != 0 || block.To.Iterations != 0 {
			t.Fatalf("a goal of %d gives %+v", stop.goal, block.To.Counts)
		}
		state = block.To
	}
	got := Must(chain.Open(model.Student(3), spec, state))(t).Advance(t.Context(), 5)
	if !slices.Equal(got.Values, want.Values) || got.To.Hash() != want.To.Hash() {
		t.Error("the draws differ")
	}
}
