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

	"github.com/maltgrid/maltgrid/internal/schema/codec"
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

func offer(t *testing.T, s *store.Store, id store.ChainID, all ...chain.Block) (stored int) {
	var entries []store.Entry
	for _, b := range all {
		entries = append(entries, store.Entry{Chain: id, Block: b, CPU: time.Second})
	}
	return len(slices.DeleteFunc(Must(s.Append(entries))(t), func(h *store.Head) bool { return h == nil }))
}

// Two workers cut one chain differently, and their blocks arrive repeated and in any order.
func TestOnlyTheBlockThatContinuesTheHeadIsStored(t *testing.T) {
	truth := blocks(t, 0, 1000)[0]
	pool := slices.Concat(blocks(t, 0, 1, 300, 420, 1000), blocks(t, 0, 300, 301, 700, 1000), blocks(t, 1, 300, 1000)[1:])
	for seed := range uint64(8) {
		s, _, run := create(t, nil)
		id, r := store.ChainID{Run: run.ID}, rand.New(rand.NewPCG(seed, 0))
		for draws, stored := 0, 0; draws < 1000; {
			batch, want := []chain.Block{pool[r.IntN(len(pool))], pool[r.IntN(len(pool))], pool[r.IntN(len(pool))]}, 0
			for _, b := range batch {
				if b.First == draws && b.From != pool[len(pool)-1].From {
					draws, want = draws+b.Len, want+1
				}
			}
			stored += want
			got := offer(t, s, id, batch...)
			if head := Must(s.Heads(run.ID))(t)[0][0]; got != want || head.Draws != draws || head.CPU != time.Duration(stored)*time.Second {
				t.Fatalf("stored %d blocks, want %d, and the head is %+v", got, want, head)
			}
		}
		columns := [][]float64{make([]float64, 900), make([]float64, 900)}
		Check(t, s.ReadParameters(columns, id, 3))
		var scanned []float64
		Check(t, s.Scan(id, 900, func(d chain.Draws) error {
			scanned = append(scanned, d.Parameter(4)...)
			return nil
		}))
		if want := truth.Parameter(4)[:900]; !slices.Equal(columns[1], want) || !slices.Equal(scanned, want) || Must(s.State(id))(t).Hash() != truth.To.Hash() {
			t.Fatal("the stored chain is not the true one")
		}
		Fails(t, s.Scan(id, 1001, nil), "has 1000")
	}
}

func TestFailedChainsAndDeletedRunsTakeNoBlocks(t *testing.T) {
	s, _, run := create(t, nil)
	id, all := store.ChainID{Run: run.ID}, blocks(t, 0, 5, 10)
	Check(t, s.SetFailures(map[store.ChainID]string{id: "it broke"}))
	refused := offer(t, s, id, all[0])
	Check(t, s.SetFailures(map[store.ChainID]string{id: ""}))
	taken := offer(t, s, id, all[0])
	Check(t, s.DeleteRun(run.ID))
	if _, err := s.Run(run.ID); refused != 0 || taken != 1 || offer(t, s, id, all[1]) != 0 || !errors.Is(err, store.ErrNotFound) {
		t.Errorf("refused %d, taken %d, and then %v", refused, taken, err)
	}
	if next := Must(s.CreateRun(run, 1, nil, nil))(t); next.ID == run.ID {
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
	if Check(t, s.WriteBlob(&shared, second.Data)); !bytes.Equal(shared.Bytes(), large) {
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
	var out bytes.Buffer
	ids, err := s.RunIDs()
	for _, id := range ids {
		run, runErr := s.Run(id)
		cells, cellsErr := s.Cells(id)
		heads, headsErr := s.Heads(id)
		if err := errors.Join(runErr, cellsErr, headsErr); err != nil {
			return "", err
		}
		for _, blob := range run.Blobs {
			if err := s.WriteBlob(&out, blob.SHA256); err != nil {
				return "", err
			}
		}
		fmt.Fprint(&out, run, cells, heads)
		for i, head := range heads[0] {
			chainID := store.ChainID{Run: id, Chain: i}
			state, stateErr := s.State(chainID)
			fmt.Fprint(&out, state.Hash())
			err = errors.Join(err, stateErr, s.Scan(chainID, head.Draws, func(d chain.Draws) error {
				out.Write(codec.AppendFloats(nil, d.Values))
				return nil
			}))
		}
	}
	return out.String(), err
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
	want, sound := Must(everything(s))(t), Must(os.ReadFile(path))(t)
	sound = sound[:len(bytes.TrimRight(sound, "\x00"))/os.Getpagesize()*os.Getpagesize()+os.Getpagesize()]

	damaged, noticed := filepath.Join(t.TempDir(), "damaged.db"), 0
	try := func(what string, content []byte) {
		Check(t, os.WriteFile(damaged, content, 0o600))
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
			at = at/os.Getpagesize()*os.Getpagesize() + r.IntN(80)
		}
		content := slices.Clone(sound)
		content[at] ^= 1 << r.IntN(8)
		try(fmt.Sprint("a flip at byte ", at), content)
	}
	for size := 0; size < len(sound); size += 3001 {
		try(fmt.Sprint("a cut at byte ", size), sound[:size])
	}
	if noticed < 500 {
		t.Errorf("only %d faults were noticed", noticed)
	}
}

func TestForeignAndNewerFilesAreRefusedUntouched(t *testing.T) {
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
		path := filepath.Join(t.TempDir(), "test.db")
		Check(t, os.WriteFile(path, content, 0o600))
		_, err := store.Open(path, store.Options{})
		if Fails(t, err, says); !bytes.Equal(Must(os.ReadFile(path))(t), content) {
			t.Errorf("%s: the file was changed", says)
		}
	}
}

func Example() {
	s, err := store.Open("../../test/testdata/format-1.db", store.Options{ReadOnly: true})
	if err != nil {
		panic(err)
	}
	defer s.Close()
	run, err := s.Run("1")
	if err != nil {
		panic(err)
	}
	draws := make([]float64, 3)
	if err := s.ReadParameters([][]float64{draws}, store.ChainID{Run: run.ID, Cell: 0, Chain: 0}, 1); err != nil {
		panic(err)
	}
	fmt.Printf("%s begins %.2f\n", run.Parameters[1], draws)
	// Output: armtreated begins [0.81 0.98 1.05]
}
