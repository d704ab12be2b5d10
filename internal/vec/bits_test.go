package vec

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/fixture"
)

// exactNoise returns numbers in (−4, 4) that no rounding has touched, so that they are the same on every processor.
func exactNoise(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(r.Int64()>>10-1<<52) / (1 << 50)
	}
	return x
}

// runEveryKernel returns what they give. Of a potential it takes the assembly's sums, since Go rounds the rest as its processor does.
func runEveryKernel() (results []float64) {
	const rows, cols, length = 300, 5, 77
	r := rand.New(rand.NewPCG(1, 1))
	v, f, xi := exactNoise(r, length), exactNoise(r, length), exactNoise(r, length)
	Axpby(v, 0.3, f, 0.7)
	Mul(f, f, xi)
	results = append(results, Dot(v, f), Kick(v, 0.1, f), Rekick(v, 0.1, f, 0.6, xi, 0.8))
	m := NewMatrix(length)
	for j := range length {
		copy(m.Column(j), exactNoise(r, length))
	}
	normals := make([]float64, 8*NormalBatch)
	seeded(1).Normals(normals)
	results = slices.Concat(results, v, m.Times(v), normals)

	c, block := new(Calculator), NewBlock(wideRows, cols)
	c.Begin(wideRows)
	x, y := exactNoise(r, wideRows), exactNoise(r, wideRows)
	for j := range cols {
		for row, value := range exactNoise(r, wideRows) {
			block.Set(row, j, value)
		}
	}
	block.Predict(y, xi)
	c.AddProduct(x, 0.3, c.Log(c.Sqrt(c.Exp(x))), c.Polynomial(c.Bound(c.Div(x, y), -1, 2), 0.1, 0.2, 0.3))
	grad := make([]float64, cols)
	c.AddGradient(grad, block, c.Combine(0.1, x, 0.7, y))
	results = append(results, grad...)

	for _, link := range []Link{Logit, Log} {
		response := make([]float64, rows)
		for i := range response {
			response[i] = randomResponse(r, link)
		}
		d := NewDesign(link, response, cols)
		for j := 1; j < cols; j++ {
			d.SetColumn(j, exactNoise(r, rows))
		}
		l, coef := d.Likelihood(), []float64{0.1, -0.2, 0.3, -0.4, 0.5}
		l.Potential(coef)
		results = append(results, l.wideSums[:potentialVectors*lanes]...)
		l.Gradient(grad, coef)
		results = append(results, grad...)
		d.UseFloat32()
		l.Gradient(grad, coef)
		results = append(results, grad...)
	}
	return results
}

// No one machine has every path, so they are held against one another by way of a digest.
func TestAllAssemblyGivesTheSameBits(t *testing.T) {
	const ofAVX2 = "f9bd90a71bb1a0ca"
	for p, results := range onEachPath(runEveryKernel) {
		digest := sha256.New()
		fixture.Check(t, binary.Write(digest, binary.LittleEndian, results))
		if got := fmt.Sprintf("%.8x", digest.Sum(nil)); paths[p] != portable && got != ofAVX2 {
			t.Errorf("the results of %v have the digest %s", paths[p], got)
		}
	}
}
