//go:build unix

package test

import (
	"fmt"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTheModelTimeoutBoundsTheFirstLoad(t *testing.T) {
	l := newLab(t)
	library := CompileC(t, stanSource)
	fit := "coordinator fit --stan " + library + l.stanData("never-built")
	Says(t, l.refuses(2, fit+" --model-timeout 100ms"), "not built from its data in 300ms", "--model-timeout")
	l.noStoreWasMade()

	const serve = "coordinator serve --allow-native --http 127.0.0.1:0 --model-timeout 50ms"
	l.write("grid.yaml", fmt.Sprintf("stan: %s\ndata: never-built.json\n", library))
	Says(t, l.refuses(2, serve+" --store first.db --first-run grid.yaml"), "not built from its data in 150ms")

	l.start(serve).says("Dashboard")
	Says(t, l.refuses(2, fit), "not built from its data in 150ms")
}
