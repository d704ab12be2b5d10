package sampler_test

import (
	"reflect"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func TestANewKernelIsTunedAndItsStatisticsReachTheBlocks(t *testing.T) {
	method := sampler.AddCountingKernel(t)
	spec := chain.Spec{Sampler: sampler.Config{Method: method}, Warmup: 100, Thin: 3}
	sent := Must(chain.Open(model.Gaussian(4), spec, chain.State{}))(t).Advance(t.Context(), 50)
	var block chain.Block
	Check(t, block.UnmarshalBinary(Must(sent.AppendBinary(nil))(t)))

	// Each statistic is that of the last of a draw's three iterations.
	want := []chain.Statistic{
		{Name: "first", Values: block.Parameter(0)},
		{Name: "steps", Values: slices.Repeat([]float64{float64(block.To.Settings.Steps)}, 50)},
	}
	if !reflect.DeepEqual(block.Statistics, want) || block.Parameters() != 4 {
		t.Errorf("the statistics are %v", block.Statistics)
	}
	if settings := block.To.Settings; settings.Gamma != 0 || block.To.Accepted < block.To.Iterations/2 {
		t.Errorf("tuned to %+v, which accepted %d of %d", settings, block.To.Accepted, block.To.Iterations)
	}
}
