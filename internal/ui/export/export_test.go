package export

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"testing"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A sample describes a run of one cell, whose every value tells where it belongs.
type sample struct {
	parameters []string
	statistics []string
	// blocks has the lengths of each chain's blocks.
	blocks [][]int
	failed []int
	// edit, if set, changes a block before it is stored.
	edit func(chainIndex int, block *chain.Draws)
}

// parameterValue reads in decimal as chain, draw and parameter, each counted from 1.
func parameterValue(chainIndex, draw, j int) float64 {
	return float64(1000*(chainIndex+1) + 10*(draw+1) + j + 1)
}

func statisticValue(chainIndex, draw, k int) float64 {
	return parameterValue(chainIndex, draw, k) + 0.5
}

func (s sample) block(chainIndex, first, length int) chain.Draws {
	column := func(value func(draw int) float64) (values []float64) {
		for row := range length {
			values = append(values, value(first+row))
		}
		return values
	}
	block := chain.Draws{First: first, Len: length}
	for _, stat := range []func(draw int) float64{
		chain.LogDensity:  func(draw int) float64 { return -float64(draw + 1) },
		chain.Acceptance:  func(int) float64 { return 0.75 },
		chain.Gradients:   func(draw int) float64 { return float64(1_000_000 + draw) },
		chain.Divergences: func(draw int) float64 { return float64(draw % 3) },
		chain.Energy:      func(draw int) float64 { return float64(draw) + 0.25 },
	} {
		block.Values = append(block.Values, column(stat)...)
	}
	for j := range s.parameters {
		values := column(func(draw int) float64 { return parameterValue(chainIndex, draw, j) })
		block.Values = append(block.Values, values...)
	}
	for k, name := range s.statistics {
		values := column(func(draw int) float64 { return statisticValue(chainIndex, draw, k) })
		block.Statistics = append(block.Statistics, chain.Statistic{Name: name, Values: values})
	}
	if s.edit != nil {
		s.edit(chainIndex, &block)
	}
	return block
}

func (s sample) appendChain(t *testing.T, db *store.Store, id store.ChainID) {
	var from chain.State
	for _, length := range s.blocks[id.Chain] {
		to := chain.State{
			Counts:   chain.Counts{Draws: from.Draws + length, WarmupGradients: 100, Gradients: 300},
			Settings: sampler.Settings{Gamma: 1.5, Steps: 8, StepSize: 0.2, Metric: sampler.Diagonal},
		}
		block := chain.Block{From: from.Hash(), To: to, Draws: s.block(id.Chain, from.Draws, length)}
		Must(db.Append([]store.Entry{{Chain: id, Block: block, CPU: time.Second}}))(t)
		from = to
	}
}

// load puts the sample in a store, and reads it back as Write is given it.
func (s sample) load(t *testing.T) (*snapshot.Run, *shown.Run) {
	db := Must(store.Open(filepath.Join(t.TempDir(), "runs.db"), store.Options{}))(t)
	t.Cleanup(func() { Check(t, db.Close()) })
	plan := Must((&stored.Plan{Warmup: 50}).Encode())(t)
	record := store.Run{Cells: 1, Chains: len(s.blocks), Parameters: s.parameters, Plan: plan}
	record = Must(db.CreateRunWithBlobs(record, 0, nil))(t)
	for index := range s.blocks {
		s.appendChain(t, db, store.ChainID{Run: record.ID, Chain: index})
	}
	for _, index := range s.failed {
		Check(t, db.SetFailures(map[store.ChainID]string{{Run: record.ID, Chain: index}: "it failed"}))
	}
	cell := shown.Cell{Sampler: sampler.MALT, Gamma: 1.5, Steps: 8, StepSize: 0.2, Metric: sampler.Diagonal, Thin: 2}
	run := &shown.Run{Status: shown.Status{ID: record.ID}, Cells: []shown.Cell{cell}}
	return Must(snapshot.Load(db, record.ID))(t), run
}

func (s sample) export(t *testing.T, format Format) []byte {
	records, run := s.load(t)
	var out bytes.Buffer
	Check(t, Write(&out, Options{Format: format}, records, run, 0))
	return out.Bytes()
}

// A folder holds files by path.
type folder map[string][]byte

func unzip(t *testing.T, archive []byte) folder {
	reader := Must(zip.NewReader(bytes.NewReader(archive), int64(len(archive))))(t)
	files := folder{}
	for _, file := range reader.File {
		if _, twice := files[file.Name]; twice {
			t.Errorf("the archive has %s twice", file.Name)
		}
		files[file.Name] = Must(fs.ReadFile(reader, file.Name))(t)
	}
	return files
}

func sameText(t *testing.T, got []byte, want string) {
	t.Helper()
	if string(got) != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

var drawFormats = []Format{CSV, StanCSV, Zarr}

func TestACellWithAnUnstartedChainHasNoDraws(t *testing.T) {
	records, run := sample{parameters: []string{"a"}, blocks: [][]int{{2}, {}}}.load(t)
	for _, format := range drawFormats {
		if err := Write(io.Discard, Options{Format: format}, records, run, 0); !errors.Is(err, ErrNoDraws) {
			t.Errorf("%s: got %v, want ErrNoDraws", format, err)
		}
	}
	Check(t, Write(io.Discard, Options{Format: Cells}, records, run, 0))
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestAFailedWriteIsReported(t *testing.T) {
	records, run := sample{parameters: []string{"a"}, blocks: [][]int{{500}}}.load(t)
	for _, format := range Formats {
		says := "the disk is full"
		if format == Data {
			says = "has no data" // so nothing is written
		}
		Fails(t, Write(fullDisk{}, Options{Format: format}, records, run, 0), says)
	}
}
