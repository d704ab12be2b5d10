package store_test

import (
	"os"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/store"
)

func TestTheRoomToCompactLeavesOutDeletedRuns(t *testing.T) {
	const kept, deleted, overhead = 1 << 20, 3 << 20, 100 << 10
	s, _, _ := create(t, make(blob, kept))
	run := Must(s.CreateRun(store.Run{Cells: 1, Chains: 1, Plan: []byte("{}")}, 1, make(blob, deleted), nil))(t)
	Check(t, s.DeleteRun(run.ID))
	if needed := Must(s.RoomToCompact())(t); needed < kept || needed > kept+overhead {
		t.Errorf("a copy of %d bytes is said to need %d", kept, needed)
	}
}

func TestOnlyAWriterClearsTheCopyOfAKilledCompaction(t *testing.T) {
	s, path, _ := create(t, nil)
	draft := path + ".compact"
	Check(t, os.WriteFile(draft, nil, 0o600))
	_, err := store.Open(path, store.Options{})
	Fails(t, err, "another process holds it")
	Check(t, s.Close())
	Check(t, Must(store.Open(path, store.Options{ReadOnly: true}))(t).Close())
	Must(os.Stat(draft))(t)

	Check(t, Must(store.Open(path, store.Options{}))(t).Close())
	if _, err := os.Stat(draft); err == nil {
		t.Error("the copy is still there")
	}
}
