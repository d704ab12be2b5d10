package predictor

import "github.com/maltgrid/maltgrid/internal/vec"

// A Block is the design of up to [vec.BlockRows] rows on the vector path. Copies of its first row pad it to whole tiles.
type Block struct {
	// Offset is padded, or is nil if the model has none.
	Offset []float64
	X      *vec.Block
	// Z is not padded.
	Z Terms
}

// Eta sets the padded eta to the linear predictor of the block's rows.
func (k *Block) Eta(eta, beta, b []float64) {
	k.X.Predict(eta, beta)
	if k.Offset != nil {
		vec.Axpy(eta, 1, k.Offset)
	}
	if len(k.Z) == 0 {
		return
	}
	k.Z.Add(eta, b)
	for padding := len(k.Z[0].Level); padding < len(eta); padding++ {
		eta[padding] = eta[0]
	}
}

// AddGradient applies the chain rule to the derivatives of some function by each η: it adds Xᵀ·byEta to byBeta and Zᵀ·byEta to byB.
// The padding of byEta must be 0.
func (k *Block) AddGradient(c *vec.Calculator, byBeta, byB, byEta []float64) {
	c.AddGradient(byBeta, k.X, byEta)
	k.Z.AddTransposed(byB, byEta)
}
