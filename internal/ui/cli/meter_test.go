package cli

import (
	"strings"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// at returns a made-up time, so many seconds into a run.
func at(seconds int64) time.Time { return time.Unix(seconds, 0) }

func TestAMeterLogsNowAndThen(t *testing.T) {
	var log strings.Builder
	m := meter{console: newConsole(&log)}
	m.update(shown.Status{ID: "3"}, at(0))
	m.update(shown.Status{ID: "3", Progress: 0.1}, at(10))
	m.update(shown.Status{ID: "3", Progress: 0.25, CellsDone: 1, CellsTotal: 4, Slots: 8}, at(20))
	m.update(shown.Status{ID: "3", Progress: 0.9}, at(30))
	m.update(shown.Status{ID: "3", Progress: 1}, at(40))
	m.clear()
	checkLines(t, log.String(),
		"Run 3: 25%  1 of 4 cells  1m0s left  (slots: 8)",
		"Run 3: 100%  summarising",
	)
}

func TestAMeterLogsAWaitOnceItHasLasted(t *testing.T) {
	var log strings.Builder
	m := meter{console: newConsole(&log)}
	waiting := shown.Status{ID: "3", Waiting: "waiting for a worker"}
	m.update(waiting, at(0))
	checkLines(t, log.String())
	m.update(waiting, at(1))
	m.update(waiting, at(2))
	checkLines(t, log.String(), "Run 3: 0%  waiting for a worker")
}

func TestAMeterMeasuresThePaceAfreshWhenTheGoalRises(t *testing.T) {
	var log strings.Builder
	m := meter{console: newConsole(&log)}
	m.update(shown.Status{ID: "3"}, at(0))
	m.update(shown.Status{ID: "3", Progress: 0.9}, at(5))
	m.update(shown.Status{ID: "3", Progress: 0.5}, at(10))
	m.update(shown.Status{ID: "3", Progress: 0.75, Slots: 2}, at(20))
	checkLines(t, log.String(), "Run 3: 75%  10s left  (slots: 2)")
}

func TestOnATerminalOtherOutputReplacesTheBar(t *testing.T) {
	var screen strings.Builder
	m := meter{console: &console{w: &screen, terminal: true}}
	m.update(shown.Status{Progress: 0.25}, at(0))
	m.console.sayf("news")
	checkLines(t, screen.String(), eraseLine+"██████░░░░░░░░░░░░░░░░░░  25%"+eraseLine+"news")
}
