package stored_test

import (
	"reflect"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func TestAPlanOfFormat1IsReadAndWrittenAnew(t *testing.T) {
	const old = `{"command":"fit","model":{"kind":"stan-linux-amd64","seed":7},"title":"Stan model m.so",
		"source":{"data":"d.json","stan":"m.so"},"cells":[{"sampler":"hmc","gamma":"0","steps":"auto*2","step_size":"auto",
		"metric":"diag","thin":3}],"chains":4,"warmup":10,"draws":20,"seed":7,"max_draws":30,"functions":true,"units":"paper"}`
	want := &stored.Plan{
		Command:   "fit",
		Model:     stored.Model{Kind: "stan", Runtime: "stan-linux-amd64", Seed: 7, WorkerBlobs: []string{"data", "library"}},
		Title:     "Stan model m.so",
		Arguments: []stored.Argument{{Flag: "stan", Value: "m.so"}, {Flag: "data", Value: "d.json"}},
		Cells: []stored.Cell{{
			Config: stored.Config{Method: sampler.HMC, Gamma: sampler.Fixed(0), Steps: sampler.Tuned(2), Metric: sampler.Diagonal},
			Thin:   3,
		}},
		Chains: 4, Warmup: 10, Draws: 20, Seed: 7, MaxDraws: 30, Functions: true, Units: "paper",
	}
	read := Must(stored.DecodePlan([]byte(old)))(t)
	again := Must(stored.DecodePlan(Must(read.Encode())(t)))(t)
	if !reflect.DeepEqual(read, want) || !reflect.DeepEqual(again, want) {
		t.Errorf("read as %+v, and then as %+v", read, again)
	}
}

func TestANewerPlanIsRefused(t *testing.T) {
	_, err := stored.DecodePlan([]byte(`{"version": 3}`))
	Fails(t, err, "version 3", "newer maltgrid")
}
