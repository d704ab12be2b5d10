package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/store"
)

const dim = 6

type blob []byte

func (b blob) WriteTo(w io.Writer) (int64, error) { return bytes.NewReader(b).WriteTo(w) }

// blocks cuts one chain at the given numbers of draws.
func blocks(t testing.TB, index int, cuts ...int) (out []chain.Block) {
	c := Must(chain.Open(model.Gaussian(dim), chain.Spec{Warmup: 50, Index: index}, chain.State{}))(t)
	for _, cut := range cuts {
		out = append(out, c.Advance(t.Context(), cut))
	}
	return out
}

// create returns a store with one run of two chains. bbolt checks the file when the test ends.
func create(t *testing.T, data blob) (s *store.Store, path string, run store.Run) {
	path = filepath.Join(t.TempDir(), "test.db")
	s = Must(store.Open(path, store.Options{}))(t)
	t.Cleanup(func() {
		Check(t, s.Close())
		db := Must(bolt.Open(path, 0, &bolt.Options{ReadOnly: true, Timeout: time.Second}))(t)
		defer db.Close()
		Check(t, db.View(func(tx *bolt.Tx) error { return <-tx.Check() }))
	})
	return s, path, Must(s.CreateRun(store.Run{Cells: 1, Chains: 2, Plan: []byte("{}")}, 1000, data, nil))(t)
}

// offer appends blocks of a second's work each, and returns how many were stored.
func offer(t *testing.T, s *store.Store, id store.ChainID, all ...chain.Block) (stored int) {
	var entries []store.Entry
	for _, b := range all {
		entries = append(entries, store.Entry{Chain: id, Block: b, CPU: time.Second})
	}
	heads := Must(s.Append(entries))(t)
	for _, head := range heads {
		if head != nil {
			stored++
		}
	}
	return stored
}

// Two workers cut one chain differently, and their blocks arrive repeated and in any order.
func TestOnlyTheBlockThatContinuesTheHeadIsStored(t *testing.T) {
	truth := blocks(t, 0, 1000)[0]
	// This one begins at a draw where the chain is cut, but belongs to another chain.
	foreign := blocks(t, 1, 300, 1000)[1]
	pool := slices.Concat(blocks(t, 0, 1, 300, 420, 1000), blocks(t, 0, 300, 301, 700, 1000), []chain.Block{foreign})
	for seed := range uint64(8) {
		s, _, run := create(t, nil)
		id := store.ChainID{Run: run.ID}
		r := rand.New(rand.NewPCG(seed, 0))
		var draws, stored int
		for draws < 1000 {
			var batch []chain.Block
			want := 0
			for range 3 {
				b := pool[r.IntN(len(pool))]
				batch = append(batch, b)
				if b.First == draws && b.From != foreign.From {
					draws += b.Len
					want++
				}
			}
			stored += want
			got := offer(t, s, id, batch...)
			head := Must(s.Heads(run.ID))(t)[0][0]
			if got != want || head.Draws != draws || head.CPU != time.Duration(stored)*time.Second {
				t.Fatalf("stored %d blocks, want %d, and the head is %+v", got, want, head)
			}
		}
		checkStoredChain(t, s, id, truth)
		Fails(t, s.Scan(id, 1001, nil), "has 1000")
	}
}

// checkStoredChain compares the chain's state, and its first 900 draws as each reader gives them, with the true ones.
func checkStoredChain(t *testing.T, s *store.Store, id store.ChainID, truth chain.Block) {
	const n = 900
	columns := [][]float64{make([]float64, n), make([]float64, n)}
	Check(t, s.ReadParameters(columns, id, 3))
	var scanned []float64
	Check(t, s.Scan(id, n, func(d chain.Draws) error {
		scanned = append(scanned, d.Parameter(4)...)
		return nil
	}))
	state := Must(s.State(id))(t)
	want := truth.Parameter(4)[:n]
	if !slices.Equal(columns[1], want) || !slices.Equal(scanned, want) || state.Hash() != truth.To.Hash() {
		t.Fatal("the stored chain is not the true one")
	}
}

