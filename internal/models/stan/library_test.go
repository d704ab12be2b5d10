package stan

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// standInNames are those that the stand-in for a Stan library records.
var standInNames = []string{"mu", "tau", "b[1,1]", "b[2,1]", "noise"}

// compileStandIn returns a library with BridgeStan's interface, in which mu ~ normal(centre, 1) and tau ~ exponential(1).
func compileStandIn(t *testing.T) []byte {
	if err := Supported(); err != nil {
		t.Skip(err)
	}
	source := filepath.Join(Root(), "test", "testdata", "bridgestan_like.c")
	return Must(os.ReadFile(CompileC(t, source)))(t)
}

// standInData centres mu on 3, and has the library show the named fault.
func standInData(fault string) []byte { return fmt.Appendf(nil, `{"centre": 3, "fault": %q}`, fault) }

func TestALoadedLibrary(t *testing.T) {
	m := Must(load(setup{model: compileStandIn(t), data: standInData("positive generate-throw")}))(t)
	if m.Dim() != 2 || !slices.Equal(m.Names(), standInNames) {
		t.Fatalf("it has %d dimensions and the names %q", m.Dim(), m.Names())
	}
	report := func(mu float64, seed uint64) []float64 {
		values := make([]float64, len(standInNames))
		m.Report(values, []float64{mu, 0}, seed)
		return values
	}

	t.Run("gives the potential and its gradient, with the Jacobian", func(t *testing.T) {
		x := []float64{5, 1} // mu and log tau
		Near(t, "the potential", Must(m.Potential(x))(t), 2+math.E-1, 1e-14)
		grad := make([]float64, 2)
		Check(t, m.Gradient(grad, x))
		Near(t, "the gradient in mu", grad[0], 2, 0)
		Near(t, "the gradient in log tau", grad[1], math.E-1, 1e-14)
	})
	t.Run("passes on an exception each time, and stays usable", func(t *testing.T) {
		belowCentre := []float64{2, 0}
		for range 2 {
			_, err := m.Potential(belowCentre)
			Fails(t, err, "mu is out of range")
		}
		Near(t, "the potential", Must(m.Potential([]float64{3, 0}))(t), 1, 0)
	})
	t.Run("generates quantities from the seed alone", func(t *testing.T) {
		values := report(4, 1)
		if !slices.Equal(values[:4], []float64{4, 1, 4, 8}) {
			t.Errorf("the values are %v", values)
		}
		if other := report(4, 2); slices.Equal(other, values) {
			t.Error("another seed gives the same values")
		}
		if again := report(4, 1); !slices.Equal(again, values) {
			t.Errorf("the same seed gives %v and %v", values, again)
		}
	})
	t.Run("keeps the parameters if generating throws", func(t *testing.T) {
		values := report(6, 1)
		if !slices.Equal(values[:4], []float64{6, 1, 6, 12}) || !math.IsNaN(values[4]) {
			t.Errorf("the values are %v", values)
		}
	})
}
