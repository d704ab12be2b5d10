package worker

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/worker/loop"
)

func TestOnlyTheSuffixIsLeftOutOfAName(t *testing.T) {
	long := strings.Repeat("é", loop.LongestName)
	for _, c := range []struct {
		worker, name string
		want         bool
	}{
		{"node-k3x7q", "node", true},
		{"node-2-k3x7q", "node-2", true},
		{"node-abcde-k3x7q", "node-abcde", true},
		{long + "-k3x7q", long + "-and-more", true},
		{"node-2-k3x7q", "node", false},
		{"node-abcde-k3x7q", "node", false},
		{"node-abcde", "node-abcde", false},
		{"node", "node", false},
	} {
		if got := isCalled(c.worker, c.name); got != c.want {
			t.Errorf("is %s called %s: got %v", c.worker, c.name, got)
		}
	}
}
