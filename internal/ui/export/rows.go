package export

import (
	"io"
	"math"
	"strconv"

	"github.com/maltgrid/maltgrid/pkg/chain"
)

// An appendDraw appends something of one row of a block to dst.
type appendDraw func(dst []byte, block chain.Draws, row int) []byte

// writeRows writes a line for each draw of a chain: the fields that lead appends, and then the parameters.
func writeRows(w io.Writer, d draws, index int, lead appendDraw) error {
	var text []byte
	return d.scan(index, func(block chain.Draws) error {
		text = text[:0]
		for row := range block.Len {
			text = lead(text, block, row)
			for j := range block.Parameters() {
				text = append(text, ',')
				text = appendNumber(text, block.Parameter(j)[row])
			}
			text = append(text, '\n')
		}
		_, err := w.Write(text)
		return err
	})
}

// appendNumber uses the fewest digits that read back as the same number.
func appendNumber(dst []byte, v float64) []byte {
	if math.IsInf(v, 1) {
		return append(dst, "Inf"...) // as R writes it; strconv has +Inf
	}
	return strconv.AppendFloat(dst, v, 'g', -1, 64)
}

func appendInteger(dst []byte, n int64) []byte { return strconv.AppendInt(dst, n, 10) }
