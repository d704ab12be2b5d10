package native

import (
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTheCrashLogKeepsTheLastWordsAndNoStacks(t *testing.T) {
	chatter := strings.Repeat("a warning\n", crashLogBytes/8)
	stacks := strings.Repeat("main.f()\n", crashLogBytes/8)
	for written, want := range map[string]string{
		"out of\nmemory\n": "out of memory",
		"assertion failed\nSIGABRT: abort\nPC=0x7f m=0\n" + stacks: "assertion failed SIGABRT: abort",
		"panic: oh\n\ngoroutine 1 [running]:\n" + stacks:           "panic: oh",
		"fatal error: oh\n\nruntime stack:\n" + stacks:             "fatal error: oh",
	} {
		for _, pieceBytes := range []int{7, 1 << 20} {
			var log CrashLog
			for piece := range slices.Chunk([]byte(chatter+written), pieceBytes) {
				Must(log.Write(piece))(t)
			}
			got := log.Reason()
			if !strings.HasSuffix(got, "a warning "+want) || len([]rune(got)) != reasonLength+1 {
				t.Errorf("in pieces of %d bytes the reason is %q, want it to end in %q", pieceBytes, got, want)
			}
		}
	}
}
