package stan

import (
	"fmt"
	"strings"
)

const (
	// crashLogBytes holds a crash's first lines, and not the stacks that follow.
	crashLogBytes = 4096
	// reasonLength, in characters, suits an error message.
	reasonLength = 400
)

// crashLog keeps the start of what the child writes to stderr, which is where a crash names its cause.
type crashLog struct{ text []byte }

func (l *crashLog) Write(p []byte) (int, error) {
	room := crashLogBytes - len(l.text)
	l.text = append(l.text, p[:min(len(p), room)]...)
	return len(p), nil
}

// reason returns the cause in one line. In Go's report of a signal, the registers and stacks begin at PC=.
func (l *crashLog) reason() string {
	cause, _, _ := strings.Cut(string(l.text), "\nPC=")
	return fmt.Sprintf("%.*s", reasonLength, strings.Join(strings.Fields(cause), " "))
}