func TestAReadGoesOnAcrossTransactions(t *testing.T) {
	const n = 600 // blocks of one draw: more than two transactions read
	var cuts []int
	for i := range n {
		cuts = append(cuts, i+1)
	}
	s, _, run := create(t, nil)
	id := store.ChainID{Run: run.ID}
	offer(t, s, id, blocks(t, 0, cuts...)...)
	columns := [][]float64{make([]float64, n)}
	Check(t, s.ReadParameters(columns, id, dim-1))
	if !slices.Equal(columns[0], blocks(t, 0, n)[0].Parameter(dim-1)) {
		t.Error("the draws read are not the chain's")
	}
	Fails(t, s.ReadParameters(columns, id, dim), "parameters 7 to 7 of 6")
}

func TestFailedChainsAndDeletedRunsTakeNoBlocks(t *testing.T) {
	s, _, run := create(t, nil)
	id := store.ChainID{Run: run.ID}
	all := blocks(t, 0, 5, 10)
	Check(t, s.SetFailures(map[store.ChainID]string{id: "it broke"}))
	whileFailed := offer(t, s, id, all[0])
	Check(t, s.SetFailures(map[store.ChainID]string{id: ""}))
	onceCleared := offer(t, s, id, all[0])
	Check(t, s.DeleteRun(run.ID))
	onceDeleted := offer(t, s, id, all[1])
	if whileFailed != 0 || onceCleared != 1 || onceDeleted != 0 {
		t.Errorf("stored %d while failed, %d once cleared and %d once deleted", whileFailed, onceCleared, onceDeleted)
	}
	if _, err := s.Run(run.ID); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("reading a deleted run gives %v", err)
	}
	next := Must(s.CreateRun(run, 1, nil, nil))(t)
	if next.ID == run.ID {
		t.Error("an ID was used twice")
	}
}

func TestDeleteAndCompactGiveSpaceBack(t *testing.T) {
	large := make(blob, 20<<20)
	Must(rand.NewChaCha8([32]byte{}).Read(large))(t)
	s, path, first := create(t, large)
	second := Must(s.CreateRun(first, 1, large, nil))(t)
	kept := Must(s.CreateRun(first, 1000, blob("small"), nil))(t)
	offer(t, s, store.ChainID{Run: kept.ID}, blocks(t, 0, 500, 1000)...)

	Check(t, s.DeleteRun(first.ID))
	var shared bytes.Buffer
	Check(t, s.WriteBlob(&shared, second.Data))
	if !bytes.Equal(shared.Bytes(), large) {
		t.Fatal("deleting one run spoilt another's data")
	}
	Check(t, s.DeleteRun(second.ID))
	want := Must(everything(s))(t)
	before, after, err := s.Compact()
	if err != nil || before < 20<<20 || after > 1<<20 || Must(everything(s))(t) != want {
		t.Errorf("compacting went from %d to %d bytes: %v", before, after, err)
	}
	if _, err := store.Open(path, store.Options{ReadOnly: true}); !errors.Is(err, store.ErrLocked) {
		t.Errorf("the compacted store is not held: %v", err)
	}
}

// everything reads all that a store holds.
func everything(s *store.Store) (string, error) {
	ids, err := s.RunIDs()
	if err != nil {
		return "", err
	}
	var out bytes.Buffer
	for _, id := range ids {
		if err := dumpRun(&out, s, id); err != nil {
			return "", err
		}
	}
	return out.String(), nil
}

// dumpRun writes a run's records and blobs, and the chains of its first cell.
func dumpRun(out *bytes.Buffer, s *store.Store, id string) error {
	// Each reader is tried even if another fails, as none of them may panic on damage.
	run, runErr := s.Run(id)
	cells, cellsErr := s.Cells(id)
	heads, headsErr := s.Heads(id)
	if err := errors.Join(runErr, cellsErr, headsErr); err != nil {
		return err
	}
	for _, blob := range run.Blobs {
		if err := s.WriteBlob(out, blob.SHA256); err != nil {
			return err
		}
	}
	fmt.Fprint(out, run, cells, heads)
	var chainsErr error
	for i, head := range heads[0] {
		chainID := store.ChainID{Run: id, Chain: i}
		state, stateErr := s.State(chainID)
		fmt.Fprint(out, state.Hash())
		scanErr := s.Scan(chainID, head.Draws, func(d chain.Draws) error {
			out.Write(codec.AppendFloats(nil, d.Values))
			return nil
		})
		chainsErr = errors.Join(chainsErr, stateErr, scanErr)
	}
	return chainsErr
}

