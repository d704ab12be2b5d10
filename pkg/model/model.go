// Package model turns the name of a model into a target. It holds the paper's
// test targets, and a registry through which a worker offers models of its own.
package model

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Config is what a run says about its model beyond the name.
type Config struct {
	// Dim is the value of --dim, or 0.
	Dim int
	// Data is the file given with --data, byte for byte, or nil. It is shared and must not be changed.
	Data []byte
}

// A Factory makes a target. It may be called from several goroutines, and each
// target that it returns is used by one at a time. The target may implement
// [github.com/maltgrid/maltgrid/pkg/chain.Starter] and [github.com/maltgrid/maltgrid/pkg/chain.Reporter].
type Factory func(Config) (sampler.Target, error)

var (
	mu         sync.RWMutex // guards registered
	registered = map[string]Factory{}
)

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)

// CheckName returns an error unless name is 1 to 64 letters, digits, '-' and '_', as a registered name must be.
// Built-in targets may also have dots in their names, so a new one never clashes with a registered name.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("the target name %.80q must be 1 to 64 letters, digits, '-' and '_'", name)
	}
	return nil
}

// Register makes a model available as --target name on workers that this
// process starts afterwards. It panics if the name is invalid or taken.
func Register(name string, factory Factory) {
	if err := CheckName(name); err != nil {
		panic("model: " + err.Error())
	}
	mu.Lock()
	defer mu.Unlock()
	if slices.Contains(Builtin(), name) || registered[name] != nil {
		panic(fmt.Sprintf("model: the target name %q is taken", name))
	}
	registered[name] = factory
}

// Builtin returns the names of the targets that every worker has.
func Builtin() []string { return slices.Sorted(maps.Keys(builtin)) }

// Registered returns the names given to [Register].
func Registered() []string {
	mu.RLock()
	defer mu.RUnlock()
	return slices.Sorted(maps.Keys(registered))
}

// New returns a new built-in or registered target. The paper's targets default to 50 dimensions,
// the funnel to 10, and the half-normal to 1.
func New(name string, config Config) (sampler.Target, error) {
	if config.Dim < 0 {
		return nil, fmt.Errorf("the dimension must be 1 or more, not %d", config.Dim)
	}
	if name == eightSchoolsName && config.Dim != 0 && config.Dim != eightSchoolsDim {
		return nil, fmt.Errorf("the target %s has %d dimensions, not %d", name, eightSchoolsDim, config.Dim)
	}
	if b, ok := builtin[name]; ok {
		return b.newTarget(cmp.Or(config.Dim, b.defaultDim)), nil
	}
	mu.RLock()
	factory := registered[name]
	mu.RUnlock()
	if factory == nil {
		return nil, suggest.Unknown("target", name, append(Builtin(), Registered()...))
	}
	return factory(config)
}
