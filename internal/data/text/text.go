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

// The bytes that a file of each kind begins with.
const (
	gzipMagic  = "\x1f\x8b"
	utf8BOM    = "\xef\xbb\xbf"
	utf16LEBOM = "\xff\xfe"
	utf16BEBOM = "\xfe\xff"
)

const (
	bufferSize = 64 << 10 // large enough that reads cost little beside parsing
	sniffSize  = 512      // bytes examined to tell the encoding, as many as net/http examines
)

// Zero bytes give away an encoding that has no byte-order mark. Latin text in UTF-16 has them in
// half its bytes, all at even offsets or all at odd ones. UTF-32 and binary data have them at both.
const (
	utf16ZerosOneIn  = 4  // more than one byte in this many, at either kind of offset
	binaryZerosOneIn = 16 // more than one byte in this many, at each kind of offset
)

// Decompress returns r's content, unpacked if it is gzip.
func Decompress(r io.Reader) (*bufio.Reader, error) {
	buffered := bufio.NewReaderSize(r, bufferSize)
	head, err := buffered.Peek(len(gzipMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(head) != gzipMagic {
		return buffered, nil
	}
	unpacked, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip: %w", err)
	}
	return bufio.NewReaderSize(unpacked, bufferSize), nil
}

// Decode returns r's text with no byte-order mark, UTF-16 turned into UTF-8, and
// every line end turned into LF. Windows-1252 bytes pass through: see [String].
func Decode(r *bufio.Reader) (io.Reader, error) {
	head, _ := r.Peek(sniffSize) // a failed read fails again for the caller
	evenZeros, oddZeros := countZeros(head)
	var decoded io.Reader = r
	switch {
	case bytes.HasPrefix(head, []byte(utf8BOM)):
		if _, err := r.Discard(len(utf8BOM)); err != nil {
			return nil, err
		}
	case min(evenZeros, oddZeros) > len(head)/binaryZerosOneIn:
		return nil, errors.New("this is binary data or UTF-32: save it as UTF-8 text")
	case bytes.HasPrefix(head, []byte(utf16LEBOM)) || oddZeros > len(head)/utf16ZerosOneIn:
		decoded = fromUTF16(r, unicode.LittleEndian)
	case bytes.HasPrefix(head, []byte(utf16BEBOM)) || evenZeros > len(head)/utf16ZerosOneIn:
		decoded = fromUTF16(r, unicode.BigEndian)
	}
	return &lineEndReader{r: decoded}, nil
}

// countZeros counts the zero bytes at even and at odd offsets.
func countZeros(head []byte) (even, odd int) {
	for i, b := range head {
		if b != 0 {
			continue
		}
		if i%2 == 0 {
			even++
		} else {
			odd++
		}
	}
	return even, odd
}

// fromUTF16 converts r to UTF-8. A byte-order mark, if there is one, overrides order and is dropped.
func fromUTF16(r io.Reader, order unicode.Endianness) io.Reader {
	return transform.NewReader(r, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// A lineEndReader turns CR and CRLF into LF.
type lineEndReader struct {
	r       io.Reader
	afterCR bool // outlives a read, which may end between a CR and its LF
}

func (l *lineEndReader) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, b := range p[:n] {
		endsCRLF := l.afterCR && b == '\n'
		l.afterCR = b == '\r'
		if l.afterCR {
			b = '\n'
		}
		if !endsCRLF {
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

// Mixed keeps the characters of s that are valid UTF-8, and reads each other byte as Windows-1252.
func Mixed(s string) string {
	var runes []rune
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		runes, s = append(runes, r), s[size:]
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
	all, err := io.ReadAll(io.LimitReader(decoded, int64(limit)+1)) // one more, to tell too long from just fitting
	if err != nil {
		return "", err
	}
	if len(all) > limit {
		return "", fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	return String(all), nil
}
