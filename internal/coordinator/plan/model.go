package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/bus"
	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/data/text"
	families "github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/chain"
	"github.com/maltgrid/maltgrid/pkg/model"
)

// maxFile bounds a Stan library, its data, and the data of a registered model.
const maxFile = 512 << 20

type blob []byte

func (b blob) WriteTo(w io.Writer) (int64, error) {
	n, err := w.Write(b)
	return int64(n), err
}

func readBlob(r io.Reader) (blob, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxFile+1))
	if len(content) > maxFile {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", maxFile>>20)
	}
	return content, err
}

// setModel returns the model's dimension, or 1 if only a worker can tell.
func (p *Prepared) setModel(ctx context.Context, o ModelOptions, in Inputs) (dim int, err error) {
	regression := o.Formula+o.Family+o.Prior+o.Decimal != ""
	switch {
	case o.Target != "" && in.Library != nil, regression && (o.Target != "" || in.Library != nil):
		return 0, errors.New("give one model: --target, or --stan, or --formula with its --family and --prior")
	case o.Dim != nil && o.Target == "":
		return 0, errors.New("--dim goes with --target")
	case o.Target != "":
		return p.setTarget(o, in)
	case in.Library != nil:
		return p.setStan(ctx, o, in)
	case regression || in.Data != nil:
		return p.setRegression(o, in.Data)
	}
	return 0, errors.New("no model: give --target NAME, or --data FILE --formula 'y ~ x' --family NAME, or --stan MODEL.so, or a grid file")
}

func (p *Prepared) setTarget(o ModelOptions, in Inputs) (int, error) {
	dim, err := bounded("dim", o.Dim, 0, 1, bus.MaxDim)
	if err != nil {
		return 0, err
	}
	if name := strings.ToLower(o.Target); slices.Contains(model.Builtin(), name) {
		if in.Data != nil {
			return 0, fmt.Errorf("the target %s takes no --data", name)
		}
		target, err := model.New(name, model.Config{Dim: dim})
		if err != nil {
			return 0, err
		}
		p.Model = bus.Model{Kind: bus.Builtin, Target: name, Dim: target.Dim()}
		p.Title, p.Parameters = fmt.Sprintf("%s, d = %d", name, target.Dim()), chain.Names(target)
		return target.Dim(), nil
	}
	if !in.Remote && !slices.Contains(model.Registered(), o.Target) {
		return 0, fmt.Errorf("%w (a model in your own worker needs --listen or --nats)", suggest.Unknown("target", o.Target, model.Builtin()))
	}
	if err := model.CheckName(o.Target); err != nil {
		return 0, err
	}
	p.Model, p.Title = bus.Model{Kind: bus.Registered(o.Target), Target: o.Target, Dim: dim}, o.Target
	if near := suggest.Nearest(o.Target, model.Builtin()); near != "" {
		p.Notes = []string{fmt.Sprintf("%q is not built in, so it needs a worker that has it. Did you mean %q?", o.Target, near)}
	}
	if in.Data != nil {
		if p.Data, err = readBlob(in.Data); err != nil {
			return 0, fmt.Errorf("%s: %w", dataName(o), err)
		}
	}
	return 1, nil
}

func dataName(o ModelOptions) string {
	if o.Data == "-" {
		return "standard input"
	}
	return cmp.Or(o.Data, "data")
}

func (p *Prepared) setRegression(o ModelOptions, data io.Reader) (int, error) {
	if data == nil || o.Formula == "" || o.Family == "" {
		return 0, errors.New("a regression needs all of --data FILE, --formula 'y ~ x' and --family logistic, linear or poisson")
	}
	family, familyErr := families.Named(o.Family)
	prior, priorErr := glm.ParsePrior(o.Prior)
	f, formulaErr := formula.Parse(o.Formula)
	if err := cmp.Or(familyErr, priorErr, formulaErr); err != nil {
		return 0, err
	}
	var options table.Options
	switch options.Needed, options.All = f.Columns(); strings.ToLower(o.Decimal) {
	case "point", ".":
		options.Decimal = '.'
	case "comma", ",":
		options.Decimal = ','
	case "":
	default:
		return 0, suggest.Unknown("decimal mark", o.Decimal, []string{"point", "comma"})
	}

	inData := func(err error) (int, error) { return 0, fmt.Errorf("%s: %w", dataName(o), err) }
	t, err := table.Read(data, options)
	if err != nil {
		return inData(err)
	}
	design, err := f.Design(t)
	if err != nil {
		return inData(err)
	}
	problem, notes, err := glm.New(design, family, prior)
	if err != nil {
		return inData(err)
	}
	p.Model, p.Data, p.Parameters = bus.Model{Kind: bus.Builtin}, problem, problem.Names()
	p.Title = fmt.Sprintf("%s regression, %d rows of %s: %s", family.Name, len(design.Response.Values), filepath.Base(dataName(o)), strings.Join(strings.Fields(o.Formula), " "))
	p.Notes = slices.Concat(t.Notes, design.Notes, notes)
	return problem.Dim(), nil
}

// setStan loads the model once in a child process, which finds bad data and missing libraries before any task does.
func (p *Prepared) setStan(ctx context.Context, o ModelOptions, in Inputs) (int, error) {
	if !in.AllowNative {
		return 0, errors.New("a Stan model is native code, and this coordinator takes none: start serve with --allow-native")
	}
	name := cmp.Or(o.Stan, "the Stan model")
	library, err := readBlob(in.Library)
	if err = cmp.Or(stan.Supported(), err); err == nil {
		err = stan.Inspect(library)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	data := "{}"
	if in.Data != nil {
		data, err = text.ReadAll(in.Data, maxFile)
		// BridgeStan would take anything that ends in .json for a path.
		if data = strings.TrimSpace(data); err == nil && (!strings.HasPrefix(data, "{") || !strings.HasSuffix(data, "}")) {
			err = errors.New(`the data of a Stan model must be one whole JSON object, such as {"N": 3, "y": [1, 0, 1]}`)
		}
		if err != nil {
			return 0, fmt.Errorf("%s: %w", dataName(o), err)
		}
	}
	p.Model = bus.Model{Kind: bus.Native(stan.Platform), Seed: uint32(p.Seed ^ p.Seed>>32)}
	process, err := stan.Start(ctx, library, []byte(data), p.Model.Seed, stan.DefaultTimeout)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	process.Close()
	if most := max(process.Dim, len(process.Names)); most > bus.MaxDim {
		return 0, fmt.Errorf("%s: its %d values per draw are more than the limit of %d", name, most, bus.MaxDim)
	}
	p.Title, p.Parameters, p.Library, p.Data = "Stan model "+filepath.Base(name), process.Names, library, blob(data)
	return process.Dim, nil
}
