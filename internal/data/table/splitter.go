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
	maxRecord      = 2 << 20      // bytes, about 100 for each of MaxColumns
	maxComments    = headerSearch // lines kept, enough for all that can come before a header
	longestComment = 200          // bytes kept of each, enough for any setting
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
	quoted []bool   // for each field

	comments     []string
	unterminated bool // the latest record has no line end
}

// next returns the next record. A comment or Excel's sep= line gives a record with no fields.
func (s *splitter) next() (record, error) {
	s.record = s.record[:0]
	if err := s.appendLine(); err != nil {
		return record{}, err
	}
	r := record{line: s.line}
	if s.hasComments && s.record[0] == '#' {
		if len(s.comments) < maxComments {
			s.comments = append(s.comments, string(s.record[:min(len(s.record), longestComment)]))
		}
		s.unterminated = false
		return r, nil
	}
	if s.hasSepLine && r.line == 1 {
		return r, nil
	}
	err := s.split()
	if errors.Is(err, io.EOF) || errors.Is(err, errLongRecord) {
		return record{}, fmt.Errorf("line %d, field %d: a quote is opened and never closed", r.line, len(s.fields)+1)
	}
	r.fields, r.quoted = s.fields, s.quoted
	r.unterminated = s.unterminated
	return r, err
}

var errLongRecord = fmt.Errorf("longer than the limit of %d MiB", maxRecord>>20)

// appendLine appends a line, with its line end, to the record. It adds at least a byte or fails.
func (s *splitter) appendLine() error {
	start := len(s.record)
	for {
		part, err := s.r.ReadSlice('\n')
		s.record = append(s.record, part...)
		switch {
		case len(s.record) > maxRecord:
			return fmt.Errorf("the record at line %d is %w", s.line+1, errLongRecord)
		case errors.Is(err, bufio.ErrBufferFull):
			continue // the line goes on
		case err == nil, errors.Is(err, io.EOF) && len(s.record) > start:
			s.line++
			s.unterminated = err != nil
			return nil
		default:
			return err
		}
	}
}

// split cuts the record into s.fields. It fails only within a quoted field, and leaves the fields before that field in s.fields.
func (s *splitter) split() error {
	s.fields, s.quoted = s.fields[:0], s.quoted[:0]
	at := 0
	for at <= len(s.record) { // a delimiter at the very end has an empty field after it
		at = s.skipSpaces(at)
		if s.delimiter == blanks && (at == len(s.record) || s.record[at] == '\n') {
			break // blanks at the end of a line part nothing
		}
		// The field so far is record[start:end]. Dropping quotes leaves end behind at.
		start, end := at, at
		quoted := at < len(s.record) && s.record[at] == '"'
		if quoted {
			var err error
			end, at, err = s.unquote(start)
			if err != nil {
				return err
			}
		}
		rest := s.untilDelimiter(s.record[at:])
		if end != at { // what follows the closing quote joins the quoted text
			copy(s.record[end:], s.record[at:at+rest])
		}
		s.fields = append(s.fields, trim(s.record[start:end+rest]))
		s.quoted = append(s.quoted, quoted)
		at += rest + 1 // past the delimiter
	}
	return nil
}

// skipSpaces skips the spaces before a field, starting from at, and returns the position after them.
func (s *splitter) skipSpaces(at int) int {
	for at < len(s.record) && (s.record[at] == ' ' || s.record[at] == '\t' && s.delimiter == blanks) {
		at++
	}
	return at
}

// untilDelimiter returns the length of the text before its first delimiter, or of all of it.
func (s *splitter) untilDelimiter(text []byte) int {
	var n int
	if s.delimiter == blanks {
		n = bytes.IndexAny(text, " \t")
	} else {
		n = bytes.IndexByte(text, s.delimiter)
	}
	if n < 0 {
		return len(text)
	}
	return n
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
