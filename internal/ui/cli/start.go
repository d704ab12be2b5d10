package cli

import (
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
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/ui/api"
)

// A startCommand is what sweep and fit share.
type startCommand struct {
	File string `arg:"" optional:"" help:"YAML file with the same names as the flags. Flags win."`
	plan.Options
	runFlags
}

type sweepCommand struct{ startCommand }

func (*sweepCommand) Help() string {
	return "With no tuning flags, it tries a grid around the tuned settings.\n\n" +
		example("coordinator sweep --target gaussian --sampler malt,rhmc --gamma 1,1.5 --steps 2:10:2 --step-size 0.2")
}

func (c *sweepCommand) Run(in *invocation) error { return c.start(in, plan.Sweep) }

type fitCommand struct{ startCommand }

func (*fitCommand) Help() string {
	return "A regression needs --data, --family and --formula. Group-level terms go in the formula: (1 | clinic) gives " +
		"each clinic an intercept, and (week | patient) each patient an intercept and a slope.\n\n" +
		example(multilevelExample,
			"coordinator fit --data examples/synthetic-trial.csv --family logistic --formula 'recovered ~ arm + age + log(dose)'")
}

func (c *fitCommand) Run(in *invocation) error { return c.start(in, plan.Fit) }

func (c *startCommand) start(in *invocation, command plan.Command) error {
	if err := c.applyGridFile(in); err != nil {
		return usage(err)
	}
	if err := c.resolve(); err != nil {
		return usage(err)
	}
	inputs, closeInputs, err := in.openInputs(&c.Model)
	if err != nil {
		return err
	}
	defer closeInputs()
	if _, err := interruptible(in, func() (struct{}, error) { return struct{}{}, c.Model.Gather(inputs.Files) }); err != nil {
		return usage(err)
	}
	inputs.AllowNative = true // a library that the user names is their own
	inputs.Remote = c.remote()
	inputs.Fleet = c.words()
	inputs.ModelTimeout = c.ModelTimeout
	inputs.LoadTimeout = c.LoadTimeout

	client, err := in.runningCoordinator(c.Token)
	if err != nil {
		return err
	}
	if client == nil {
		return c.startHere(in, command, inputs, newReplay(inputs.Files, false))
	}
	if in.Server != "" || c.Detach || in.takesRuns(client) {
		return c.submit(in, client, command, inputs)
	}
	client.Close()
	return c.startHere(in, command, inputs, newReplay(inputs.Files, true))
}

// submit has another process run the run, and closes the client.
func (c *startCommand) submit(in *invocation, client *api.Client, command plan.Command, inputs plan.Inputs) error {
	defer client.Close()
	status, err := client.Submit(in.ctx, command, c.Options, inputs)
	if err != nil {
		return err
	}
	return in.follow(client, nil, status.ID, &c.runFlags)
}

// dataExtensions are the extensions of files that a user may give as the grid file, meaning --data.
var dataExtensions = []string{".csv", ".tsv", ".xlsx", ".gz"}

// applyGridFile sets the flags that the grid file gives, if there is one.
func (c *startCommand) applyGridFile(in *invocation) error {
	if c.File == "" {
		return nil
	}
	if slices.Contains(dataExtensions, strings.ToLower(filepath.Ext(c.File))) {
		return fmt.Errorf("%s looks like data, not a grid file: write --data %[1]s", c.File)
	}
	file, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := plan.ApplyFile(file, filepath.Dir(c.File), in.parsed, &c.Options); err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	return nil
}

// startHere turns to the store only once the input is known to be good,
// so that bad input leaves nothing behind, and is refused without a wait.
func (c *startCommand) startHere(in *invocation, command plan.Command, inputs plan.Inputs, again *replay) error {
	defer again.discard()
	if c.Detach {
		return errDetach
	}
	prepared, err := interruptible(in, func() (*plan.Prepared, error) {
		return plan.Prepare(in.ctx, command, c.Options, inputs)
	})
	if err != nil {
		return usage(err)
	}
	client, s, err := in.awaitTurn()
	if err != nil {
		return err
	}
	if client != nil {
		prepared = nil // the server makes its own
		inputs.Files, err = again.files()
		if err != nil {
			client.Close()
			return err
		}
		return c.submit(in, client, command, inputs)
	}
	again.discard()
	return in.runHere(s, &c.runFlags, func(coordinator *scheduler.Coordinator) (string, error) {
		id, err := coordinator.Submit(prepared)
		// The store has the data. Free this copy, so that the workers' takes its place.
		prepared = nil
		if c.Model.Data != "" {
			runtime.GC()
		}
		return id, err
	})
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
	fromStdin := ""
	for _, named := range choice.Files() {
		switch {
		case named.Path == "": // not given
		case named.Path == catalog.StandardInput && fromStdin != "":
			closeAll()
			return plan.Inputs{}, nil, usage(fmt.Errorf("--%s and --%s cannot both read standard input", fromStdin, named.Flag))
		case named.Path == catalog.StandardInput:
			fromStdin = named.Flag
			inputs.Files[named.Key] = in.stdin
		default:
			file, err := openInput(named)
			if err != nil {
				closeAll()
				return plan.Inputs{}, nil, usage(fmt.Errorf("--%s: %w", named.Flag, err))
			}
			opened = append(opened, file)
			inputs.Files[named.Key] = file
		}
	}
	return inputs, closeAll, nil
}

// openInput refuses a file that is known to be too large, which would otherwise be sent to a server first.
func openInput(named catalog.File) (*os.File, error) {
	file, err := os.Open(named.Path)
	if err != nil || !named.HeldWhole {
		return file, err
	}
	if err := (kind.File{Name: named.Path, Reader: file}).CheckSize(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
