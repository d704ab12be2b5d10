//go:build unix

package test

import (
	"os"
	"syscall"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestCompactKeepsTheFileAndSaysWhatItNeeds(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --target gaussian --dim 10 --draws 500 --store real.db" + untuned)
	Check(t, os.Symlink("real.db", l.path("maltgrid.db")))
	l.run(briefFit)
	draws := l.draws("1")
	Says(t, l.run("coordinator delete 2"), "if the disk has room", "coordinator compact")

	Says(t, l.refuses(1, "DISK=100000 coordinator compact"), "file too large", "delete more runs")
	l.holdsOnly("maltgrid.db", "real.db")

	Check(t, os.Chmod(l.path("real.db"), 0o660))
	if os.Geteuid() == 0 {
		Check(t, os.Chown(l.path("real.db"), 1234, 5678))
	}
	access := func() [3]uint32 {
		info := Must(os.Lstat(l.path("real.db")))(t)
		owner := info.Sys().(*syscall.Stat_t)
		return [3]uint32{owner.Uid, owner.Gid, uint32(info.Mode())}
	}
	before := access()
	compact := l.start("coordinator compact")
	compact.exits(0)
	compact.says(`needs about \d+\.\d MB`)
	if after := access(); after != before {
		t.Errorf("owner, group and mode went from %v to %v", before, after)
	}
	Says(t, Must(os.Readlink(l.path("maltgrid.db")))(t), "real.db")
	l.same(l.draws("1"), draws)

	l.write("real.db.compact", "what a compaction leaves when it is killed")
	l.run(briefFit)
	l.holdsOnly("maltgrid.db", "real.db")

	Check(t, os.Link(l.path("real.db"), l.path("other.db")))
	l.run("coordinator compact")
	l.same(l.draws("1 --store other.db"), draws)
}
