package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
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

// A console is stderr. On a terminal its last line is the progress display, which other output replaces.
type console struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool
	showing  bool
}

func newConsole(w io.Writer) *console { return &console{w: w, terminal: logging.IsTerminal(w)} }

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

func (c *console) sayf(format string, args ...any) {
	fmt.Fprintln(c, printable(fmt.Sprintf(format, args...)))
}

func (c *console) show(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f, ok := c.w.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 1 {
			line = fmt.Sprintf("%.*s", width-1, line)
		}
	}
	c.showing = line != ""
	fmt.Fprint(c.w, eraseLine+printable(line))
}

// A meter shows a run's progress: live on a terminal, and now and then in a log.
type meter struct {
	console *console
	// since and from are where the pace is measured from.
	since, logged, waitingSince time.Time
	from, last                  float64
	said                        string
}

func (m *meter) update(s shown.Status) {
	now := time.Now()
	// Progress falls when --until-ess raises the goal.
	if m.since.IsZero() || s.Progress < m.last || s.Waiting != "" {
		m.since, m.from = now, s.Progress
	}
	if m.last = s.Progress; m.logged.IsZero() {
		m.logged = now
	}
	line := fmt.Sprintf("%3.0f%%", 100*s.Progress)
	if s.CellsTotal > 1 {
		line += fmt.Sprintf("  %d of %d cells", s.CellsDone, s.CellsTotal)
	}
	switch elapsed := now.Sub(m.since); {
	case s.Waiting != "":
		line += "  " + s.Waiting
	case s.Progress == 1:
		line += "  summarising"
	case s.Progress > m.from && elapsed > time.Second/2:
		left := time.Duration(float64(elapsed) * min((1-s.Progress)/(s.Progress-m.from), 1e6))
		line += fmt.Sprintf("  %v left  (slots: %d)", max(time.Second, left.Round(time.Second)), s.Slots)
	}
	if s.Waiting == "" || m.waitingSince.IsZero() {
		m.waitingSince = now
	}
	const barWidth = 24
	switch filled := int(barWidth * min(max(s.Progress, 0), 1)); {
	case m.console.terminal:
		m.console.show(strings.Repeat("█", filled) + strings.Repeat("░", barWidth-filled) + " " + line)
	case s.Waiting != m.said && now.Sub(m.waitingSince) > time.Second/2, now.Sub(m.logged) > 15*time.Second:
		m.said, m.logged = s.Waiting, now
		m.console.sayf("Run %s: %s", s.ID, strings.TrimSpace(line))
	}
}

func (m *meter) clear() {
	if m.console.terminal {
		m.console.show("")
	}
}
