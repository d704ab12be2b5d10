package heap

import "golang.org/x/sys/unix"

// preferHugePages takes memory that starts on a page, as Go's large allocations do. If the system refuses, nothing changes.
func preferHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
