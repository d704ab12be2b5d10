package cli

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

const (
	// barWidth leaves room for the words on a terminal of 80 columns.
	barWidth = 24
	// settleTime is how long a pace or a wait must have lasted to be worth telling.
	settleTime = time.Second / 2
	// logEvery shows that a long run lives without filling its log.
	logEvery = 15 * time.Second
	// maxLeftPerElapsed keeps the estimate for a run that has barely moved from overflowing.
	maxLeftPerElapsed = 1e6
)

// A meter shows a run's progress: live on a terminal, and now and then in a log.
type meter struct {
	console *console
	asJSON  bool
	// progress is the latest that the meter was given.
	progress float64
	// The pace is measured from the progress paceFrom, at the time paceSince.
	paceFrom  float64
	paceSince time.Time
	// waitingSince is the last time that the run lacked nothing.
	waitingSince time.Time
	// loggedAt is the time of the last line in the log, and loggedWait what it said that the run lacked.
	loggedAt   time.Time
	loggedWait string
}

// A progressLine is what --progress-json prints.
type progressLine struct {
	Run      string  `json:"run"`
	Progress float64 `json:"progress"`
	Text     string  `json:"text"`
}

func (m *meter) update(s shown.Status, now time.Time) {
	m.record(s, now)
	line := m.describe(s, now)
	if m.asJSON {
		_ = json.NewEncoder(m.console).Encode(progressLine{Run: s.ID, Progress: s.Progress, Text: printable(strings.TrimSpace(line))})
		return
	}
	if m.console.terminal {
		m.console.show(bar(s.Progress) + " " + line)
		return
	}
	waitIsNews := withoutFigures(s.Waiting) != withoutFigures(m.loggedWait) && now.Sub(m.waitingSince) > settleTime
	if waitIsNews || now.Sub(m.loggedAt) > logEvery {
		m.loggedWait = s.Waiting
		m.loggedAt = now
		m.console.sayf("Run %s: %s", s.ID, strings.TrimSpace(line))
	}
}

// withoutFigures leaves what stays the same while a wait goes on.
func withoutFigures(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsDigit), "")
}

func (m *meter) record(s shown.Status, now time.Time) {
	first := m.paceSince.IsZero()
	// Progress falls when --until-ess raises the goal.
	if first || s.Progress < m.progress || s.Waiting != "" {
		m.paceSince = now
		m.paceFrom = s.Progress
	}
	if first || s.Waiting == "" {
		m.waitingSince = now
	}
	if first {
		m.loggedAt = now
	}
	m.progress = s.Progress
}

func (m *meter) describe(s shown.Status, now time.Time) string {
	line := fmt.Sprintf("%3.0f%%", 100*s.Progress)
	if s.WarmingUp && s.Waiting == "" {
		line += "  warming up"
	}
	if s.CellsTotal > 1 {
		line += fmt.Sprintf("  %d of %d cells", s.CellsDone, s.CellsTotal)
	}
	elapsed := now.Sub(m.paceSince)
	switch {
	case s.Waiting != "":
		line += "  " + s.Waiting
	case s.Progress == 1:
		line += "  summarising"
	case s.Progress > m.paceFrom && elapsed > settleTime:
		leftPerElapsed := min((1-s.Progress)/(s.Progress-m.paceFrom), maxLeftPerElapsed)
		left := time.Duration(float64(elapsed) * leftPerElapsed)
		line += fmt.Sprintf("  %v left  (slots: %d)", max(time.Second, left.Round(time.Second)), s.Slots)
	}
	return line
}

func bar(progress float64) string {
	filled := int(barWidth * min(max(progress, 0), 1))
	return strings.Repeat("█", filled) + strings.Repeat("░", barWidth-filled)
}

func (m *meter) clear() {
	if m.console.terminal {
		m.console.show("")
	}
}
