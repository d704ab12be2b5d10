package native

import (
	"regexp"
	"strings"
)

const (
	// crashLogBytes holds a reason with room to spare, however it is spaced.
	crashLogBytes = 4096
	// reasonLength, in characters, suits an error message.
	reasonLength = 400
)

// stacksBegin matches where Go, having named the cause of a crash, goes on to the registers and stacks.
var stacksBegin = regexp.MustCompile(`\nPC=0x|\n\ngoroutine \d|\n\nruntime stack:`)

// CrashLog keeps the end of what a child writes to stderr, up to where Go's stack traces begin.
type CrashLog struct {
	text     []byte
	inStacks bool
}

func (l *CrashLog) Write(p []byte) (int, error) {
	if l.inStacks {
		return len(p), nil
	}
	l.text = append(l.text, p...)
	if at := stacksBegin.FindIndex(l.text); at != nil {
		l.text = l.text[:at[0]]
		l.inStacks = true
	}
	l.text = l.text[max(0, len(l.text)-crashLogBytes):]
	return len(p), nil
}

// Reason returns the end of the child's stderr as one line.
func (l *CrashLog) Reason() string {
	line := []rune(strings.Join(strings.Fields(string(l.text)), " "))
	if len(line) > reasonLength {
		return "…" + string(line[len(line)-reasonLength:])
	}
	return string(line)
}
