// Package catalog lists the kinds of model. The coordinator, the worker and the user interface reach them only through it.
package catalog

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/python"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/models/target"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
)

// A Choice is a model as the user gives it. It is also the list of kinds: each is registered by its field here.
type Choice struct {
	Target     target.Kind     `embed:"" group:"other-models"`
	Stan       stan.Kind       `embed:"" group:"other-models"`
	Python     python.Kind     `embed:"" group:"other-models"`
	Data       string          `name:"data" file:"" help:"CSV or xlsx for a regression, JSON for Stan or Python; - is standard input." placeholder:"FILE"`
	Regression regression.Kind `embed:""`
	Init       []string        `name:"init" sep:"none" group:"run" help:"JSON file with starting values for any of the parameters; repeat it for one per chain. Or the radius of random starts, where 0 is the origin." placeholder:"FILE|R"`
}

// kinds returns each kind, with the flags that c gives it.
func (c *Choice) kinds() (all []kind.Kind) {
	for _, field := range reflect.ValueOf(c).Elem().Fields() {
		if k, isKind := reflect.TypeAssert[kind.Kind](field); isKind {
			all = append(all, k)
		}
	}
	return all
}

// Named returns the kind that has the given name.
func Named(name string) (kind.Kind, error) {
	for _, k := range new(Choice).kinds() {
		if k.Name() == name {
			return k, nil
		}
	}
	return nil, fmt.Errorf("this maltgrid does not know the kind of model %.40q: use a newer one", name)
}

// Families returns the names of the families of regression.
func Families() []string { return family.Names() }

// IsStan reports whether the kind of the given name is that of Stan models, whose parameters are named by Stan's rules.
func IsStan(name string) bool { return name == stan.Kind{}.Name() }

// Chosen returns the one kind whose flags are given.
func (c *Choice) Chosen() (kind.Kind, error) {
	var first *Flag
	for _, flag := range c.Flags() {
		if flag.kind == nil || !flag.Given() {
			continue
		}
		switch {
		case first == nil:
			first = &flag
		case flag.kind.Name() != first.kind.Name():
			return nil, fmt.Errorf("give one model: --%s and --%s do not go together", first.Name, flag.Name)
		}
	}
	if first != nil {
		return first.kind, nil
	}
	var usages []string
	for _, k := range c.kinds() {
		usages = append(usages, k.Usage())
	}
	return nil, errors.New("no model: give " + strings.Join(usages, ", or ") + ", or a grid file")
}

// Offer returns all that a worker of this build can run.
func Offer(allowNative bool) kind.Offer {
	var all kind.Offer
	for _, k := range new(Choice).kinds() {
		offer := k.Offer(allowNative)
		all.Abilities = append(all.Abilities, offer.Abilities...)
		for _, runtime := range offer.Runtimes {
			if !slices.Contains(all.Runtimes, runtime) {
				all.Runtimes = append(all.Runtimes, runtime)
			}
		}
	}
	return all
}

// InstalledPackages returns those of the abilities from [wire.PackageAbility] that this machine has.
func InstalledPackages(ctx context.Context, wanted []wire.Ability) []wire.Ability {
	return python.Installed(ctx, wanted)
}

// CheckNative returns an error if allowing users' own code would let this machine run no more than it can without.
func CheckNative() error {
	if len(Offer(true).Runtimes) > len(Offer(false).Runtimes) {
		return nil
	}
	return fmt.Errorf("there is no Python here, and %w", stan.Supported())
}

// Permitted returns the kind of a model that a worker has been sent, or an error if the model is not in a runtime that
// its kind offers there. So no task can have code run by naming one kind in the queue of another.
func Permitted(m wire.Model, allowNative bool) (kind.Kind, error) {
	k, err := Named(m.Kind)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(k.Offer(allowNative).Runtimes, m.Runtime) {
		return nil, errors.New("the task's kind of model does not fit its queue")
	}
	return k, nil
}
