package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/coordinator/scheduler"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/worker/loop"
	"github.com/maltgrid/maltgrid/pkg/store"
)

// runFlags are those of the commands that see a run through.
type runFlags struct {
	fleetFlags `group:"Fleet"`
	Detach     bool `group:"Fleet" help:"Hand the run to coordinator serve, and leave."`
}

var errDetach = usage(errors.New("--detach needs a coordinator that stays: start coordinator serve, and name it with --server"))

type startCommand struct {
	File string `arg:"" optional:"" help:"YAML file with the same names as the flags. Flags win."`
	plan.Options
	runFlags
}

type sweepCommand struct{ startCommand }

func (*sweepCommand) Help() string {
	return "With no grid flags, it tries a grid around the tuned settings.\n\n" +
		example("coordinator sweep --target gaussian --sampler malt,rhmc --gamma 1,1.5 --steps 2:10:2 --step-size 0.2")
}

func (c *sweepCommand) Run(in *invocation) error { return c.start(in, plan.Sweep) }

type fitCommand struct{ startCommand }

func (*fitCommand) Help() string {
	return example("coordinator fit --data examples/synthetic-trial.csv --family logistic --formula 'recovered ~ arm + age + log(dose)'")
}

func (c *fitCommand) Run(in *invocation) error { return c.start(in, plan.Fit) }

func (c *startCommand) start(in *invocation, command plan.Command) error {
	if slices.Contains([]string{".csv", ".tsv", ".xlsx", ".gz"}, strings.ToLower(filepath.Ext(c.File))) {
		return usage(fmt.Errorf("%s looks like data, not a grid file: write --data %[1]s", c.File))
	}
	if c.File != "" {
		file, err := os.Open(c.File)
		if err != nil {
			return usage(err)
		}
		defer file.Close()
		if err := plan.ApplyFile(file, filepath.Dir(c.File), in.parsed, &c.Options); err != nil {
			return usage(fmt.Errorf("%s: %w", c.File, err))
		}
	}
	if err := c.check(); err != nil {
		return usage(err)
	}
	inputs, closeInputs, err := in.openInputs(&c.Model)
	if err != nil {
		return err
	}
	defer closeInputs()
	inputs.AllowNative, inputs.Remote = true, c.remote()

	client := api.Beside(in.Store)
	if in.Server != "" {
		if client, _, err = in.reach(c.Token, false); err != nil {
			return err
		}
	}
	if client == nil {
		return c.startHere(in, command, inputs)
	}
	defer client.Close()
	status, err := client.Submit(in.ctx, command, c.Options, inputs)
	if err != nil {
		return err
	}
	return in.follow(client, nil, status.ID, &c.runFlags)
}

// startHere opens the store only once the input is known to be good, so that bad input leaves nothing behind.
func (c *startCommand) startHere(in *invocation, command plan.Command, inputs plan.Inputs) error {
	if c.Detach {
		return errDetach
	}
	prepared, err := interruptible(in, func() (*plan.Prepared, error) { return plan.Prepare(in.ctx, command, c.Options, inputs) })
	if err != nil {
		return usage(err)
	}
	s, err := in.hold()
	if err != nil {
		return err
	}
	return in.runHere(s, &c.runFlags, func(coordinator *scheduler.Coordinator) (string, error) {
		id, err := coordinator.Submit(prepared)
		if prepared = nil; c.Model.Data != "" {
			runtime.GC() // so that the workers' copy of the data takes the place of this one
		}
		return id, err
	})
}

// interruptible returns early on Ctrl-C from work that cannot be stopped, such as reading standard input.
func interruptible[T any](in *invocation, work func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-in.ctx.Done():
		return none, in.ctx.Err()
	}
}

// openInputs opens the files that a model's flags name.
func (in *invocation) openInputs(choice *catalog.Choice) (inputs plan.Inputs, closeAll func(), err error) {
	var opened []*os.File
	closeAll = func() {
		for _, file := range opened {
			_ = file.Close()
		}
	}
	inputs.Files = map[string]io.Reader{}
	for _, flag := range choice.Files() {
		switch path := flag.Value(); path {
		case "":
		case plan.StandardInput:
			inputs.Files[flag.Name] = in.stdin
		default:
			file, err := os.Open(path)
			if err != nil {
				closeAll()
				return plan.Inputs{}, nil, usage(fmt.Errorf("--%s: %w", flag.Name, err))
			}
			opened = append(opened, file)
			inputs.Files[flag.Name] = file
		}
	}
	return inputs, closeAll, nil
}

// runHere hosts a coordinator on s until the run that begin starts has ended.
func (in *invocation) runHere(s *store.Store, flags *runFlags, begin func(*scheduler.Coordinator) (id string, err error)) error {
	h, err := in.newHost(s, &flags.fleetFlags, false, false)
	if err != nil {
		return err
	}
	defer h.close()
	id, err := begin(h.Coordinator)
	if err != nil {
		return err
	}
	record, err := s.Run(id)
	if err != nil {
		return err
	}
	code := record.Blob(wire.CodeBlob)
	h.invite(code != "")
	if flags.slots() == 0 && !flags.remote() {
		in.console.sayf("With --workers 0 and neither --listen nor --nats, no worker can join this run.")
	}
	// The user has asked for this one library to be run, and for no other that the broker may offer.
	h.startWorkers(loop.Config{AllowNative: code != "", OnlyCode: code})
	client := api.InProcess(h.Server)
	defer client.Close()
	return in.follow(client, h, id, flags)
}

type resumeCommand struct {
	ID    string `arg:"" optional:"" default:"latest" help:"The run (default: the latest)."`
	Draws *int   `help:"Lengthen the run to this many draws per chain." placeholder:"N"`
	runFlags
}

func (*resumeCommand) Help() string {
	return "The draws are those that an unbroken run would have made. Chains that failed are tried again.\n\n" + example("coordinator resume 3 --draws 20000")
}

func (c *resumeCommand) Run(in *invocation) error {
	if err := cmp.Or(c.check(), in.requireStore()); err != nil {
		return usage(err)
	}
	draws := *cmp.Or(c.Draws, new(0))
	if c.Draws != nil && draws < 1 {
		return usage(errors.New("--draws must be 1 or more"))
	}
	client, s, err := in.reach(c.Token, false)
	switch {
	case err != nil:
		return err
	case client != nil:
		defer client.Close()
		status, err := client.Resume(in.ctx, c.ID, draws)
		if err != nil {
			return err
		}
		return in.follow(client, nil, status.ID, &c.runFlags)
	case c.Detach:
		return errors.Join(errDetach, s.Close())
	}
	return in.runHere(s, &c.runFlags, func(coordinator *scheduler.Coordinator) (string, error) {
		id, err := coordinator.Resolve(c.ID)
		if err == nil {
			err = coordinator.Resume(id, draws)
		}
		if errors.Is(err, store.ErrNotFound) {
			err = usage(err)
		}
		return id, err
	})
}
