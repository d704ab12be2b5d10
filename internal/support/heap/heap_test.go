package heap

import (
	"runtime"
	"runtime/metrics"
	"slices"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func gcPercent() uint64 {
	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(percent)
	return percent[0].Value.Uint64()
}

func TestOnlyASmallHeapGetsMoreHeadroom(t *testing.T) {
	t.Setenv("GOGC", "")
	Prepare()
	if percent := gcPercent(); percent <= usualPercent {
		t.Errorf("a small heap may grow by %d%%", percent)
	}
	large := Make[byte](2 * headroomBytes)
	Await(t, "Go's usual goal", func() bool {
		runtime.GC()
		return gcPercent() == usualPercent
	})
	runtime.KeepAlive(large)
}

func TestResizeKeepsMemoryThatIsLargeEnough(t *testing.T) {
	s := Make[float64](largeBytes)
	if slices.Max(s) != 0 || &Resize(s, 1)[0] != &s[0] || len(Resize(s[:0], len(s)+1)) != len(s)+1 {
		t.Error("it is not zero, was not kept, or has not grown")
	}
}
