package native

import (
	"errors"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

func TestABlocksLastGradientsAreThoseOfSampling(t *testing.T) {
	var log ExceptionLog
	for _, message := range []string{"index 1", "index 2", "index 3", "scale 0", "index 4"} {
		log.CountGradient()
		log.InDensity(errors.New(message))
	}
	log.InGeneratedQuantities(errors.New("rate 0"))
	want := []wire.Exception{
		{Message: "index 1", Count: 2, Phase: wire.InWarmup},
		{Message: "index 1", Count: 2, Phase: wire.InSampling},
		{Message: "scale 0", Count: 1, Phase: wire.InSampling},
		{Message: "rate 0", Count: 1, Phase: wire.InGeneratedQuantities},
	}
	if got := log.EndBlock(3); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if left := log.EndBlock(0); left != nil {
		t.Errorf("the next block has %v", left)
	}
}
