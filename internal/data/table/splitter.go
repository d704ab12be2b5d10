package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode"
)

const (
	maxRecord   = 2 << 20      // bytes, about 100 for each of MaxColumns
	maxComments = headerSearch // lines kept, enough for all that can come before a header
)

// Characters that are as invisible as spaces.
const (
	zeroWidthSpace = '\u200b'
	byteOrderMark  = '\ufeff'
	dosEndOfFile   = '\x1a'
)

// A splitter cuts lines into trimmed fields. Unlike encoding/csv it allows
// spaces around quotes, and it allocates nothing per record.
type splitter struct {
	r *bufio.Reader
	dialect

	line   int      // lines read so far
	record []byte   // one line, or more if a quoted field holds a line end
	fields [][]byte // parts of record

	comments     []string
	unterminated bool // the latest record's first line has no line end
}

// next returns no fields for a comment or the sep line.
func (s *splitter) next() ([][]byte, int, error) {
	s.record = s.record[:0]
	if err := s.appendLine(); err != nil {
		return nil, 0, err
	}
	line := s.line
	if s.hasComments && s.record[0] == '#' {
		if len(s.comments) < maxComments {
			s.comments = append(s.comments, string(s.record))
		}
		s.unterminated = false
		return nil, line, nil
	}
	s.unterminated = s.record[len(s.record)-1] != '\n'
	if s.hasSepLine && line == 1 {
		return nil, line, nil
	}
	if err := s.split(); err != nil {
		return nil, 0, fmt.Errorf("line %d, field %d: a quote is opened and never closed", line, len(s.fields)+1)
	}
	return s.fields, line, nil
}

// appendLine appends a line, with its line end, to the record. It adds at least a byte or fails.
func (s *splitter) appendLine() error {
	start := len(s.record)
	for {
		part, err := s.r.ReadSlice('\n')
		s.record = append(s.record, part...)
		switch {
		case len(s.record) > maxRecord:
			return fmt.Errorf("the record at line %d is longer than the limit of %d MiB", s.line+1, maxRecord>>20)
		case errors.Is(err, bufio.ErrBufferFull):
			continue // the line goes on
		case err == nil, errors.Is(err, io.EOF) && len(s.record) > start:
			s.line++
			return nil
		default:
			return err
		}
	}
}

// split cuts the record into s.fields. It fails only within a quote, leaving the fields before that one.
func (s *splitter) split() error {
	s.fields = s.fields[:0]
	at := 0
	for at <= len(s.record) { // a delimiter at the very end has an empty field after it
		for at < len(s.record) && s.record[at] == ' ' && s.delimiter != ' ' {
			at++
		}
		// The field so far is record[start:end]. Dropping quotes leaves end behind at.
		start, end := at, at
		if at < len(s.record) && s.record[at] == '"' {
			var err error
			end, at, err = s.unquote(start)
			if err != nil {
				return err
			}
		}
		rest := bytes.IndexByte(s.record[at:], s.delimiter)
		if rest < 0 {
			rest = len(s.record) - at
		}
		if end != at { // what follows the closing quote joins the quoted text
			copy(s.record[end:], s.record[at:at+rest])
		}
		s.fields = append(s.fields, trim(s.record[start:end+rest]))
		at += rest + 1 // past the delimiter
	}
	return nil
}

// unquote rewrites the quoted text at start in place, reading more lines until the quote closes.
// It returns where the text ends and where the input goes on.
func (s *splitter) unquote(start int) (end, at int, err error) {
	end = start
	at = start + 1
	for {
		if at == len(s.record) {
			if err := s.appendLine(); err != nil {
				return 0, 0, err
			}
		}
		if s.record[at] == '"' {
			at++
			doubled := at < len(s.record) && s.record[at] == '"' // two quotes stand for one
			if !doubled {
				return end, at, nil
			}
		}
		s.record[end] = s.record[at]
		end++
		at++
	}
}

// trim drops what is invisible at either end of a field.
func trim(field []byte) []byte {
	if n := len(field); n > 0 && isVisibleASCII(field[0]) && isVisibleASCII(field[n-1]) {
		return field // nearly every field, with no UTF-8 to decode
	}
	return bytes.TrimFunc(field, isInvisible)
}

func isVisibleASCII(b byte) bool { return '!' <= b && b <= '~' }

func isInvisible(r rune) bool {
	return unicode.IsSpace(r) || r == zeroWidthSpace || r == byteOrderMark || r == dosEndOfFile
}
