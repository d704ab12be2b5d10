//go:build !nostan && (linux || darwin) && (amd64 || arm64)

// This file holds what is done once for a run, at the coordinator: the checks that stanli lacks, and the explanation of its refusals.

package stan

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
)

// checkTypes refuses the variables that stanli cannot read or report. It would report a complex number by its real part alone.
func (in *interpreter) checkTypes() error {
	for _, v := range in.program.Variables {
		if v.Compound != "" && v.Block != program.TransformedData {
			return cannotRun(v.Place.String(), "unsupported type "+v.Compound)
		}
	}
	return nil
}

// throwSizes is the body of a program that throws a list of sizes, as their thousands and their remainders.
// stanli prints a number to six digits.
const throwSizes = `transformed data {
  array[size(%[1]s)] int maltgrid_sizes = %[1]s, maltgrid_thousands, maltgrid_remainders;
  for (maltgrid_i in 1:size(maltgrid_sizes)) {
    maltgrid_thousands[maltgrid_i] = maltgrid_sizes[maltgrid_i] %%/%% 1000;
    maltgrid_remainders[maltgrid_i] = maltgrid_sizes[maltgrid_i] %% 1000;
  }
  reject("sizes ", maltgrid_thousands, ",", maltgrid_remainders);
}`

// checkShapes holds each data variable to its declared dimensions. Those may be any expression, so stanli is asked for them,
// by a program that has the same data block and then throws them.
func (in *interpreter) checkShapes() error {
	arrays := slices.DeleteFunc(in.program.In(program.Data), func(v program.Variable) bool { return v.Scalar })
	if len(arrays) == 0 {
		return nil
	}
	// The list has each variable's number of dimensions, and then its dimensions.
	list := "{0}"
	for _, v := range slices.Backward(arrays) {
		list = fmt.Sprintf("append_array(append_array({size(dims(%s))}, dims(%[1]s)), %s)", v.Name, list)
	}
	began := time.Now()
	_, thrown := in.modelOf(in.program.Through(program.Data) + fmt.Sprintf(throwSizes, list))
	if thrown == nil {
		return errors.New("stanli does not run a reject statement in transformed data, so the data's dimensions cannot be checked")
	}
	answer, answered := strings.CutPrefix(thrown.Error(), "sizes ")
	var parts [2][]float64
	if !answered || json.Unmarshal([]byte("["+answer+"]"), &parts) != nil {
		return in.explain(thrown, time.Since(began))
	}
	var sizes []int
	for i, thousands := range parts[0] {
		sizes = append(sizes, int(1000*thousands+parts[1][i]))
	}
	for _, v := range arrays {
		dimensions := sizes[1 : 1+sizes[0]]
		if err := in.data.checkShape(v, dimensions); err != nil {
			return err
		}
		sizes = sizes[1+len(dimensions):]
	}
	return nil
}

func cannotRun(place, reason string) error {
	return fmt.Errorf("%s: stanli, which interprets the program, cannot run this (%s). %s", place, reason, compileInstead)
}

// unsupported matches stanli's refusal of a construct, without the dump of its own representation that may follow.
var unsupported = regexp.MustCompile(`unsupported [^|()]*[^|() ]|\w+ requires the MIR interpreter`)

// constructNames has the user's words for the constructs that stanli names by their internal ones.
var constructNames = strings.NewReplacer("sized type STuple", "type tuple", "sized type SComplex", "type complex",
	"statement | in: (JacobianPE", "statement jacobian += |", "FnFatalError", "fatal_error")

// explain returns the error of a build that failed after some time, with its place.
func (in *interpreter) explain(failure error, took time.Duration) error {
	reason := failure.Error()
	if v, found := in.program.VariableIn(reason); found && v.Block == program.Data {
		return in.data.misfit(v, reason)
	}
	place := in.placeOfFailure(reason, took)
	if construct := unsupported.FindString(constructNames.Replace(reason)); construct != "" {
		return cannotRun(place, construct)
	}
	return fmt.Errorf("%s: the model cannot be built from its data: %s", place, reason)
}

// placeOfFailure finds the statement at which the build fails, by building ever shorter parts of the program.
func (in *interpreter) placeOfFailure(reason string, took time.Duration) string {
	// A search takes about ten builds, so it is made only if each is quick.
	const quickBuild = time.Second
	if len(in.program.PlacesOf(reason)) != 1 && took < quickBuild {
		place, found := in.program.FirstFailing(func(text string) bool {
			_, err := in.modelOf(text)
			return err != nil && err.Error() == reason
		})
		if found {
			return place.String()
		}
	}
	return in.firstPlaceOf(reason)
}

// firstPlaceOf returns the first place that a message may be about, or else the program's file.
func (in *interpreter) firstPlaceOf(reason string) string {
	if named := in.program.PlacesOf(reason); len(named) > 0 {
		return named[0].String()
	}
	return in.program.File()
}

// probeFailure matches the warning on derived values that stanli has failed to compute at each of a few points near the origin.
var probeFailure = regexp.MustCompile(`failed at every probe point \((.*)\), so .* unavailable`)

// heed acts on a warning that stanli has printed while it built the model. Where it cannot run the transformed parameters or
// the generated quantities, it only warns, and leaves them all out of the draws.
func (in *interpreter) heed(warning string) error {
	if parts := probeFailure.FindStringSubmatch(warning); parts != nil {
		if construct := unsupported.FindString(constructNames.Replace(parts[1])); construct != "" {
			return cannotRun(in.firstPlaceOf(construct), construct)
		}
		return cannotRun(in.firstPlaceOf(parts[1]), "it learns the sizes of the generated quantities near the origin, and there they throw: "+parts[1])
	}
	if parts := sizeMismatch.FindStringSubmatch(warning); parts != nil {
		return fmt.Errorf("%s: %s is assigned a value of another size than it is declared with", in.firstPlaceOf("variable name="+parts[1]), parts[1])
	}
	warning, _, _ = strings.Cut(warning, " Please report")
	in.notes = append(in.notes, "stanli says that "+warning+" "+compileInstead)
	return nil
}

// sizeMismatch matches the warning on an assignment that Stan would refuse.
var sizeMismatch = regexp.MustCompile(`assignment width mismatch for (\w+)`)

// captureWarnings returns the warnings that stanli prints while f runs. They go the same way as the program's own prints.
func (in *interpreter) captureWarnings(f func()) (warnings []string) {
	in.setPrinter(purego.NewCallback(func(text *byte, length uintptr) uintptr {
		if warning, isOwn := strings.CutPrefix(string(unsafe.Slice(text, length)), "stanli: "); isOwn {
			warnings = append(warnings, strings.TrimSpace(warning))
		}
		return 0
	}), &in.message)
	defer in.setPrinter(0, &in.message)
	f()
	return warnings
}
