package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/term"

	"github.com/maltgrid/maltgrid/internal/support/logging"
)

// printable keeps users' text from steering a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// terminalWidth returns 0 for what is no terminal.
func terminalWidth(w io.Writer) int {
	if f, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil {
			return width
		}
	}
	return 0
}

// A console is stderr. On a terminal its last line is the progress display, which other output replaces.
type console struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool
	showing  bool // whether the progress display is on the screen
}

func newConsole(w io.Writer) *console { return &console{w: w, terminal: logging.IsTerminal(w)} }

// eraseLine moves a terminal's cursor to the start of its line, and clears the line.
const eraseLine = "\r\x1b[K"

func (c *console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.showing {
		c.showing = false
		fmt.Fprint(c.w, eraseLine)
	}
	return c.w.Write(p)
}

// sayf writes one line that stays.
func (c *console) sayf(format string, args ...any) {
	fmt.Fprintln(c, printable(fmt.Sprintf(format, args...)))
}

// show replaces the progress display. It cuts the line to fit, as one that wrapped could not be erased.
func (c *console) show(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if width := terminalWidth(c.w); width > 1 {
		line = fmt.Sprintf("%.*s", width-1, line)
	}
	c.showing = line != ""
	fmt.Fprint(c.w, eraseLine+printable(line))
}
