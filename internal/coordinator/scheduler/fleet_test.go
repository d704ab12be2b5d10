package scheduler

import (
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

func TestAWorkerIsCalledUntilItHasJoinedOrFoundThatItLacksAPackage(t *testing.T) {
	jax := wire.PackageAbility("jax==1")
	queue := wire.Queue{Runtime: "python", Needs: []wire.Ability{wire.PythonHooks, jax}}
	for state, c := range map[string]struct {
		heartbeat wire.Heartbeat
		called    bool
	}{
		"has not looked":    {wire.Heartbeat{Abilities: []wire.Ability{wire.PythonHooks}}, true},
		"has the package":   {wire.Heartbeat{Abilities: queue.Needs}, true},
		"has joined":        {wire.Heartbeat{Abilities: queue.Needs, Joined: []wire.QueueName{queue.Name()}}, false},
		"lacks the package": {wire.Heartbeat{Abilities: []wire.Ability{wire.PythonHooks}, Missing: []wire.Ability{jax}}, false},
		"is too old":        {wire.Heartbeat{}, false},
	} {
		f := newFleet()
		c.heartbeat.Runtimes = []wire.Runtime{"python"}
		f.add(&member{Heartbeat: c.heartbeat})
		if f.hasAbsentee(queue) != c.called {
			t.Errorf("a worker that %s is called: %t", state, !c.called)
		}
	}
}
