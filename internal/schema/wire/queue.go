package wire

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// A Runtime is what a worker must have, or be allowed, in order to open a model: "go-banana" or "stan-linux-amd64", say.
type Runtime string

// Builtin is the runtime that every worker has.
const Builtin Runtime = "builtin"

// An Ability is something that a worker of an earlier release may lack, such as a sampler. Its text is shown to users.
type Ability string

// SharedWarmup is the ability to take part in a shared warm-up, which includes stopping at a [Goal] within it, and refined steps.
const SharedWarmup Ability = "shared warm-up"

// RefinedSteps is the ability to run a cell that asks for refined steps.
const RefinedSteps Ability = "refined steps"

// SamplerAbility returns the ability to run a sampler.
func SamplerAbility(method sampler.Method) Ability { return Ability("sampler " + method) }

// FamilyAbility returns the ability to run a regression of a family.
func FamilyAbility(name string) Ability { return Ability("family " + name) }

// GeneralRegression is the ability to run a regression that has weights, trials, another link, or a prior of any form.
const GeneralRegression Ability = "general regression"

// GroupLevelTerms is the ability to run a multilevel regression.
const GroupLevelTerms Ability = "group-level terms"

// Folds is the ability to run a regression whose cells each leave out other rows.
const Folds Ability = "cross-validation"

// ChosenParameters is the ability to record only the parameters in a task's [Selection].
const ChosenParameters Ability = "chosen parameters"

// GivenStarts is the ability to start a chain from a task's [Init].
const GivenStarts Ability = "--init"

// PythonHooks is the ability to run a Python model that gives its own starts or reported values, or names its packages.
const PythonHooks Ability = "Python models with starts, reported values or requirements"

const packagePrefix = "package "

// PackageAbility returns the ability of a worker whose Python meets a requirement, such as numba==0.68.1.
func PackageAbility(requirement string) Ability { return Ability(packagePrefix + requirement) }

// IsPackage reports whether [PackageAbility] made the ability.
func (a Ability) IsPackage() bool { return strings.HasPrefix(string(a), packagePrefix) }

// Requirement returns what [PackageAbility] was given.
func (a Ability) Requirement() string { return strings.TrimPrefix(string(a), packagePrefix) }

// TargetAbility returns the ability to run a built-in target.
func TargetAbility(name string) Ability { return Ability("target " + name) }

// Added returns, sorted and once each, those of the abilities that were added after the first release.
func Added(abilities []Ability) []Ability {
	var added []Ability
	for _, ability := range abilities {
		if !slices.Contains(firstReleaseAbilities, ability) {
			added = append(added, ability)
		}
	}
	slices.Sort(added)
	return slices.Compact(added)
}

// A Queue holds the tasks that ask the same of a worker. A worker takes only
// from queues that it can serve, so it is never given a chain that it would fail.
type Queue struct {
	Runtime Runtime `json:"runtime"`
	// Needs are as [Added] returns them.
	Needs []Ability `json:"needs,omitempty"`
}

// A QueueName identifies a queue, and can stand in a subject.
type QueueName string

// Name returns the queue's name. A queue with no needs is named after its runtime, which is where the first release looks.
func (q Queue) Name() QueueName {
	if len(q.Needs) == 0 {
		return QueueName(q.Runtime)
	}
	return QueueName("needs-" + shortDigest(fmt.Sprintf("%q %q", q.Runtime, q.Needs)))
}
