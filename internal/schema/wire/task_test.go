package wire_test

import (
	"encoding/binary"
	"reflect"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// The headers are those that the second release writes for the same tasks.
func TestATaskIsSentAsReleased(t *testing.T) {
	full := wire.Task{
		Lease: wire.Lease{ID: 9, Coordinator: "c", Run: "3", Cell: 1, Chain: 2},
		Model: wire.Model{Kind: "target", Runtime: wire.Builtin, Target: "funnel", Dim: 4},
		Spec: chain.Spec{
			Sampler: sampler.Config{
				Method: sampler.GHMC, Gamma: sampler.Fixed(1.5), Steps: sampler.Tuned(2), Time: 3, StepSize: sampler.Fixed(0.25),
				Metric: sampler.Dense, Acceptance: 0.9, Refine: sampler.RefineOn,
			},
			Seed: 7, Index: 2, GroupSize: 4, Warmup: 100, Thin: 5,
			Shared: chain.Sharing{Chains: 8, Auto: true, SkipSearch: true},
		},
		Goal:        wire.Goal{Draws: 50, WarmupIterations: 20},
		Needs:       []wire.Ability{wire.SharedWarmup},
		Selection:   wire.Selection{Keep: []string{"x"}, Omit: []string{"y"}},
		NamesDigest: "ab",
		Answers:     true,
	}
	const fullHeader = `{"lease":{"id":9,"coordinator":"c","run":"3","cell":1,"chain":2},` +
		`"model":{"model_kind":"target","kind":"builtin","target":"funnel","dim":4},` +
		`"spec":{"config":{"sampler":"ghmc","gamma":"1.5","steps":"auto*2","time":3,"step_size":"0.25",` +
		`"metric":"dense","acceptance":0.9,"refine":"on"},` +
		`"seed":7,"index":2,"group_size":4,"warmup":100,"thin":5,"shared":{"chains":8,"auto":true,"skip_search":true}},` +
		`"draws":50,"warmup_goal":20,"needs":["shared warm-up"],"selection":{"keep":["x"],"omit":["y"]},"names":"ab","answers":true}`
	bare := wire.Task{Lease: wire.Lease{Coordinator: "c"}, Model: wire.Model{Kind: "regression"}}
	const bareHeader = `{"lease":{"id":0,"coordinator":"c","run":"","cell":0,"chain":0},"model":{"model_kind":"regression","kind":""},` +
		`"spec":{"config":{"sampler":"","gamma":"auto","steps":"auto","step_size":"auto","metric":""},` +
		`"seed":0,"index":0,"warmup":0,"thin":0},"draws":0}`

	for want, task := range map[string]wire.Task{fullHeader: full, bareHeader: bare} {
		message := Must(task.Encode())(t)
		const sizeAt, headerAt = 8, 12 // after "MALT" and the version
		if got := string(message[headerAt:][:binary.LittleEndian.Uint32(message[sizeAt:])]); got != want {
			t.Errorf("the header is\n%s, want\n%s", got, want)
		}
		if read := Must(wire.DecodeTask(message))(t); !reflect.DeepEqual(read, task) {
			t.Errorf("%+v is read back as %+v", task, read)
		}
	}
}
