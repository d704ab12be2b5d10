package loop

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestALoadOutlivesItsTaskAndAWaitingTaskTakesTheFirstRunner(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache := newModelCache(Config{}, nil)
		defer cache.close()
		loads, finish := 0, make(chan error)
		newRunner := slot.Factory(func(context.Context) (slot.Runner, error) {
			loads++
			return nil, <-finish
		})
		m := cache.borrow(wire.Model{})
		await := func(ctx context.Context, lease uint64) chan error {
			outcome := make(chan error, 1)
			go func() {
				_, err := cache.awaitRunner(ctx, m, newRunner, lease)
				outcome <- err
			}()
			synctest.Wait()
			return outcome
		}

		ctx, drop := context.WithCancel(t.Context())
		dropped := await(ctx, 1)
		drop()
		Fails(t, <-dropped, "canceled")
		second := await(t.Context(), 2)
		if leases := cache.leasesLoading(); loads != 1 || !slices.Equal(leases, []uint64{2}) {
			t.Errorf("there are %d loads for the leases %v", loads, leases)
		}

		// Another slot has finished with its runner.
		cache.giveBack(cache.borrow(wire.Model{}), slot.InProcess{})
		Check(t, <-second)

		third := await(t.Context(), 3)
		finish <- errors.New("no memory")
		Fails(t, <-third, "no memory")
		if loads != 1 {
			t.Errorf("there were %d loads", loads)
		}
	})
}
