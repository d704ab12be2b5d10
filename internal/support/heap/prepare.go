package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// headroomBytes of garbage may always build up between collections. Go allows only as much as is live, so a coordinator
	// would collect after every few blocks, and give back to the system pages that it needs again a moment later.
	headroomBytes = 64 << 20
	// usualBytes covers the heap of a usual run, with that garbage.
	usualBytes = 96 << 20
	// These two are Go's: the default GOGC, and the smallest live heap that the collector reckons with.
	usualPercent = 100
	leastLive    = 4 << 20
)

// Prepare readies the heap for running a coordinator. Only the first call has an effect.
var Prepare = sync.OnceFunc(func() {
	// The request for huge pages applies to the addresses, so it still holds after the
	// collection has freed them for the heap to grow into.
	preferHugePages(make([]byte, usualBytes))
	runtime.GC()
	if os.Getenv("GOGC") == "" {
		keepHeadroom()
	}
})

// keepHeadroom sets the collector's goal from what is live, now and after every collection.
func keepHeadroom() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percentFor(live[0].Value.Uint64()))
	// The cleanup runs after the next collection. Its object holds a pointer, as Go may batch tiny objects that hold none.
	runtime.AddCleanup(new(*byte), func(struct{}) { keepHeadroom() }, struct{}{})
}

func percentFor(liveBytes uint64) int {
	return int(max(usualPercent, usualPercent*headroomBytes/max(liveBytes, leastLive)))
}
