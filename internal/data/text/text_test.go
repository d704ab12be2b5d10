package text_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/maltgrid/maltgrid/internal/data/text"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

const mebibyte = 1 << 20

func gzipped(t *testing.T, content string) string {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	Must(io.WriteString(w, content))(t)
	Check(t, w.Close())
	return out.String()
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const want = "é€\na\nb\n"
	const littleEndian = "\xe9\x00\xac\x20\n\x00a\x00\n\x00b\x00\n\x00"
	const bigEndian = "\x00\xe9\x20\xac\x00\n\x00a\x00\n\x00b\x00\n"
	for name, content := range map[string]string{
		"UTF-8":               want,
		"UTF-8 with a BOM":    "\xef\xbb\xbf" + want,
		"UTF-16LE":            littleEndian,
		"UTF-16LE with a BOM": "\xff\xfe" + littleEndian,
		"UTF-16BE":            bigEndian,
		"UTF-16BE with a BOM": "\xfe\xff" + bigEndian,
		"Windows-1252":        "\xe9\x80\na\nb\n",
		"mixed line ends":     "é€\r\na\rb\n",
		"gzip":                gzipped(t, want),
		"gzip of UTF-16LE":    gzipped(t, "\xff\xfe"+littleEndian),
	} {
		if got := Must(text.ReadAll(strings.NewReader(content), mebibyte))(t); got != want {
			t.Errorf("%s reads as %q, want %q", name, got, want)
		}
	}
}

func TestTextShorterThanAnyMarkIsKept(t *testing.T) {
	for _, want := range []string{"", "a"} {
		if got := Must(text.ReadAll(strings.NewReader(want), mebibyte))(t); got != want {
			t.Errorf("%q reads as %q", want, got)
		}
	}
}

func TestALineEndSplitBetweenReadsCountsOnce(t *testing.T) {
	decoded := Must(text.Decode(bufio.NewReader(strings.NewReader("a\r\n\r\nb\r\r\n\nc"))))(t)
	got := Must(io.ReadAll(iotest.OneByteReader(decoded)))(t)
	if want := "a\n\nb\n\n\nc"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	packed := gzipped(t, "some text")
	for content, says := range map[string]string{
		"\xff\xfe\x00\x00a\x00\x00\x00": "UTF-32",
		strings.Repeat("\x00", 100):     "binary data",
		"\x1f\x8bjunk":                  "damaged gzip",
		packed[:len(packed)-1]:          "unexpected EOF",
	} {
		_, err := text.ReadAll(strings.NewReader(content), mebibyte)
		Fails(t, err, says)
	}
}

func TestAFailedReadIsReported(t *testing.T) {
	_, err := text.ReadAll(iotest.ErrReader(io.ErrClosedPipe), mebibyte)
	Fails(t, err, io.ErrClosedPipe.Error())
}

func TestTheLimitIsOnTheUnpackedText(t *testing.T) {
	full := strings.Repeat("a", mebibyte)
	if got := Must(text.ReadAll(strings.NewReader(gzipped(t, full)), mebibyte))(t); got != full {
		t.Errorf("read %d bytes of %d", len(got), len(full))
	}
	_, err := text.ReadAll(strings.NewReader(gzipped(t, full+"a")), mebibyte)
	Fails(t, err, "larger than the limit of 1 MiB")
}
