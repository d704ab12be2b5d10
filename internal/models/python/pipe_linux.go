package python

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// newPipe returns a pipe that Go's poller does not watch. The poller would wake a thread at every request and every answer.
func newPipe() (readEnd, writeEnd *os.File, err error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, nil, err
	}
	return os.NewFile(uintptr(ends[0]), "pipe"), os.NewFile(uintptr(ends[1]), "pipe"), nil
}

// awaitBriefly gives way to other threads until a pipe can be read, or until a deadline.
// On a virtual machine that costs a fraction of sleeping and being woken.
func awaitBriefly(pipe *os.File, deadline time.Time) {
	watched, noWait := unix.PollFd{Fd: int32(pipe.Fd()), Events: unix.POLLIN}, unix.Timespec{}
	for time.Now().Before(deadline) {
		unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0)
		ready, _, _ := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched)), 1, uintptr(unsafe.Pointer(&noWait)), 0, 0, 0)
		if ready != 0 {
			return
		}
	}
}
