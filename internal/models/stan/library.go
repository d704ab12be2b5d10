//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"

	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

// Supported returns an error if this build cannot load Stan models.
func Supported() error { return nil }

// These arguments ask BridgeStan for the transformed parameters and the generated quantities beside the parameters.
const (
	withTransformed    = true
	withoutTransformed = false
	withGenerated      = true
	withoutGenerated   = false
)

// succeeded is the status of a call that threw no exception. Any other leaves a message to free.
const succeeded = 0

// A library is one BridgeStan model. Its process calls it from one thread, so it need not be built for more.
type library struct {
	// The library's functions, whose names in C are in functions.
	construct   func(data string, seed uint32, message **byte) uintptr
	dim         func(model uintptr) int32
	paramNames  func(model uintptr, transformed, generated bool) string
	freeMessage func(message *byte)
	// unconstrain is nil if the library lacks it, as only --init needs it.
	unconstrain func(model uintptr, values, x *float64, message **byte) int32
	// The functions that are needed for each gradient and each draw are called by address,
	// as a typed wrapper costs half a microsecond.
	withGradient, constrain, newRNG, freeRNG uintptr

	model     uintptr
	names     []string
	generates bool // whether the model has generated quantities
	// numParameters is how many of the names are those of parameters.
	numParameters int
	// notes and mir are as in a [Description].
	notes []string
	mir   string
	native.ExceptionLog

	// modelThrough returns a model that gives the values of the blocks up to one, even if a later block throws.
	modelThrough func(last program.Block) (uintptr, error)
	// locate adds its place in the source to an exception.
	locate func(exception error) error

	// C writes to these, so they live on the heap. If fresh, logDensity and grad are those at x.
	x, grad    []float64
	logDensity float64
	message    *byte
	fresh      bool
}

// load opens a library in this process, and builds its model from the data.
func load(s setup) (model, error) {
	if s.stanli != "" {
		return interpret(s)
	}
	handle, err := openLibrary(s.model)
	if err != nil {
		return nil, err
	}
	l := new(library)
	// A compiled model runs only the blocks that it is asked for, and its exceptions have their places.
	l.modelThrough = func(program.Block) (uintptr, error) { return l.model, nil }
	l.locate = func(exception error) error { return exception }
	if err := bind(handle, l.functions()); err != nil {
		return nil, fmt.Errorf("%w, so it was not built by BridgeStan 2", err)
	}
	l.model = l.construct(string(s.data), s.seed, &l.message)
	if l.model == 0 {
		return nil, fmt.Errorf("the model rejects its data: %w", l.failure())
	}
	return l, l.describe()
}

func openLibrary(content []byte) (handle uintptr, err error) {
	path, release, err := materialise(content)
	if err != nil {
		return 0, err
	}
	defer release()
	handle, err = purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		reason := strings.TrimPrefix(err.Error(), path+": ") // the path means nothing to the user
		return 0, fmt.Errorf("the library does not load: %s; "+
			"install the shared libraries that it needs, or add their folder to LD_LIBRARY_PATH", reason)
	}
	return handle, nil
}

// A function is the name of a C function, and what to do with its address.
type function struct {
	name string
	keep func(address uintptr)
}

// optionalFunction is the one that a library may lack.
const optionalFunction = "bs_param_unconstrain"

// functions lists what is used of BridgeStan's C interface.
func (l *library) functions() []function {
	return []function{
		{"bs_model_construct", wrapInto(&l.construct)},
		{"bs_param_unc_num", wrapInto(&l.dim)},
		{"bs_param_names", wrapInto(&l.paramNames)},
		{"bs_param_constrain", keepIn(&l.constrain)},
		{"bs_rng_construct", keepIn(&l.newRNG)},
		{"bs_rng_destruct", keepIn(&l.freeRNG)},
		{"bs_free_error_msg", wrapInto(&l.freeMessage)},
		{"bs_log_density_gradient", keepIn(&l.withGradient)},
		{optionalFunction, wrapInto(&l.unconstrain)},
	}
}

// bind finds functions in a library, and names the first that is missing.
func bind(handle uintptr, functions []function) error {
	for _, f := range functions {
		address, err := purego.Dlsym(handle, f.name)
		switch {
		case err == nil:
			f.keep(address)
		case f.name != optionalFunction:
			return fmt.Errorf("the library has no %s", f.name)
		}
	}
	return nil
}

// wrapInto returns a function that sets a variable of a function type to call the C function at an address.
func wrapInto[F any](variable *F) func(address uintptr) {
	return func(address uintptr) { purego.RegisterFunc(variable, address) }
}

