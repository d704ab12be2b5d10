package stan

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/native"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/models/stan/program"
	"github.com/maltgrid/maltgrid/internal/support/stanli"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

// compileInstead ends each message on what stanli cannot do well.
const compileInstead = "A compiled model has no such limit: build it with " +
	"`python -c 'import bridgestan; bridgestan.compile_model(\"MODEL.stan\")'`, after `pip install bridgestan`, and give --stan MODEL_model.so"

// slowBuild is a wait that a user notices, and that every slot of every worker repeats.
const slowBuild = 10 * time.Second

// isSource tells a program from a library, which may be damaged, by a file's name and content.
func isSource(name string, content []byte) bool {
	extension := strings.ToLower(filepath.Ext(name))
	switch {
	case builtFor(content) != "":
		return false
	case extension == ".stan":
		return true
	default:
		return bytes.ContainsAny(content, "{#") && !bytes.ContainsRune(content, 0)
	}
}

// Gather implements [kind.Gatherer]. It puts the files that a program includes into its text.
func (k Kind) Gather(files map[string]kind.File) error {
	file, given := files[modelFlag]
	if !given {
		return nil
	}
	content, err := file.ReadAll()
	if err != nil {
		return err
	}
	if isSource(file.Name, content) {
		content, err = k.withIncludes(file, content)
	} else if len(k.Include) > 0 {
		err = file.Wrap(errors.New("--include goes with Stan source, and this is a compiled model"))
	}
	files[modelFlag] = kind.File{Name: file.Name, Reader: bytes.NewReader(content)}
	return err
}

func (k Kind) withIncludes(file kind.File, content []byte) ([]byte, error) {
	for _, folder := range k.Include {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return nil, fmt.Errorf("--include: there is no folder %s", folder)
		}
	}
	source, err := readSource(file, content)
	if err != nil {
		return nil, err
	}
	whole, err := program.ResolveIncludes(file.Name, source, k.Include)
	return []byte(whole), err
}

func readSource(file kind.File, content []byte) (string, error) {
	source, err := program.Read(bytes.NewReader(content))
	return source, file.Wrap(err)
}

// prepareSource checks a program against its data. Of stanli, the model keeps only the version: each worker has its own copy.
func prepareSource(ctx context.Context, request kind.Request, content []byte, s setup) (*kind.Model, error) {
	file := request.Files[modelFlag]
	source, err := readSource(file, content)
	if err != nil {
		return nil, err
	}
	source = program.Named(file.Name, source)
	p, err := program.Parse(source)
	if err != nil {
		return nil, err
	}
	library, err := stanli.Find()
	if err != nil {
		return nil, file.Wrap(err)
	}
	s.model = []byte(source)
	s.stanli = library.Path
	s.dataFile = request.Files[kind.DataFlag].Name
	s.check = true

	began := time.Now()
	process, err := start(ctx, s, request.ModelTimeout)
	if errors.Is(err, native.ErrHung) {
		return nil, file.Wrap(fmt.Errorf("%w. stanli, which interprets the program, is slow to build a long loop that branches on a parameter. %s",
			err, compileInstead))
	}
	if errors.Is(err, slot.ErrCrashed) {
		return nil, file.Wrap(fmt.Errorf("%w. That may be a fault in %s, which interprets the program. %s", err, library, compileInstead))
	}
	if err != nil {
		return nil, err
	}
	process.Close()

	model, err := newModel(file, s, process.Description)
	if err != nil {
		return nil, err
	}
	model.Runtime = sourceRuntime
	model.Interpreter = library.String()
	model.EmptyVariables = emptyVariables(p, process.Names)
	model.Notef("The program is interpreted by %s.", library)
	if p.HadOldArrays {
		model.Notef("The program's arrays are declared as before Stan 2.33, and were read as array[…].")
	}
	for _, note := range process.Notes {
		model.Notef("%s.", note)
	}
	if took := time.Since(began); took > slowBuild {
		model.Notef("stanli took %.0f s to build the model, and each slot of a worker does that again. %s.", took.Seconds(), compileInstead)
	}
	return model, nil
}

// emptyVariables returns the variables of a draw that the program declares, but that have no elements under these data.
func emptyVariables(p *program.Program, names []string) (empty []string) {
	var present []string
	for _, name := range names {
		present = append(present, stanname.Variable(name))
	}
	present = slices.Compact(present)
	for _, v := range p.Variables {
		if v.Block >= program.Parameters && !slices.Contains(present, v.Name) {
			empty = append(empty, v.Name)
		}
	}
	return empty
}
