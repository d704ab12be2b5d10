package main

import (
	"fmt"
	"time"

	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// gradientTime is that of a model large enough to want a fleet.
const gradientTime = 2 * time.Millisecond

// slowStudent sleeps for its gradients, so that a few cores can stand in for many machines.
type slowStudent struct{ sampler.Target }

func (s slowStudent) Gradient(grad, x []float64) error {
	time.Sleep(gradientTime)
	return s.Target.Gradient(grad, x)
}

// reportFleet prints how the time to a converged fit falls with workers, each of which has one chain.
func reportFleet() {
	model.Register("slow-student", func(c model.Config) (sampler.Target, error) { return slowStudent{model.Student(c.Dim)}, nil })
	header("Workers", "Flags", "Warm-up", "Draws", "Gradients per chain", "Time", "Coordinator's CPU")
	for _, size := range []struct {
		workers int
		flags   string
	}{
		{4, ""},
		{4, "--warmup auto"},
		{16, "--warmup auto --groups 4"},
		{64, "--warmup auto --groups 8"},
		{256, "--warmup auto --groups 16"},
		{1000, "--warmup auto --groups 20"},
	} {
		const fit = "fit --target slow-student --dim 200 --draws 20 --until-ess 1000"
		t := onFleet(size.workers, fmt.Sprintf("%s --chains %d %s", fit, size.workers, size.flags))
		c := t.Cells[0]
		if !c.Trusted {
			panic(fmt.Sprint("the fit is not to be trusted: ", c.Problems))
		}
		perChain := (c.WarmupGradients + c.Gradients) / c.Chains
		row(fmt.Sprint(size.workers), size.flags, fmt.Sprint(c.Warmup), fmt.Sprint(c.Draws), fmt.Sprint(perChain), seconds(t.wall), seconds(t.cpu))
	}
}
