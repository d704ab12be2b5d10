// Package text undoes the ways in which editors and spreadsheets save text:
// gzip, byte-order marks, UTF-16, Windows-1252 and line ends.
package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decompress returns r's content, unpacked if it is gzip.
func Decompress(r io.Reader) (*bufio.Reader, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(head) != "\x1f\x8b" {
		return buffered, nil
	}
	unpacked, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip: %w", err)
	}
	return bufio.NewReaderSize(unpacked, 64<<10), nil
}

// Decode returns r's text with no byte-order mark, UTF-16 turned into UTF-8, and
// every line end turned into LF. Windows-1252 bytes pass through: see [String].
func Decode(r *bufio.Reader) (io.Reader, error) {
	head, _ := r.Peek(512) // a failed read fails again for the caller
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	var decoded io.Reader = r
	switch little, big := bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")); {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		if _, err := r.Discard(3); err != nil {
			return nil, err
		}
	case min(zeros[0], zeros[1]) > len(head)/16:
		return nil, errors.New("this is binary data or UTF-32: save it as UTF-8 text")
	case little || zeros[1] > len(head)/4:
		decoded = transform.NewReader(r, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder())
	case big || zeros[0] > len(head)/4:
		decoded = transform.NewReader(r, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder())
	}
	return &lineEnds{r: decoded}, nil
}

// lineEnds turns CR and CRLF into LF.
type lineEnds struct {
	r       io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, b := range p[:n] {
		skip := l.afterCR && b == '\n'
		if l.afterCR = b == '\r'; l.afterCR {
			b = '\n'
		}
		if !skip {
			p[kept] = b
			kept++
		}
	}
	return kept, err
}

// String returns b as it is if it is valid UTF-8, and otherwise reads it as Windows-1252.
func String(b []byte) string {
	if utf8.Valid(b) {
		return string(b)
	}
	runes := make([]rune, len(b))
	for i, c := range b {
		runes[i] = charmap.Windows1252.DecodeByte(c)
	}
	return string(runes)
}

// ReadAll returns the whole of r as UTF-8 with LF line ends, or an error if that is more than limit bytes.
func ReadAll(r io.Reader, limit int) (string, error) {
	unpacked, err := Decompress(r)
	if err != nil {
		return "", err
	}
	decoded, err := Decode(unpacked)
	if err != nil {
		return "", err
	}
	all, err := io.ReadAll(io.LimitReader(decoded, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(all) > limit {
		return "", fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	return String(all), nil
}
