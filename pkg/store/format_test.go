package store_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/store"
)

func format1(t *testing.T) []byte {
	return Must(os.ReadFile(filepath.Join(Root(), "test/testdata/format-1.db")))(t)
}

func writeTemporary(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "test.db")
	Check(t, os.WriteFile(path, content, 0o600))
	return path
}

// formatOf reads the key by which every release decides whether it can open a store.
func formatOf(t *testing.T, path string) (format string) {
	db := Must(bolt.Open(path, 0, &bolt.Options{ReadOnly: true}))(t)
	defer db.Close()
	Check(t, db.View(func(tx *bolt.Tx) error {
		value, err := codec.Unseal([]byte("format"), tx.Bucket([]byte("maltgrid")).Get([]byte("format")))
		format = string(value)
		return err
	}))
	return format
}

func contentOf(t *testing.T, path string) string {
	s := Must(store.Open(path, store.Options{}))(t)
	defer s.Close()
	return Must(everything(s))(t)
}

func TestOnlyAWriteRaisesTheFormat(t *testing.T) {
	path := writeTemporary(t, format1(t))
	before := contentOf(t, path)
	s := Must(store.Open(path, store.Options{}))(t)
	Fails(t, s.DeleteRun("99"), "no such run")
	Check(t, s.Close())
	if !bytes.Equal(Must(os.ReadFile(path))(t), format1(t)) {
		t.Error("opening for writing, reading and a write that failed have changed the file")
	}

	s = Must(store.Open(path, store.Options{}))(t)
	Check(t, s.UpdateRun("1", func(*store.Run) {}, nil))
	run := Must(s.Run("1"))(t)
	Check(t, s.Close())
	if want := []store.Blob{{Name: "data", SHA256: run.Data}}; run.Data == "" || !slices.Equal(run.Blobs, want) {
		t.Errorf("the run's blobs are %v", run.Blobs)
	}
	if formatOf(t, path) != "2" || contentOf(t, path) != before {
		t.Errorf("after a write the format is %s, or the content has changed", formatOf(t, path))
	}
}

// A commit writes its new pages in any order, syncs, and then writes one of the two header pages.
// This builds the files that a crash between any two of those writes, or within the last, would leave.
func TestAMigrationThatIsCutShortLeavesFormat1Whole(t *testing.T) {
	old := format1(t)
	path := writeTemporary(t, old)
	want := contentOf(t, path)
	s := Must(store.Open(path, store.Options{}))(t)
	Check(t, s.UpdateRun("1", func(*store.Run) {}, nil))
	Check(t, s.Close())
	migrated := Must(os.ReadFile(path))(t)

	const pageSize, headerPages = 4096, 2 // the fixture's
	check := func(crashed []byte) {
		path := writeTemporary(t, crashed)
		if format := formatOf(t, path); format != "1" || contentOf(t, path) != want {
			t.Fatalf("a crash left format %s, or other content", format)
		}
	}
	crashed := append(slices.Clone(old), make([]byte, len(migrated)-len(old))...)
	written := 0
	for _, page := range rand.New(rand.NewPCG(1, 1)).Perm(len(migrated) / pageSize) {
		target, source := crashed[page*pageSize:][:pageSize], migrated[page*pageSize:][:pageSize]
		if page >= headerPages && !bytes.Equal(target, source) {
			copy(target, source)
			check(crashed)
			written++
		}
	}
	for at := range headerPages * pageSize {
		if crashed[at] != migrated[at] {
			check(crashed)
			crashed[at] = migrated[at]
		}
	}
	if written == 0 || !bytes.Equal(crashed, migrated) {
		t.Errorf("the %d writes do not add up to the migration", written)
	}
}

func TestNamedBlobsAreKeptUntilTheirLastRunGoes(t *testing.T) {
	s, _, _ := create(t, nil)
	sources := []store.BlobSource{{Name: "rows", Content: blob("many rows")}, {Name: "library", Content: blob("code")}}
	template := store.Run{Cells: 1, Chains: 1, Plan: []byte("{}")}
	first := Must(s.CreateRunWithBlobs(template, 1, sources))(t)
	second := Must(s.CreateRunWithBlobs(template, 1, sources[:1]))(t)
	stored := Must(s.Run(first.ID))(t)
	if !reflect.DeepEqual(stored, first) || stored.Library != first.BlobSHA256("library") || stored.Data != "" {
		t.Errorf("%+v was stored as %+v", first, stored)
	}
	Check(t, s.DeleteRun(first.ID))
	var rows bytes.Buffer
	Check(t, s.WriteBlob(&rows, second.BlobSHA256("rows")))
	Says(t, rows.String(), "many rows")
	Fails(t, s.WriteBlob(&rows, first.Library), "missing")

	_, err := s.CreateRunWithBlobs(template, 1, append(sources, sources[0]))
	Fails(t, err, `two blobs are called "rows"`)
}

func TestNamedStatisticsComeBackWithTheirDraws(t *testing.T) {
	s, _, run := create(t, nil)
	id := store.ChainID{Run: run.ID}
	all := blocks(t, 0, 2, 5)
	all[1].Statistics = []chain.Statistic{{Name: "depth", Values: []float64{7, 8, 9}}}
	offer(t, s, id, all...)

	var got [][]chain.Statistic
	Check(t, s.Scan(id, 4, func(d chain.Draws) error {
		got = append(got, d.Statistics)
		return nil
	}))
	if want := [][]chain.Statistic{nil, {{Name: "depth", Values: []float64{7, 8}}}}; !reflect.DeepEqual(got, want) {
		t.Errorf("the statistics are %v", got)
	}
}
