// Package logging sets up the logs of both programs.
package logging

import (
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// Flags are the command-line flags for logs. An empty LogLevel leaves the level to the command.
type Flags struct {
	LogLevel  string `help:"Least severe level to log: debug, info, warn or error." enum:",debug,info,warn,error" default:"" env:"MALTGRID_LOG_LEVEL" placeholder:"LEVEL"`
	LogFormat string `help:"text or json." enum:"text,json" default:"text" env:"MALTGRID_LOG_FORMAT"`
}

// New returns a logger that writes to w, at the given level unless the flags name one.
func (f Flags) New(w io.Writer, level zerolog.Level) zerolog.Logger {
	if named, err := zerolog.ParseLevel(f.LogLevel); err == nil && f.LogLevel != "" {
		level = named
	}
	out := zerolog.SyncWriter(w)
	if f.LogFormat != "json" {
		colored := IsTerminal(w) && os.Getenv("NO_COLOR") == ""
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !colored}
	}
	return zerolog.New(out).Level(level).With().Timestamp().Logger()
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
