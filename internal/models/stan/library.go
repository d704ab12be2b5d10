//go:build !nostan && (linux || darwin) && (amd64 || arm64)

package stan

import (
	"errors"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

// Supported returns an error if this build cannot load Stan models.
func Supported() error { return nil }

// isolate keeps the terminal's Ctrl-C from the child, which its parent stops in good order.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// A library is one BridgeStan model. Its process calls it from one thread, so it need not be built for more.
type library struct {
	construct    func(data string, seed uint32, message **byte) uintptr
	dim          func(model uintptr) int32
	paramNames   func(model uintptr, transformed, generated bool) string
	constrain    func(model uintptr, transformed, generated bool, x, values *float64, rng uintptr, message **byte) int32
	newRNG       func(seed uint32, message **byte) uintptr
	freeRNG      func(rng uintptr)
	freeMessage  func(message *byte)
	withGradient uintptr // called raw: the typed wrappers cost half a microsecond

	model     uintptr
	names     []string
	generates bool

	// C writes to these, so they live on the heap. x is where they were last computed.
	x, grad    []float64
	logDensity float64
	message    *byte
	fresh      bool
}

func load(s setup) (model, error) {
	path, release, err := materialise(s.library)
	if err != nil {
		return nil, err
	}
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if release(); err != nil {
		return nil, fmt.Errorf("the library does not load: %s; install the shared libraries that it needs, or add their folder to LD_LIBRARY_PATH",
			strings.TrimPrefix(err.Error(), path+": "))
	}
	l := new(library)
	var lacking error
	symbol := func(name string) uintptr {
		address, err := purego.Dlsym(handle, name)
		if err != nil && lacking == nil {
			lacking = fmt.Errorf("the library has no %s, so it was not built by BridgeStan 2", name)
		}
		return max(address, 1)
	}
	purego.RegisterFunc(&l.construct, symbol("bs_model_construct"))
	purego.RegisterFunc(&l.dim, symbol("bs_param_unc_num"))
	purego.RegisterFunc(&l.paramNames, symbol("bs_param_names"))
	purego.RegisterFunc(&l.constrain, symbol("bs_param_constrain"))
	purego.RegisterFunc(&l.newRNG, symbol("bs_rng_construct"))
	purego.RegisterFunc(&l.freeRNG, symbol("bs_rng_destruct"))
	purego.RegisterFunc(&l.freeMessage, symbol("bs_free_error_msg"))
	if l.withGradient = symbol("bs_log_density_gradient"); lacking != nil {
		return nil, lacking
	}

	if l.model = l.construct(string(s.data), s.seed, &l.message); l.model == 0 {
		return nil, fmt.Errorf("the model rejects its data: %w", l.failure())
	}
	dim := l.dim(l.model)
	if dim < 1 {
		return nil, errors.New("the model has no parameters to sample")
	}
	l.x, l.grad = make([]float64, dim), make([]float64, dim)
	all := l.paramNames(l.model, true, true)
	l.generates = all != l.paramNames(l.model, true, false)
	for name := range strings.SplitSeq(all, ",") {
		l.names = append(l.names, Name(name))
	}
	return l, nil
}

// failure takes the message that a failed call left.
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
	const proportional, jacobian = 1, 1
	status, _, _ := purego.SyscallN(l.withGradient, l.model, proportional, jacobian, uintptr(unsafe.Pointer(&l.x[0])),
		uintptr(unsafe.Pointer(&l.logDensity)), uintptr(unsafe.Pointer(&l.grad[0])), uintptr(unsafe.Pointer(&l.message)))
	if l.fresh = int32(status) == 0; !l.fresh {
		return l.failure()
	}
	return nil
}

func (l *library) Potential(x []float64) (float64, error) {
	err := l.evaluate(x)
	return -l.logDensity, err
}

func (l *library) Gradient(grad, x []float64) error {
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
	if l.generates {
		rng := l.newRNG(uint32(seed), &l.message)
		if rng != 0 {
			defer l.freeRNG(rng)
		}
		if rng != 0 && l.constrain(l.model, true, true, &x[0], &values[0], rng, &l.message) == 0 {
			return
		}
		_ = l.failure()
	}
	for i := range values {
		values[i] = math.NaN()
	}
	if l.constrain(l.model, true, false, &x[0], &values[0], 0, &l.message) != 0 {
		_ = l.failure()
	}
}
