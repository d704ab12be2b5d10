package wire_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func messages(t testing.TB, dim int) (wire.Task, wire.Report) {
	spec := chain.Spec{Sampler: sampler.Config{Steps: sampler.Fixed(2)}, Warmup: 20, Thin: 1}
	lease := wire.Lease{ID: 1, Coordinator: "coordinator", Run: "1"}
	block := Must(chain.Open(model.Gaussian(dim), spec, chain.State{}))(t).Advance(t.Context(), 2)
	task := wire.Task{Lease: lease, Spec: spec, Goal: wire.Goal{Draws: 9}, State: block.To}
	return task, wire.Report{Lease: lease, Block: &block}
}

func TestModelsAreUnderstoodByAndFromTheFirstRelease(t *testing.T) {
	data, library := wire.Blob{Name: "data", SHA256: "d"}, wire.Blob{Name: "library", SHA256: "l"}
	for released, want := range map[string]wire.Model{
		`{"kind":"builtin","target":"funnel","dim":3}`:  {Kind: "target", Runtime: "builtin", Target: "funnel", Dim: 3},
		`{"kind":"go-mine","target":"mine","data":"d"}`: {Kind: "target", Runtime: "go-mine", Target: "mine", Blobs: []wire.Blob{data}},
		`{"kind":"builtin","data":"d"}`:                 {Kind: "regression", Runtime: "builtin", Blobs: []wire.Blob{data}},
		`{"kind":"stan-linux-arm64","seed":7,"data":"d","library":"l"}`: {
			Kind: "stan", Runtime: "stan-linux-arm64", Seed: 7, Blobs: []wire.Blob{data, library},
		},
	} {
		sent := Must(json.Marshal(want))(t)
		for _, text := range [][]byte{[]byte(released), sent} {
			var got wire.Model
			Check(t, json.Unmarshal(text, &got))
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s is read as %+v", text, got)
			}
		}
		var wantFields, sentFields map[string]json.RawMessage
		Check(t, json.Unmarshal([]byte(released), &wantFields))
		Check(t, json.Unmarshal(sent, &sentFields))
		for name, value := range wantFields {
			if !slices.Equal(sentFields[name], value) {
				t.Errorf("%s lacks %q: %s", sent, name, value)
			}
		}
	}
}

func TestOnlyTasksThatEveryWorkerCanRunGoInAPlainQueue(t *testing.T) {
	queueFor := func(abilities ...wire.Ability) wire.Queue {
		return wire.Queue{Runtime: wire.Builtin, Needs: wire.Added(abilities)}
	}
	plain := queueFor(wire.SamplerAbility(sampler.MALT), wire.FamilyAbility("poisson"), wire.TargetAbility("funnel"))
	special := queueFor("sampler new", "sampler malt", "family new", "sampler new")
	if plain.Name() != "builtin" || special.Name() == plain.Name() || special.Name() != queueFor("family new", "sampler new").Name() {
		t.Errorf("the queues are %s and %s", plain.Name(), special.Name())
	}

	worker := wire.Heartbeat{Runtimes: []wire.Runtime{wire.Builtin}, Abilities: []wire.Ability{"sampler new"}}
	if !worker.CanServe(plain) || worker.CanServe(special) || !slices.Equal(worker.Lacks(special), []wire.Ability{"family new"}) {
		t.Errorf("the worker lacks %q", worker.Lacks(special))
	}
	if worker.CanServe(wire.Queue{Runtime: "go-mine"}) {
		t.Error("the worker serves a runtime that it lacks")
	}
}

func TestAFlippedBitIsCaught(t *testing.T) {
	_, report := messages(t, 2)
	message := Must(report.Encode())(t)
	for bit := range 8 * len(message) {
		message[bit/8] ^= 1 << (bit % 8)
		if _, err := wire.DecodeReport(message); err == nil {
			t.Fatalf("bit %d goes unnoticed", bit)
		}
		message[bit/8] ^= 1 << (bit % 8)
	}
}

// FuzzWire seals its input, so that it gets past the checksum to the decoders.
func FuzzWire(f *testing.F) {
	task, report := messages(f, 1)
	report.Exceptions = []wire.Exception{{Message: "index 4", Count: 1, Phase: wire.InSampling}}
	heartbeat := wire.Heartbeat{Worker: "w", Fetching: []wire.Fetch{{Model: "m"}}}
	for _, encode := range []func() ([]byte, error){task.Encode, report.Encode, heartbeat.Encode, wire.Enquiry{Lease: task.Lease}.Encode} {
		f.Add(Must(codec.Unseal(nil, Must(encode())(f)))(f))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		message := codec.Seal(nil, slices.Clone(payload))
		if task, err := wire.DecodeTask(message); err == nil && Must(wire.DecodeTask(Must(task.Encode())(t)))(t).State.Hash() != task.State.Hash() {
			t.Error("a task does not survive a second trip")
		}
		if report, err := wire.DecodeReport(message); err == nil && Must(wire.DecodeReport(Must(report.Encode())(t)))(t).Lease != report.Lease {
			t.Error("a report does not survive a second trip")
		}
		if h, err := wire.DecodeHeartbeat(message); err == nil && Must(wire.DecodeHeartbeat(Must(h.Encode())(t)))(t).Worker != h.Worker {
			t.Error("a heartbeat does not survive a second trip")
		}
		if e, err := wire.DecodeEnquiry(message); err == nil && Must(wire.DecodeEnquiry(Must(e.Encode())(t)))(t) != e {
			t.Error("an enquiry does not survive a second trip")
		}
	})
}
