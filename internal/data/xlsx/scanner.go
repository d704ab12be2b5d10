package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const (
	// maxText is the most bytes in one cell: Excel's 32,767 characters, at four bytes each.
	maxText = 4 << 15
	// maxToken has room for such a text with every character escaped.
	maxToken = 1 << 20
	// maxDepth is several times that of any workbook's XML.
	maxDepth = 64
	// maxHeld bounds what is kept of one part, such as its shared strings.
	maxHeld = 256 << 20
	// entryBytes is what each thing kept costs besides its text.
	entryBytes = 32
)

// A scanner reads an XML part in bounded memory, and fails on any XML that is not well formed.
type scanner struct {
	part    string
	decoder *xml.Decoder
	// input is what the next token may take.
	input *io.LimitedReader
	depth int
	held  int
}

func newScanner(part string, content io.Reader) *scanner {
	input := &io.LimitedReader{R: content}
	return &scanner{part: part, decoder: xml.NewDecoder(input), input: input}
}

// An element is the start tag of an XML element, with the prefixes of its names left off.
type element struct {
	name       string
	attributes []xml.Attr
	depth      int
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *scanner) fail(err error) error { return damaged(fmt.Errorf("%.80q: %w", s.part, err)) }

// token returns the next token, or io.EOF at the end of the part.
func (s *scanner) token() (xml.Token, error) {
	s.input.N = maxToken
	token, err := s.decoder.Token()
	switch {
	case s.input.N == 0:
		return nil, s.fail(errors.New("a value is longer than any that a spreadsheet writes"))
	case errors.Is(err, io.EOF):
		return nil, io.EOF
	case err != nil:
		return nil, s.fail(err)
	}
	switch token.(type) {
	case xml.StartElement:
		s.depth++
	case xml.EndElement:
		s.depth--
	}
	if s.depth > maxDepth {
		return nil, s.fail(errors.New("it is nested deeper than any that a spreadsheet writes"))
	}
	return token, nil
}

// nextElement returns the next element to begin, or io.EOF at the end of the part.
func (s *scanner) nextElement() (element, error) {
	const wholePart = 0
	return s.nextWithin(element{depth: wholePart})
}

// nextWithin returns the next element to begin inside parent, at any depth, or io.EOF once parent has ended.
func (s *scanner) nextWithin(parent element) (element, error) {
	for s.depth >= parent.depth {
		token, err := s.token()
		if err != nil {
			return element{}, err
		}
		if start, begins := token.(xml.StartElement); begins {
			return element{name: start.Name.Local, attributes: start.Attr, depth: s.depth}, nil
		}
	}
	return element{}, io.EOF
}

// eachWithin calls f for each element inside parent, as it begins.
func (s *scanner) eachWithin(parent element, f func(element) error) error {
	for {
		e, err := s.nextWithin(parent)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := f(e); err != nil {
			return err
		}
	}
}

// appendText reads an element to its end, and appends the characters within it.
func (s *scanner) appendText(dst []byte, e element) ([]byte, error) {
	for s.depth >= e.depth {
		token, err := s.token()
		if err != nil {
			return nil, err
		}
		if characters, isText := token.(xml.CharData); isText {
			dst = append(dst, characters...)
		}
		if len(dst) > maxText {
			return nil, s.fail(errors.New("a cell is longer than any that a spreadsheet writes"))
		}
	}
	return dst, nil
}

// richText reads a string, which may come in runs of different fonts.
func (s *scanner) richText(parent element) (string, error) {
	var text []byte
	err := s.eachWithin(parent, func(e element) (err error) {
		switch e.name {
		case "t":
			text, err = s.appendText(text, e)
		case "rPh": // how to pronounce the text, which is no part of it
			_, err = s.appendText(nil, e)
		}
		return err
	})
	return unescape(string(text)), err
}

// escaped is how a workbook writes a character that XML cannot hold.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(code string) string {
		character, _ := strconv.ParseUint(strings.Trim(code, "_x"), 16, 16) // the pattern has checked it
		return string(rune(character))
	})
}

// hold counts something that is kept from the part.
func (s *scanner) hold(bytes int) error {
	s.held += bytes + entryBytes
	if s.held > maxHeld {
		return fmt.Errorf("the workbook holds more than the limit of %d MiB of text: save the sheet as CSV", maxHeld>>20)
	}
	return nil
}
