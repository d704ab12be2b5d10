package scheduler

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/maltgrid/maltgrid/internal/analysis/snapshot"
	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/sampler"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// A run is a run in progress. What changes in it is under Coordinator.mu.
type run struct {
	id string
	// records follows the store: whatever is changed there is then changed here.
	records *snapshot.Run
	// model and queue are the same in all of the run's tasks, and queueName is queue.Name().
	model       wire.Model
	queue       wire.Queue
	queueName   wire.QueueName
	modelDigest string
	// inits has the starting points that the user gave: none, one for all chains, or one for each start.
	inits []wire.Init
	// namesDigest is empty until the parameters' names are known.
	namesDigest string

	ctx  context.Context
	halt context.CancelCauseFunc
	// done is closed once the run has left the coordinator.
	done chan struct{}
	// reached receives each cell whose chains have all come to their goals or failed.
	reached chan int
	// resupply asks for the queue and the blobs to be put on the bus, and supplied says that they are.
	resupply wakeup
	supplied bool
	// upload is how far a blob has come on its way to the broker, if one is on its way.
	upload *bus.Progress

	// reachedAWorker says that some worker has the model. Until then, no task is offered before pausedUntil.
	reachedAWorker bool
	pausedUntil    time.Time

	// advanced is when a block was last stored or a round began. setback is the latest thing to have gone wrong since.
	advanced time.Time
	setback  timedError
	// longestBlock is the most time that a worker has spent on one of the last few stored blocks, or 0 before the first.
	longestBlock time.Duration
	// iterationTime is the time that an iteration took in the latest block, or 0 before the first.
	iterationTime time.Duration

	// chains are by cell, and unfinished counts the chains of each cell that are still in the round.
	chains     [][]chainState
	unfinished []int
	waiting    waitingLine

	// leased counts the run's leases, and lastTurn is what Coordinator.granted was at the latest of them.
	leased, lastTurn int
	// paces are by worker.
	paces map[string]*pace
}

// A chainState is the scheduler's knowledge of one chain.
type chainState struct {
	id  store.ChainID
	run *run
	// inRound says that the chain is short of its goal, and has not failed. Then it either has a lease or is inLine for one.
	inRound, inLine bool
	lease           *lease
	// crashes and losses count the leases that have crashed, and that have been lost, since the last stored block.
	crashes, losses int
	// stalls counts the times that the chain was offered again since then, and stalledAt says where it first stood still.
	stalls    int
	stalledAt stall
}

func (ch *chainState) head() *store.Head { return &ch.run.records.Heads[ch.id.Cell][ch.id.Chain] }

// goal is the chain's next meeting, or else its cell's draws.
func (ch *chainState) goal() wire.Goal {
	return wire.Goal{Draws: ch.run.records.Cells[ch.id.Cell].Goal, WarmupIterations: ch.nextMeeting()}
}

func newRun(ctx context.Context, records *snapshot.Run) *run {
	cells := len(records.Cells)
	r := &run{
		id:          records.Record.ID,
		records:     records,
		model:       modelToSend(records),
		queue:       queueFor(records),
		namesDigest: wire.NamesDigest(records.Record.Parameters),
		done:        make(chan struct{}),
		reached:     make(chan int, cells),
		resupply:    newWakeup(),
		chains:      make([][]chainState, cells),
		unfinished:  make([]int, cells),
		waiting:     waitingLine{byCell: make([][]*chainState, cells)},
		paces:       map[string]*pace{},
	}
	r.queueName = r.queue.Name()
	r.modelDigest = r.model.Digest()
	r.advanced = time.Now()
	r.ctx, r.halt = context.WithCancelCause(ctx)
	for cell := range r.chains {
		for i := range records.Plan.Chains {
			r.chains[cell] = append(r.chains[cell], chainState{id: store.ChainID{Run: r.id, Cell: cell, Chain: i}, run: r})
		}
	}
	return r
}

// modelToSend returns a stored run's model as workers are told it.
func modelToSend(records *snapshot.Run) wire.Model {
	m := records.Plan.Model
	sent := wire.Model{Kind: m.Kind, Runtime: wire.Runtime(m.Runtime), Target: m.Target, Dim: m.Dim, Seed: m.Seed}
	for _, blob := range records.Record.Blobs {
		if slices.Contains(m.WorkerBlobs, blob.Name) {
			sent.Blobs = append(sent.Blobs, wire.Blob{Name: blob.Name, SHA256: blob.SHA256})
		}
	}
	return sent
}

func readInits(records *snapshot.Run) (inits []wire.Init, err error) {
	encoded, err := records.Blob(wire.InitBlob)
	if err != nil || encoded == nil {
		return nil, err
	}
	err = json.Unmarshal(encoded, &inits)
	return inits, err
}

// init returns where the user has asked a chain to start, or nil if they have not or it has started.
func (ch *chainState) init() *wire.Init {
	inits := ch.run.inits
	if len(inits) == 0 || ch.head().Counts != (chain.Counts{}) {
		return nil
	}
	start := ch.id.Chain / max(ch.run.records.Plan.GroupSize, 1)
	return &inits[start%len(inits)]
}

// queueFor returns the queue whose workers can run every chain of a run.
func queueFor(records *snapshot.Run) wire.Queue {
	var needs []wire.Ability
	for _, need := range records.Plan.Model.Needs {
		needs = append(needs, wire.Ability(need))
	}
	for i, cell := range records.Plan.Cells {
		needs = append(needs, wire.SamplerAbility(cell.Method))
		if records.Plan.Spec(i, 0).FirstMeeting() > 0 {
			needs = append(needs, wire.SharedWarmup)
		}
		if cell.Refine == sampler.RefineOn {
			needs = append(needs, wire.RefinedSteps)
		}
	}
	return wire.Queue{Runtime: wire.Runtime(records.Plan.Model.Runtime), Needs: wire.Added(needs)}
}

// launch starts a stored run. The caller holds c.control.
func (c *Coordinator) launch(id string) error {
	records, err := snapshot.Load(c.store, id)
	if err != nil {
		return err
	}
	inits, err := readInits(records)
	if err != nil {
		return err
	}
	r := newRun(c.ctx, records)
	r.inits = inits
	c.mu.Lock()
	c.runs[id] = r
	delete(c.faults, id)
	c.mu.Unlock()
	c.log.Info().Str("run", id).Int("cells", len(r.chains)).Msg("run started")
	c.loops.Go(func() { c.supply(r) })
	c.loops.Go(func() {
		err := c.runRounds(r)
		r.halt(err)
		c.retire(r)
	})
	return nil
}

// retire takes a run that has halted off the bus and out of the coordinator.
func (c *Coordinator) retire(r *run) {
	defer close(r.done)
	c.withdraw(r)

	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.runs, r.id)
	cause := context.Cause(r.ctx)
	if errors.Is(cause, context.Canceled) {
		c.log.Info().Str("run", r.id).Msg("run ended")
		return
	}
	c.faults[r.id] = cause
	c.log.Error().Err(cause).Str("run", r.id).Msg("run stopped; what it has stored can be resumed")
}

// haltAll stops every run. It is for a store or broker that cannot be written, on a full disk for instance.
func (c *Coordinator) haltAll(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.runs {
		r.halt(err)
	}
}
