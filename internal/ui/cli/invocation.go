package cli

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

// An invocation is one run of the program.
type invocation struct {
	*globals
	ctx     context.Context
	parsed  *kong.Context
	stdin   io.Reader
	stdout  io.Writer
	console *console
	// width is that of stdout if it is a terminal, and otherwise 0.
	width int
}

// interrupted reports whether the user has asked the program to stop.
func (in *invocation) interrupted() bool { return in.ctx.Err() != nil }

// logger writes to the console, from the given level up unless the flags say otherwise.
func (in *invocation) logger(level zerolog.Level) zerolog.Logger { return in.New(in.console, level) }

// interruptible returns early on Ctrl-C from work that cannot be stopped, such as reading standard input.
func interruptible[T any](in *invocation, work func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-in.ctx.Done():
		return none, in.ctx.Err()
	}
}

// emit prints a document as JSON if that was asked for, and otherwise lets text describe it.
func emit[T any](in *invocation, document T, text func(*page)) error {
	return write(in.stdout, in.JSON, in.width, document, text)
}

func write[T any](w io.Writer, asJSON bool, width int, document T, text func(*page)) error {
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(document)
	}
	p := page{width: width}
	text(&p)
	_, err := io.WriteString(w, p.String())
	return err
}

// An offer is a command for the user to run next.
type offer struct {
	// lead comes before the command, on its line.
	lead, command string
	// reminder names the secrets that the command needs and does not show. It may be empty.
	reminder string
}

// offer returns the offer of a command that reaches the same store or server as this one did.
func (in *invocation) offer(lead string, words ...string) offer {
	o := offer{lead: lead, command: in.command(words...)}
	if in.Server != "" && os.Getenv("MALTGRID_API_TOKEN") == "" {
		o.reminder = "It needs the server's token too: add --api-token, or set MALTGRID_API_TOKEN."
	}
	return o
}

// write gives each of the offer's lines to a function such as [page.linef].
func (o offer) write(linef func(format string, args ...any)) {
	linef("%s: %s", o.lead, o.command)
	if o.reminder != "" {
		linef("%s", o.reminder)
	}
}

// command returns a command line that reaches the same store or server as this one did.
func (in *invocation) command(words ...string) string {
	address, _, _ := strings.Cut(in.Server, "?") // the query may hold a token
	if address != "" {
		words = append(words, "--server", bus.Redact(address))
	} else if in.Store != defaultStore {
		words = append(words, "--store", in.Store)
	}
	line := programName(os.Args[0])
	for _, word := range words {
		line += " " + shown.Quote(word)
	}
	return line
}

// programName returns what starts the program at path again. The file that go run builds does not last.
func programName(path string) string {
	if strings.Contains(filepath.ToSlash(path), "/go-build") {
		return "go run ./cmd/coordinator"
	}
	return shown.Quote(path)
}
