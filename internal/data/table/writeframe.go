package table

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// WriteFrame writes one or more columns of equal length as a frame, which [Read] reads back as the same columns.
func WriteFrame(w io.Writer, columns []*Column) error {
	header := frameHeader{Rows: len(columns[0].Values)}
	for _, c := range columns {
		header.Columns = append(header.Columns, frameColumn{Name: c.Name, Type: c.frameType(), Levels: append([]string{}, c.Levels...)})
	}
	line, err := json.Marshal(header)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "%s%s\n", frameMagic, line); err != nil {
		return err
	}
	for _, c := range columns {
		if _, err := codec.WriteFloats(w, c.Values); err != nil {
			return err
		}
	}
	return nil
}

func (c *Column) frameType() frameType {
	switch {
	case c.Kind == Numeric:
		return numberType
	case c.Kind == Logical:
		return logicalType
	case c.Order == Ranked:
		return orderedType
	case c.Order == Listed:
		return factorType
	default:
		return textType
	}
}
