package glm

import (
	"errors"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Shift is what group-level effects add to the rows, block by block.
type Shift interface {
	// AddTo adds it to the predictors of a block.
	AddTo(eta []float64, block int)
	// Collect takes the derivatives of Φ by those predictors.
	Collect(slopes []float64, block int)
}

// Shiftable is a [Population] as a worker has it. Its targets share it.
type Shiftable struct {
	*blocks
	// Layout has the rows of each block.
	Layout [][]int
}

// UnpackPopulation reads what a Population's WriteTo wrote. Blocks take the rows in the given order.
func UnpackPopulation(packed []byte, order []int) (*Shiftable, error) {
	p, data, err := unpack(packed, &Problem{grouped: true})
	if err != nil {
		return nil, err
	}
	if len(order) != p.rows {
		return nil, errors.New("the regression data do not fit their groups")
	}
	response := make([]float64, p.rows)
	data.response(response)
	layout := p.layOut(response, order)
	return &Shiftable{blocks: newBlocks(p, data, layout), Layout: layout}, nil
}

// A ShiftedTarget is the target over x, at the present value of its Shift.
type ShiftedTarget interface {
	sampler.Target
	// ShiftChanged must be called when it has.
	ShiftChanged()
}

// NewTarget returns a target for one goroutine.
func (s *Shiftable) NewTarget(shift Shift) ShiftedTarget { return s.newShiftedTarget(shift) }

func (t *blockwiseTarget) ShiftChanged() { t.lastX = t.lastX[:0] }
