package table

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A frame is a data frame as the R and Python clients send it, with every type declared.
// It is the line frameMagic, then a frameHeader as a line of JSON, and then each column's values as little-endian float64.
// NaN is a missing value.
const frameMagic = "maltgrid frame 1\n"

// maxFrameHeader has room for the most text that the columns of any other file may hold.
const maxFrameHeader = maxHeldText

type frameHeader struct {
	Rows    int           `json:"rows"`
	Columns []frameColumn `json:"columns"`
}

// A frameColumn describes one column of a frame. If it has levels, its values are indices into them, counted from 0.
type frameColumn struct {
	Name   string    `json:"name"`
	Type   frameType `json:"type"`
	Levels []string  `json:"levels"`
	// Reason says why the column cannot be used, if its type is unusable.
	Reason string `json:"reason"`
}

type frameType string

const (
	numberType   frameType = "number"
	logicalType  frameType = "logical"
	textType     frameType = "text" // its levels are sorted here, as those of any file
	factorType   frameType = "factor"
	orderedType  frameType = "ordered"
	unusableType frameType = "unusable"
)

var errShortFrame = errors.New("the frame is cut short")

func readFrame(r *bufio.Reader, options Options) (*Table, error) {
	h, err := readFrameHeader(r)
	if err != nil {
		return nil, err
	}
	t := &Table{Rows: h.Rows}
	for _, described := range h.Columns {
		described.Name = norm.NFC.String(described.Name) // as formulas are
		t.Names = append(t.Names, described.Name)
		if !options.All && !slices.Contains(options.Needed, described.Name) {
			if _, err := r.Discard(codec.WordBytes * h.Rows); err != nil {
				return nil, errShortFrame
			}
			continue
		}
		if t.Column(described.Name) != nil {
			return nil, fmt.Errorf("two columns are called %.80q", described.Name)
		}
		if (len(t.Columns)+1)*h.Rows > MaxCells {
			return nil, fmt.Errorf("the columns that are used hold more than the limit of %d values", MaxCells)
		}
		c := &Column{Name: described.Name}
		c.Values, err = readValues(r, h.Rows)
		if err != nil {
			return nil, err
		}
		if err := described.interpret(t, c, options); err != nil {
			return nil, fmt.Errorf("column %.80q of the frame: %w", c.Name, err)
		}
		markMissing(c, options.Missing)
		t.Columns = append(t.Columns, c)
	}
	if _, err := r.ReadByte(); err == nil {
		return nil, errors.New("the frame goes on after its last column")
	}
	return t, nil
}

func readFrameHeader(r *bufio.Reader) (h frameHeader, err error) {
	_, _ = r.Discard(len(frameMagic)) // It has been peeked at.
	var line []byte
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var piece []byte
		piece, err = r.ReadSlice('\n')
		line = append(line, piece...)
		if len(line) > maxFrameHeader {
			return h, fmt.Errorf("the frame's names and texts take more than the limit of %d MiB: leave out the columns that are not used", maxFrameHeader>>20)
		}
	}
	if err != nil {
		return h, errShortFrame
	}
	if err := json.Unmarshal(line, &h); err != nil {
		return h, fmt.Errorf("the frame's header: %w", err)
	}
	switch {
	case h.Rows < 1:
		return h, errors.New("the frame has no rows")
	case h.Rows > MaxRows:
		return h, fmt.Errorf("the frame has %d rows, more than the limit of %d", h.Rows, MaxRows)
	case len(h.Columns) > MaxColumns:
		return h, fmt.Errorf("the frame has %d columns, more than the limit of %d", len(h.Columns), MaxColumns)
	}
	return h, nil
}

func readValues(r io.Reader, rows int) ([]float64, error) {
	values, buffer := make([]float64, rows), make([]byte, codec.WordBytes*min(rows, chunkSize))
	for some := range slices.Chunk(values, chunkSize) {
		if _, err := io.ReadFull(r, buffer[:codec.WordBytes*len(some)]); err != nil {
			return nil, errShortFrame
		}
		codec.ReadFloats(some, buffer)
	}
	for row, v := range values {
		if math.IsNaN(v) {
			values[row] = math.NaN() // R and Python set other bits in theirs, which would reach the store.
		}
	}
	return values, nil
}

// interpret gives a column its kind and its levels.
func (f frameColumn) interpret(t *Table, c *Column, options Options) error {
	switch f.Type {
	case numberType:
		return nil
	case unusableType:
		c.Problem = fmt.Errorf("column %.80q cannot be used: %.200s", c.Name, f.Reason)
		return nil
	case logicalType:
		c.Kind = Logical
		return requireCodes(t, c.Values, 2)
	case textType, factorType, orderedType:
		return f.setLevels(t, c, options)
	default:
		return fmt.Errorf("it has the type %.40q, which this maltgrid does not know: use a newer one", f.Type)
	}
}

// markMissing treats the user's tokens as missing values. In a frame, the usual tokens such as NA are ordinary text.
func markMissing(c *Column, tokens []string) {
	missingValues := newMissingRule(tokens).numbers
	if c.Kind != Numeric {
		missingValues = nil
		for _, level := range PositionsIn(c.Levels, tokens) {
			missingValues = append(missingValues, float64(level))
		}
	}
	var spellings tokenSet
	for row, v := range c.Values {
		switch {
		case !isPresent(v):
			spellings.add(nil)
		case slices.Contains(missingValues, v):
			c.Values[row] = math.NaN()
			token := strconv.FormatFloat(v, 'g', -1, 64)
			if c.Kind == Text {
				token = c.Levels[int(v)]
			}
			spellings.add([]byte(token))
		}
	}
	c.MissingAs = spellings
}

func requireCodes(t *Table, values []float64, count int) error {
	for row, v := range values {
		if isCode := v >= 0 && v < float64(count) && v == math.Floor(v); !isCode && isPresent(v) {
			return fmt.Errorf("%s has %v, which is none of its %d codes", t.Where(row), v, count)
		}
	}
	return nil
}

func (f frameColumn) setLevels(t *Table, c *Column, options Options) error {
	if err := requireCodes(t, c.Values, len(f.Levels)); err != nil {
		return err
	}
	limit := MaxLevels
	if slices.Contains(options.Groups, c.Name) {
		limit = MaxGroupLevels
	}
	// A subset of a frame keeps levels that none of its rows has, and unused levels do not count against the limit.
	used := map[float64]bool{}
	for _, v := range c.Values {
		if isPresent(v) {
			used[v] = true
		}
		if len(used) > limit {
			c.Problem = fmt.Errorf("column %.80q is text with more than the limit of %d levels: leave it out of the formula", c.Name, limit)
			return nil
		}
	}
	c.Kind, c.Levels = Text, slices.Clone(f.Levels)
	switch f.Type {
	case factorType:
		c.Order = Listed
	case orderedType:
		c.Order = Ranked
	default:
		slices.SortFunc(c.Levels, levelOrder(c.Levels))
	}
	positions := PositionsIn(c.Levels, f.Levels)
	if len(slices.Compact(slices.Sorted(slices.Values(positions)))) < len(positions) {
		return errors.New("two of its levels have the same label")
	}
	for row, v := range c.Values {
		if isPresent(v) {
			c.Values[row] = float64(positions[int(v)])
		}
	}
	return nil
}