// keepIn returns a function that sets a variable to the address itself.
func keepIn(variable *uintptr) func(address uintptr) {
	return func(address uintptr) { *variable = address }
}

// describe asks the model for its size and names.
func (l *library) describe() error {
	dim := l.dim(l.model)
	if dim < 1 {
		return errors.New("the model has no parameters to sample")
	}
	l.x = make([]float64, dim)
	l.grad = make([]float64, dim)
	all := l.paramNames(l.model, withTransformed, withGenerated)
	l.generates = all != l.paramNames(l.model, withTransformed, withoutGenerated)
	for name := range strings.SplitSeq(all, ",") {
		l.names = append(l.names, stanname.FromDotted(name))
	}
	l.numParameters = 1 + strings.Count(l.paramNames(l.model, withoutTransformed, withoutGenerated), ",")
	return nil
}

func (l *library) description() Description {
	return Description{Dim: l.Dim(), Names: l.names, DerivedValues: len(l.names) - l.numParameters, Notes: l.notes, MIR: l.mir}
}

// failure takes, and frees, the message that a failed call left.
func (l *library) failure() error {
	if l.message == nil {
		return errors.New("it gave no reason")
	}
	text := unix.BytePtrToString(l.message)
	l.freeMessage(l.message)
	l.message = nil
	return errors.New(strings.TrimSpace(text))
}

func (l *library) Dim() int        { return len(l.x) }
func (l *library) Names() []string { return l.names }

// evaluate computes both the density and its gradient, unless they are at hand.
func (l *library) evaluate(x []float64) error {
	if l.fresh && slices.Equal(x, l.x) {
		return nil
	}
	copy(l.x, x)
	calls.Add(1)
	// Both are true: constant terms are dropped, and the density is that of the unconstrained parameters.
	const proportional, jacobian = 1, 1
	status, _, _ := purego.SyscallN(l.withGradient, l.model, proportional, jacobian, uintptr(unsafe.Pointer(&l.x[0])),
		uintptr(unsafe.Pointer(&l.logDensity)), uintptr(unsafe.Pointer(&l.grad[0])), uintptr(unsafe.Pointer(&l.message)))
	l.fresh = int32(status) == succeeded // C sets only the low half of the register
	if l.fresh {
		return nil
	}
	err := l.locate(l.failure())
	l.InDensity(err)
	return err
}

func (l *library) Potential(x []float64) (float64, error) {
	err := l.evaluate(x)
	return -l.logDensity, err
}

func (l *library) Gradient(grad, x []float64) error {
	l.CountGradient()
	err := l.evaluate(x)
	for i, g := range l.grad {
		grad[i] = -g
	}
	return err
}

// Report gives each draw a generator of its own, as BridgeStan's cannot be saved.
// Generated quantities that throw are NaN, as in Stan.
func (l *library) Report(values, x []float64, seed uint64) {
	calls.Add(1)
	var err error
	if l.generates {
		err = l.generate(values, x, uint32(seed))
	} else {
		err = l.write(l.model, values, x, withTransformed, noRNG)
	}
	if err == nil {
		return
	}
	l.InGeneratedQuantities(l.locate(err))
	for i := range values {
		values[i] = math.NaN()
	}
	// If this fails too, all the values stay NaN, and the exception has been counted.
	if model, err := l.modelThrough(program.TransformedParameters); err == nil {
		_ = l.write(model, values, x, withTransformed, noRNG)
	}
}

// generate sets all the values, with the generated quantities.
func (l *library) generate(values, x []float64, seed uint32) error {
	rng, _, _ := purego.SyscallN(l.newRNG, uintptr(seed), uintptr(unsafe.Pointer(&l.message)))
	if rng == 0 {
		return l.failure()
	}
	err := l.write(l.model, values, x, withTransformed, rng)
	_, _, _ = purego.SyscallN(l.freeRNG, rng)
	return err
}

// noRNG asks for no generated quantities.
const noRNG = 0

// write sets the parameters, the transformed parameters if asked, and the generated quantities if it is given a generator.
func (l *library) write(model uintptr, values, x []float64, transformed bool, rng uintptr) error {
	// C takes 1 for true.
	cTransformed, cGenerated := uintptr(0), min(rng, 1)
	if transformed {
		cTransformed = 1
	}
	status, _, _ := purego.SyscallN(l.constrain, model, cTransformed, cGenerated, uintptr(unsafe.Pointer(&x[0])),
		uintptr(unsafe.Pointer(&values[0])), rng, uintptr(unsafe.Pointer(&l.message)))
	if int32(status) != succeeded {
		return l.failure()
	}
	return nil
}
