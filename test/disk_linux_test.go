package test

import (
	"testing"

	"golang.org/x/sys/unix"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// limitFiles lets a running process write no file beyond so many bytes. To the process, its disk is then full.
func (p *process) limitFiles(bytes uint64) {
	Check(p.lab, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
}

func TestABrokersFullDiskIsNamedAndOutlasted(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	o := newOrdeal(l, b.flags(), ordealDraws)
	b.limitFiles(0)
	o.coordinator.says("waiting: the broker cannot write.*make room there")
	b.limitFiles(unix.RLIM_INFINITY)
	o.finish()
}
