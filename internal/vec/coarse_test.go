package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Values that 16 bits hold exactly must give the very gradient of float32, wherever their rows lie in a tile.
func TestACoarseGradientIsThatOfTheRoundedValues(t *testing.T) {
	const cols = 5
	coef := []float64{0.1, -0.2, 0.3, -0.4, 0.5}
	for _, link := range []Link{Logit, Log} {
		for _, rows := range []int{1, 17, 33, 64, 65, 128, 129, 8193} {
			onEachPath(func() []float64 {
				r := rand.New(rand.NewPCG(1, 1))
				y := make([]float64, rows)
				for i := range y {
					y[i] = randomResponse(r, link)
				}
				exact, rounded := NewDesign(link, y, cols), NewDesign(link, y, cols)
				for j := 1; j < cols; j++ {
					x := noise(r, rows, 1)
					exact.SetColumn(j, x)
					for i, v := range x {
						fraction, exponent := math.Frexp(float64(float32(v)))
						x[i] = math.Ldexp(math.Round(256*fraction), exponent-8)
					}
					rounded.SetColumn(j, x)
				}
				coarse := exact.Coarse()
				if coarse == nil {
					return nil
				}
				rounded.UseFloat32()
				got, want := evaluate(coarse.Likelihood(), coef...), evaluate(rounded.Likelihood(), coef...)
				want[cols] = exact.Likelihood().Potential(coef)
				if !slices.Equal(got, want) || floats.HasNaN(got) {
					t.Errorf("%d rows under link %d on %v give %v, want %v", rows, link, active, got, want)
				}
				return nil
			})
		}
	}
}
