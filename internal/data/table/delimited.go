package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode"
)

const maxRecord = 2 << 20

// sepLine is how Excel is told the delimiter.
var sepLine = regexp.MustCompile(`(?i)\A"?sep=([\t -~])"?[,;\t ]*\n`)

func readDelimited(r io.Reader, options Options) (*Table, error) {
	buffered := bufio.NewReaderSize(r, maxRecord)
	top, err := buffered.Peek(maxRecord)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	delimiters := []byte(",;\t|")
	declared := sepLine.FindSubmatch(top[:min(len(top), 1000)])
	if declared != nil {
		delimiters = bytes.Clone(declared[1])
	}
	open := func(r *bufio.Reader, delimiter byte) *splitter {
		return &splitter{r: r, delimiter: delimiter, comments: options.Comments, skipFirst: declared != nil}
	}
	var best header
	var delimiter byte
	for _, d := range delimiters {
		if h := findHeader(open(bufio.NewReader(bytes.NewReader(top)), d), options.Needed); h.beats(best) {
			best, delimiter = h, d
		}
	}
	rows := open(buffered, max(delimiter, 1))
	if best.line == 0 {
		if _, _, err := rows.next(); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		return nil, errors.New("found no header: the file is empty")
	}
	if err := best.skipTo(rows); err != nil {
		return nil, err
	}
	t, err := fill(rows, best, options, delimiter)
	if err != nil {
		return nil, err
	}
	t.Comments, t.Unterminated = rows.remarks, rows.unterminated
	return t, nil
}

// A splitter cuts lines into trimmed fields. Unlike encoding/csv it allows
// spaces around quotes, and it allocates nothing per record.
type splitter struct {
	r                   *bufio.Reader
	delimiter           byte
	comments, skipFirst bool

	line   int
	record []byte
	fields [][]byte

	remarks      []string
	unterminated bool
}

// more appends a line, with its line end, to the record.
func (s *splitter) more() error {
	for start := len(s.record); ; {
		part, err := s.r.ReadSlice('\n')
		s.record = append(s.record, part...)
		switch {
		case len(s.record) > maxRecord:
			return fmt.Errorf("the record at line %d is longer than the limit of %d MiB", s.line+1, maxRecord>>20)
		case errors.Is(err, bufio.ErrBufferFull):
		case err == nil || errors.Is(err, io.EOF) && len(s.record) > start:
			s.line++
			return nil
		default:
			return err
		}
	}
}

func (s *splitter) next() ([][]byte, int, error) {
	s.record, s.fields = s.record[:0], s.fields[:0]
	if err := s.more(); err != nil {
		return nil, 0, err
	}
	first := s.line
	comment := s.comments && s.record[0] == '#'
	if comment && len(s.remarks) < headerSearch {
		s.remarks = append(s.remarks, string(s.record))
	}
	if s.unterminated = !comment && s.record[len(s.record)-1] != '\n'; comment || s.skipFirst && first == 1 {
		return nil, first, nil
	}
	for at := 0; at <= len(s.record); at++ {
		for at < len(s.record) && s.record[at] == ' ' && s.delimiter != ' ' {
			at++
		}
		start, end := at, at
		if at < len(s.record) && s.record[at] == '"' {
			var err error
			if end, at, err = s.unquote(start); err != nil {
				return nil, 0, fmt.Errorf("line %d, field %d: a quote is opened and never closed", first, len(s.fields)+1)
			}
		}
		rest := bytes.IndexByte(s.record[at:], s.delimiter)
		if rest < 0 {
			rest = len(s.record) - at
		}
		if end != at {
			copy(s.record[end:], s.record[at:at+rest])
		}
		s.fields, at = append(s.fields, trim(s.record[start:end+rest])), at+rest
	}
	return s.fields, first, nil
}

// unquote rewrites the quoted text at start in place. It returns where the text now ends and where the input goes on.
func (s *splitter) unquote(start int) (end, at int, err error) {
	for end, at = start, start+1; ; end, at = end+1, at+1 {
		if at == len(s.record) {
			if err := s.more(); err != nil {
				return 0, 0, err
			}
		}
		if s.record[at] == '"' {
			if at++; at == len(s.record) || s.record[at] != '"' {
				return end, at, nil
			}
		}
		s.record[end] = s.record[at]
	}
}

func trim(field []byte) []byte {
	if n := len(field); n > 0 && field[0]-'!' < 0x5e && field[n-1]-'!' < 0x5e {
		return field
	}
	// Zero-width spaces and DOS's end-of-file mark are as invisible as spaces.
	return bytes.TrimFunc(field, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a'
	})
}
