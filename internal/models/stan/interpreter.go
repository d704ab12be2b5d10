//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"

	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
)

// An interpreter is stanli, with one program and its data. It has BridgeStan's interface, but takes the program with the data.
type interpreter struct {
	*library
	// stanli's own functions.
	buildID    func() string
	toMIR      func(source string, folders uintptr, numFolders uint64, fastMath int32, message *byte, room uint64) *byte
	freeString func(*byte)
	setPrinter func(callback uintptr, message **byte) int32
	signals    signalGuard

	program *program.Program
	data    programData
	// members has the data as stanli takes them.
	members string
	seed    uint32
	// reduced holds the models of the program's first blocks, by the last of them.
	reduced map[program.Block]uintptr
	// places holds what follows each kind of exception, since a chain may meet one many times.
	places map[string]string
}

// interpret opens stanli in this process, and builds the model of a program from its data.
func interpret(s setup) (*library, error) {
	p, err := program.Parse(string(s.model))
	if err != nil {
		return nil, err
	}
	in := &interpreter{library: new(library), program: p, seed: s.seed, reduced: map[program.Block]uintptr{}, places: map[string]string{}}
	in.modelThrough = in.reducedModel
	in.locate = in.withPlaces
	if err := in.open(s.stanli); err != nil {
		return nil, fmt.Errorf("%s does not load as the stanli library: %w; get that with `%s`", s.stanli, err, stanli.InstallCommand)
	}
	in.mir = s.mir
	if in.mir == "" {
		in.mir, err = in.compile(p.Text)
	}
	if err != nil {
		return nil, err
	}
	in.data, err = parseData(s.dataFile, s.data)
	if err != nil {
		return nil, err
	}
	in.members, err = in.data.members(p.In(program.Data))
	if err != nil {
		return nil, err
	}
	if s.check {
		err = in.buildWithChecks()
	} else {
		in.model, err = in.instantiate(in.mir)
	}
	if err != nil {
		return nil, err
	}
	if err := in.describe(); err != nil {
		return nil, fmt.Errorf("%s: %w", p.File(), err)
	}
	return in.library, nil
}

func (in *interpreter) open(path string) error {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return err
	}
	if err := bind(purego.RTLD_DEFAULT, in.signals.functions()); err != nil {
		return err
	}
	return bind(handle, append(in.functions(),
		function{"bs_set_print_callback", wrapInto(&in.setPrinter)},
		function{"stanli_build_id", wrapInto(&in.buildID)},
		function{"stanli_stan_to_mir_with_opts", wrapInto(&in.toMIR)},
		function{"stanli_string_free", wrapInto(&in.freeString)},
	))
}

// compile has Stan's compiler turn a text into its middle intermediate representation (MIR). It gives it no folder to include from.
func (in *interpreter) compile(text string) (mir string, err error) {
	// messageBytes has room for the longest lists of a function's signatures.
	const messageBytes, noFolders, exactArithmetic = 64 << 10, 0, 0
	message := make([]byte, messageBytes)
	var result *byte
	in.signals.during(func() { result = in.toMIR(text, noFolders, noFolders, exactArithmetic, &message[0], messageBytes) })
	if result == nil {
		return "", in.program.CompilerError(unix.ByteSliceToString(message))
	}
	defer in.freeString(result)
	return unix.BytePtrToString(result), nil
}

// instantiate returns the model of a compiled program and the data.
func (in *interpreter) instantiate(mir string) (uintptr, error) {
	manifest, err := json.Marshal(struct {
		BuildID string `json:"build_id"`
		MIR     string `json:"mir"`
	}{in.buildID(), mir})
	if err != nil {
		return 0, err
	}
	model := in.construct(`{`+in.members+`"__stanli":`+string(manifest)+`}`, in.seed, &in.message)
	if model == 0 {
		return 0, in.failure()
	}
	return model, nil
}

// modelOf compiles a text, and returns its model.
func (in *interpreter) modelOf(text string) (uintptr, error) {
	mir, err := in.compile(text)
	if err != nil {
		return 0, err
	}
	return in.instantiate(mir)
}

// reducedModel returns the model of the program's blocks up to the given one. stanli runs every block whichever values it is
// asked for, so an exception in a later block would otherwise cost the values of the earlier ones.
func (in *interpreter) reducedModel(last program.Block) (model uintptr, err error) {
	if in.reduced[last] == 0 {
		in.reduced[last], err = in.modelOf(in.program.Through(last))
	}
	return in.reduced[last], err
}

// withPlaces adds to an exception the lines that it may come from.
func (in *interpreter) withPlaces(exception error) error {
	// mostPlaces is as many as help a reader.
	const mostPlaces = 3
	key := wire.ExceptionKind(exception.Error())
	if _, known := in.places[key]; !known {
		var texts []string
		for i, place := range in.program.PlacesOf(exception.Error()) {
			if i == mostPlaces {
				texts = append(texts, "later")
				break
			}
			texts = append(texts, place.String())
		}
		in.places[key] = strings.Join(texts, ", or ")
	}
	if in.places[key] == "" {
		return exception
	}
	return fmt.Errorf("%w (at %s)", exception, in.places[key])
}

// buildWithChecks builds the model as the coordinator does: it checks what stanli does not, and explains what goes wrong.
func (in *interpreter) buildWithChecks() error {
	if err := in.checkTypes(); err != nil {
		return err
	}
	if err := in.checkShapes(); err != nil {
		return err
	}
	began := time.Now()
	var err error
	warnings := in.captureWarnings(func() { in.model, err = in.instantiate(in.mir) })
	if err != nil {
		return in.explain(err, time.Since(began))
	}
	for _, warning := range warnings {
		if err := in.heed(warning); err != nil {
			return err
		}
	}
	return nil
}
