//go:build !nostan && (linux || darwin) && (amd64 || arm64)

// This file holds what is done once for a run, at the coordinator: the checks that stanli lacks, and the explanation of its refusals.

package stan

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
)

// checkShapes holds each data variable to its declared dimensions. Those may be any expression, so stanli is asked for them,
// by a program that has the same data block and then throws them.
func (in *interpreter) checkShapes() error {
	const label = "dimensions "
	var arrays []program.Variable
	var calls []string
	for _, v := range in.program.In(program.Data) {
		if !v.Scalar {
			arrays = append(arrays, v)
			// stanli prints an array of one element as a scalar, so each list gets a leading 1.
			calls = append(calls, "append_array({1}, dims("+v.Name+"))")
		}
	}
	if len(arrays) == 0 {
		return nil
	}
	began := time.Now()
	_, thrown := in.modelOf(fmt.Sprintf(`%s transformed data { reject("%s[", %s, "]"); }`,
		in.program.Through(program.Data), label, strings.Join(calls, `, ",", `)))
	list, answered := strings.CutPrefix(fmt.Sprint(thrown), label)
	var shapes [][]int
	if !answered || json.Unmarshal([]byte(list), &shapes) != nil || len(shapes) != len(arrays) {
		return in.explain(fmt.Errorf("%v", thrown), time.Since(began))
	}
	for i, v := range arrays {
		if err := in.data.checkShape(v, shapes[i][1:]); err != nil {
			return err
		}
	}
	return nil
}

// unsupported matches stanli's refusal of a construct, without the dump of its own representation that may follow.
var unsupported = regexp.MustCompile(`unsupported [^|()]*[^|() ]`)

// constructNames has the user's words for the constructs that stanli names by their internal ones.
var constructNames = strings.NewReplacer("sized type STuple", "type tuple", "sized type SComplex", "type complex",
	"statement | in: (JacobianPE", "statement jacobian += |")

// explain returns the error of a build that failed after some time, with its place.
func (in *interpreter) explain(failure error, took time.Duration) error {
	reason := failure.Error()
	if v, found := in.program.VariableIn(reason); found && v.Block == program.Data {
		return in.data.misfit(v, reason)
	}
	place := in.placeOfFailure(reason, took)
	if construct := unsupported.FindString(constructNames.Replace(reason)); construct != "" {
		return fmt.Errorf("%s: stanli, which interprets the program, cannot run this (%s). %s", place, construct, compileInstead)
	}
	return fmt.Errorf("%s: the model cannot be built from its data: %s", place, reason)
}

// placeOfFailure finds the statement at which the build fails, by building ever shorter parts of the program.
func (in *interpreter) placeOfFailure(reason string, took time.Duration) string {
	// A search takes about ten builds, so it is made only if each is quick.
	const quickBuild = time.Second
	named := in.program.PlacesOf(reason)
	if len(named) != 1 && took < quickBuild {
		place, found := in.program.FirstFailing(func(text string) bool {
			_, err := in.modelOf(text)
			return err != nil && err.Error() == reason
		})
		if found {
			return place.String()
		}
	}
	if len(named) > 0 {
		return named[0].String()
	}
	return in.program.File()
}

// heed acts on a warning that stanli has printed while it built the model. Where it cannot run the transformed parameters or the generated
// quantities, it only warns, and leaves them all out of the draws.
func (in *interpreter) heed(warning string) error {
	warning, _, _ = strings.Cut(warning, " Please report")
	warning = "stanli says that " + warning
	if !strings.Contains(warning, "are unavailable") {
		in.notes = append(in.notes, warning+" "+compileInstead)
		return nil
	}
	place := in.program.File()
	for _, construct := range unsupported.FindAllString(warning, -1) {
		if named := in.program.PlacesOf(construct); len(named) > 0 {
			place = named[0].String()
		}
	}
	return fmt.Errorf("%s: %s %s", place, warning, compileInstead)
}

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