// withoutEmptyPages drops the pages of zeros with which bbolt grows a file ahead of need.
func withoutEmptyPages(file []byte) []byte {
	pageSize := os.Getpagesize()
	pages := len(bytes.TrimRight(file, "\x00"))/pageSize + 1
	return file[:pages*pageSize]
}

func TestDamageIsAnErrorAndNeverWrongDraws(t *testing.T) {
	s, path, run := create(t, blob("data"))
	var cuts []int
	for n := 2; n <= 160; n += 2 {
		cuts = append(cuts, n)
	}
	offer(t, s, store.ChainID{Run: run.ID}, blocks(t, 0, cuts...)...)
	offer(t, s, store.ChainID{Run: run.ID, Chain: 1}, blocks(t, 1, 100, 200)...)
	// bbolt falls back on the commit before if the last one's header is torn, so make the two alike.
	Check(t, s.UpdateRun(run.ID, nil, nil))
	want := Must(everything(s))(t)
	sound := withoutEmptyPages(Must(os.ReadFile(path))(t))

	damaged := filepath.Join(t.TempDir(), "damaged.db")
	// The file is overwritten in place. Emptying it each time makes some file systems write it to the disk.
	file := Must(os.Create(damaged))(t)
	defer file.Close()
	noticed := 0
	try := func(what string, content []byte) {
		Must(file.WriteAt(content, 0))(t)
		Check(t, file.Truncate(int64(len(content))))
		s, err := store.Open(damaged, store.Options{})
		got := ""
		if err == nil {
			got, err = everything(s)
			Check(t, s.Close())
		}
		if err != nil {
			noticed++
			Says(t, err.Error(), "damaged.db")
		} else if got != want {
			t.Fatalf("%s went unnoticed and changed the content", what)
		}
	}
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 2500 {
		// Half the flips go to the heads of pages, where bbolt's own structure is.
		at := r.IntN(len(sound))
		if i%2 == 0 {
			const structureBytes = 80 // a page header and four elements, or a whole meta page
			pageStart := at - at%os.Getpagesize()
			at = pageStart + r.IntN(structureBytes)
		}
		bit := byte(1) << r.IntN(8)
		sound[at] ^= bit
		try(fmt.Sprint("a flip at byte ", at), sound)
		sound[at] ^= bit
	}
	for size := 0; size < len(sound); size += 3001 {
		try(fmt.Sprint("a cut at byte ", size), sound[:size])
	}
	if noticed < 500 {
		t.Errorf("only %d faults were noticed", noticed)
	}
}

func TestForeignAndNewerFilesAreRefusedUntouched(t *testing.T) {
	// other returns a bbolt file whose one bucket says that it has format 3.
	other := func(bucket string) []byte {
		path := filepath.Join(t.TempDir(), "other.db")
		db := Must(bolt.Open(path, 0o600, nil))(t)
		Check(t, db.Update(func(tx *bolt.Tx) error {
			return Must(tx.CreateBucket([]byte(bucket)))(t).Put([]byte("format"), codec.Seal([]byte("format"), []byte("3")))
		}))
		Check(t, db.Close())
		return Must(os.ReadFile(path))(t)
	}
	for says, content := range map[string][]byte{
		"it is empty":                          nil,
		"or is not a maltgrid store":           bytes.Repeat([]byte("a,b\n1,2\n"), 5000),
		"a bbolt file but not a maltgrid":      other("theirs"),
		"store format 3 and this maltgrid rea": other("maltgrid"),
	} {
		path := writeTemporary(t, content)
		_, err := store.Open(path, store.Options{})
		Fails(t, err, says)
		if !bytes.Equal(Must(os.ReadFile(path))(t), content) {
			t.Errorf("%s: the file was changed", says)
		}
	}
}
