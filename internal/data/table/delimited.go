package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
)

const (
	usualDelimiters = ",;\t|" // the first wins a tie
	blanks          = ' '     // as a delimiter, any run of spaces and tabs
	noDelimiter     = '\x01'  // a byte that text does not hold, so that a line is one field
	longestSepLine  = 1000    // a spreadsheet may pad the line with a delimiter for each column
)

// sepLine is how Excel is told the delimiter.
var sepLine = regexp.MustCompile(`(?i)\A"?sep=([\t -~])"?[,;\t ]*\n`)

// A dialect says how a text file is laid out.
type dialect struct {
	delimiter   byte
	hasComments bool // lines that begin with '#' are set aside
	hasSepLine  bool // the first line only declares the delimiter
}

// readDelimited reads text that has LF line ends.
func readDelimited(r io.Reader, options Options) (*Table, error) {
	buffered := bufio.NewReaderSize(r, maxRecord)
	top, err := buffered.Peek(maxRecord)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	d, h := findDialect(top, options)
	records := &splitter{r: buffered, dialect: d}
	if !h.found() {
		// The first record may have a fault, such as its length, that says more than "empty".
		if _, err := records.next(); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		return nil, errors.New("found no header: the file is empty")
	}
	if err := skipPast(h, records); err != nil {
		return nil, err
	}
	t, err := readTable(new(Table), records, h, options, d.delimiter)
	if err != nil {
		return nil, err
	}
	t.Comments = records.comments
	t.Unterminated = records.unterminated
	return t, nil
}

// findDialect tries each delimiter on the top of a file, and returns the dialect that gives the best header.
func findDialect(top []byte, options Options) (dialect, header) {
	best := dialect{delimiter: noDelimiter, hasComments: options.Generated}
	delimiters := []byte(usualDelimiters)
	if declared := sepLine.FindSubmatch(top[:min(len(top), longestSepLine)]); declared != nil {
		delimiters = declared[1]
		best.hasSepLine = true
	}
	try := func(delimiter byte) header {
		trial := best
		trial.delimiter = delimiter
		return findHeader(&splitter{r: bufio.NewReader(bytes.NewReader(top)), dialect: trial}, options.Needed)
	}
	var bestHeader header
	for _, delimiter := range delimiters {
		if h := try(delimiter); h.beats(bestHeader) {
			best.delimiter = delimiter
			bestHeader = h
		}
	}
	// A title or a name that has spaces also splits at them. So blanks are the delimiter only if no other delimiter splits the header.
	if !best.hasSepLine && bestHeader.matches < len(options.Needed) {
		if h := try(blanks); h.matches > bestHeader.matches && (h.matches > 1 || bestHeader.filled <= 1) {
			best.delimiter = blanks
			bestHeader = h
		}
	}
	return best, bestHeader
}
