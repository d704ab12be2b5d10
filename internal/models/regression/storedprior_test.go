package regression_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// The posterior of other counts stands for one that an earlier release stored with another default prior.
func TestFoldsKeepThePriorThatWasStored(t *testing.T) {
	k := regression.Kind{Family: "poisson", Formula: "y ~ 1"}
	large, _ := prepared(t, "y\n900\n900\n900\n900\n", k)
	small, _ := prepared(t, "y\n2\n2\n2\n2\n", k)
	content := func(m *kind.Model, name string) []byte {
		var packed bytes.Buffer
		i := slices.IndexFunc(m.Blobs, func(b kind.Blob) bool { return b.Name == name })
		Must(m.Blobs[i].Content.WriteTo(&packed))(t)
		return packed.Bytes()
	}
	kept := Must(regression.Restore(content(large, regression.RowsBlob), content(large, regression.TermsBlob)))(t)
	folds := Must(k.PrepareFolds(t.Context(), kept, sent(t, small), 1, func(int) []float64 { return []float64{1, 0, 0, 0} }))(t)
	fold := Must(glm.Unpack(content(folds, folds.Blobs[0].Name)))(t)()

	// Three counts of 900 are left, and the prior is centred on the small counts.
	stated := func(b float64) float64 { return 3*(math.Exp(b)-900*b) + math.Pow((b-math.Log(8.5/4))/2.5, 2)/2 }
	rise := Must(fold.Potential([]float64{7}))(t) - Must(fold.Potential([]float64{6}))(t)
	Near(t, "the rise of the fold's potential", rise, stated(7)-stated(6), 1e-8)
}
