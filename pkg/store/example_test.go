package store_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// exampleStore holds a finished run of a regression.
const exampleStore = "../../test/testdata/format-1.db"

func Example() {
	s, err := store.Open(exampleStore, store.Options{ReadOnly: true})
	if err != nil {
		panic(err)
	}
	defer s.Close()
	run, err := s.Run("1")
	if err != nil {
		panic(err)
	}
	const parameter = 1
	draws := make([]float64, 3)
	if err := s.ReadParameters([][]float64{draws}, store.ChainID{Run: run.ID, Cell: 0, Chain: 0}, parameter); err != nil {
		panic(err)
	}
	fmt.Printf("%s begins %.2f\n", run.Parameters[parameter], draws)
	// Output: armtreated begins [0.81 0.98 1.05]
}

func ExampleStore_Scan() {
	s, err := store.Open(exampleStore, store.Options{ReadOnly: true})
	if err != nil {
		panic(err)
	}
	defer s.Close()
	err = s.Scan(store.ChainID{Run: "1", Cell: 0, Chain: 0}, 3, func(d chain.Draws) error {
		for i, value := range d.Parameter(1) {
			fmt.Printf("draw %d: %.2f\n", d.First+i+1, value)
		}
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// draw 1: 0.81
	// draw 2: 0.98
	// draw 3: 1.05
}

// A writer has the file to itself.
func ExampleOpen() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "runs.db")

	writer, err := store.Open(path, store.Options{})
	if err != nil {
		panic(err)
	}
	defer writer.Close()
	_, err = store.Open(path, store.Options{ReadOnly: true})
	fmt.Println(errors.Is(err, store.ErrLocked))
	// Output: true
}

// temporaryStore returns an empty store, and a function that closes and removes it.
func temporaryStore() (s *store.Store, remove func()) {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	s, err = store.Open(filepath.Join(folder, "runs.db"), store.Options{})
	if err != nil {
		panic(err)
	}
	return s, func() {
		s.Close()
		os.RemoveAll(folder)
	}
}

// A block that arrives twice is stored once, and the chain can go on from the store's state.
func ExampleStore_Append() {
	s, remove := temporaryStore()
	defer remove()
	const goal = 100
	run, err := s.CreateRunWithBlobs(store.Run{Cells: 1, Chains: 1}, goal, nil)
	if err != nil {
		panic(err)
	}
	c, err := chain.Open(model.Gaussian(2), chain.Spec{Seed: 1, Warmup: 100}, chain.State{})
	if err != nil {
		panic(err)
	}
	id := store.ChainID{Run: run.ID, Cell: 0, Chain: 0}
	entry := store.Entry{Chain: id, Block: c.Advance(context.Background(), 40)}

	heads, err := s.Append([]store.Entry{entry, entry})
	if err != nil {
		panic(err)
	}
	fmt.Println("stored:", heads[0] != nil, heads[1] != nil)
	state, err := s.State(id)
	if err != nil {
		panic(err)
	}
	fmt.Println("goes on after draw", state.Draws)
	// Output:
	// stored: true false
	// goes on after draw 40
}

func ExampleStore_UpdateRun() {
	s, remove := temporaryStore()
	defer remove()
	run, err := s.CreateRunWithBlobs(store.Run{Cells: 2, Chains: 4}, 1000, nil)
	if err != nil {
		panic(err)
	}
	if err := s.UpdateRun(run.ID, nil, map[int]store.Cell{1: {Goal: 5000}}); err != nil {
		panic(err)
	}
	cells, err := s.Cells(run.ID)
	if err != nil {
		panic(err)
	}
	fmt.Println(cells[0].Goal, cells[1].Goal)
	// Output: 1000 5000
}

// text is a blob's content. Unlike a reader, it can be written out more than once.
type text string

func (t text) WriteTo(w io.Writer) (int64, error) { return strings.NewReader(string(t)).WriteTo(w) }

func ExampleStore_CreateRunWithBlobs() {
	s, remove := temporaryStore()
	defer remove()
	sources := []store.BlobSource{{Name: "data", Content: text("y,x\n1,0.5\n")}}
	run, err := s.CreateRunWithBlobs(store.Run{Cells: 1, Chains: 4}, 1000, sources)
	if err != nil {
		panic(err)
	}
	fmt.Println("run", run.ID)
	if err := s.WriteBlob(os.Stdout, run.BlobSHA256("data")); err != nil {
		panic(err)
	}
	// Output:
	// run 1
	// y,x
	// 1,0.5
}

// Deleting a run frees space within the file, and compacting gives it back.
func ExampleStore_Compact() {
	s, remove := temporaryStore()
	defer remove()
	data := text(strings.Repeat("1,0.5\n", 500_000))
	run, err := s.CreateRun(store.Run{Cells: 1, Chains: 4}, 1000, data, nil)
	if err != nil {
		panic(err)
	}
	if err := s.DeleteRun(run.ID); err != nil {
		panic(err)
	}
	before, after, err := s.Compact()
	if err != nil {
		panic(err)
	}
	fmt.Println("smaller:", after < before)
	// Output: smaller: true
}
