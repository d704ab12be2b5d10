package test

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// limitFiles lets a running process write no file beyond so many bytes. To the process, its disk is then full.
func (p *process) limitFiles(bytes uint64) {
	Check(p.lab, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
}

func TestABrokersFullDiskIsNamedAndOutlasted(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", tokenAuth)
	o := newOrdeal(l, b.flags(), ordealDraws)
	b.limitFiles(0)
	o.coordinator.says("waiting: the broker cannot write.*make room there")
	b.limitFiles(unix.RLIM_INFINITY)
	o.finish()
}

func TestABrokersDiskThatFillsDuringAnUpload(t *testing.T) {
	l := newEarlyLab(t)
	b := l.newBroker("broker", tokenAuth)
	b.limitFiles(MB)
	fit := l.heavyFit(3 * MB)
	coordinator := l.start("PACE=0s " + fit + b.flags())
	coordinator.says("waiting: the broker cannot write")
	b.limitFiles(unix.RLIM_INFINITY)
	coordinator.exits(0)
	l.sameAsUndisturbed(fit)
}

// The disk is a small file system in a mount namespace of the test's own.
func TestCompactIsNotAdvisedOnAFullDisk(t *testing.T) {
	l := newLab(t)
	const mount = "mkdir -p small && mount -t tmpfs -o size=12m none small && cd small"
	probe := l.start("env unshare --map-root-user --mount sh -c", mount)
	<-probe.exited
	if !probe.cmd.ProcessState.Success() {
		t.Skip("this system lets no user mount a file system of their own")
	}
	script := mount + `
		coordinator() { ROLE=coordinator "$0" "$@"; }
		coordinator fit --target gaussian --dim 20 >/dev/null; coordinator fit --target gaussian --dim 20 >/dev/null
		cat /dev/zero > filler
		coordinator delete 1; coordinator compact 2>&1; echo "status $?"; ls
		coordinator fit --target gaussian --dim 5`
	said := l.run("unshare --map-root-user --mount bash -c", script, Must(os.Executable())(t))
	Says(t, said, "the disk has 0.0 MB free", "status 1\nfiller\nmaltgrid.db\nRun 3", "Converged")
	if strings.Contains(said, "coordinator compact") {
		t.Errorf("delete advises what cannot work:\n%s", said)
	}
}
