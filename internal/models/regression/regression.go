// Package regression is the kind of model that is a formula, a family and a data file.
// docs/methods.md gives its equations. A regression goes one way through the packages: a table is read (table), the
// formula makes a design of it (formula), and the design, a family (family) and the priors make a posterior (glm, or
// multilevel if there are group-level terms). Package predictor gives the linear predictor, for fitting and prediction alike.
package regression

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
	"github.com/maltgrid/maltgrid/internal/models/slot"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// Kind implements [kind.Kind].
type Kind struct {
	Formula   string `name:"formula" help:"R formula, such as 'y ~ a * log(b) + (1 | group)'." placeholder:"FORMULA"`
	Family    string `name:"family" help:"${families}." placeholder:"NAME"`
	Link      string `name:"link" help:"logit, probit or cloglog, for the logistic, beta and ordinal families." placeholder:"NAME"`
	Weights   string `name:"weights" help:"Column that says how many times each row counts." placeholder:"COLUMN"`
	Prior     Priors `name:"prior" help:"A distribution for every coefficient, such as flat or 'normal(0,5)', or for a class or a name, such as 'b=student_t(4,0,2)' or 'sigma=exponential(1)'. Repeatable." placeholder:"[TARGET=]PRIOR"`
	PriorOnly bool   `name:"prior-only" help:"Draw from the prior, without the likelihood."`
	Decimal   string `name:"decimal" help:"The data's decimal mark, point or comma, if the file does not show it." placeholder:"MARK"`
	NA        Tokens `name:"na" verbatim:"" help:"What the data file writes for a missing value, such as NA,-99, in place of the usual tokens. An empty cell always is one." placeholder:"TOKENS"`
}

// funnelRows is the most rows for which a heavy-tailed family takes refined steps unasked. It is ample, since the funnel
// shows in data of some tens of rows, and so few rows are quick under any steps.
const funnelRows = 200

// Name implements [kind.Kind].
func (Kind) Name() string { return "regression" }

// Usage implements [kind.Kind].
func (Kind) Usage() string { return "--data FILE --formula 'y ~ x' --family NAME" }

// Prepare implements [kind.Kind].
func (k Kind) Prepare(_ context.Context, request kind.Request) (*kind.Model, error) {
	data, hasData := request.Files[kind.DataFlag]
	if !hasData || k.Formula == "" || k.Family == "" {
		return nil, fmt.Errorf("a regression needs all of --data FILE, --formula 'y ~ x' and --family %s", suggest.OneOf(family.Names()))
	}
	// Whatever is wrong in the flags is found before a large file is read.
	f, prior, err := k.likelihoodAndPrior()
	if err != nil {
		return nil, err
	}
	parsed, err := formula.Parse(k.Formula)
	if err != nil {
		return nil, err
	}
	parsed = parsed.WithWeights(k.Weights)
	options, err := k.TableOptions(parsed)
	if err != nil {
		return nil, err
	}

	t, err := table.Read(data, options)
	if err != nil {
		return nil, data.Wrap(err)
	}
	design, err := parsed.Design(t)
	if err != nil {
		return nil, data.Wrap(err)
	}
	design, _, err = ProportionsAsTrials(design, f)
	if err != nil {
		return nil, data.Wrap(err)
	}
	m, err := newModel(design, f, prior)
	if err != nil {
		return nil, data.Wrap(err)
	}
	oneLine := strings.Join(strings.Fields(k.Formula), " ")
	m.Title = fmt.Sprintf("%s regression, %d rows of %s: %s", f.FullName(), len(design.Response.Values), filepath.Base(data.Name), oneLine)
	said := t.Remarks
	said.Add(design.Remarks)
	said.Add(m.Remarks)
	m.Remarks = said
	m.Blobs = append(keptBlobs(k.Formula, design), m.Blobs...)
	return m, nil
}

// LinkedFamily returns the family under its link.
func (k Kind) LinkedFamily() (*family.Family, error) {
	f, err := family.Named(k.Family)
	if err != nil {
		return nil, err
	}
	return f.WithLink(k.Link)
}

func (k Kind) likelihoodAndPrior() (*family.Family, glm.Prior, error) {
	f, err := k.LinkedFamily()
	if err != nil {
		return nil, glm.Prior{}, err
	}
	prior, err := glm.ParsePrior(k.Prior.String())
	prior.Only = k.PriorOnly
	return f, prior, err
}

// Recall sets a flag from the value that a run has stored. It ignores the flags that the run's rows and terms stand for.
func (k *Kind) Recall(flag, value string) {
	switch flag {
	case "family":
		k.Family = value
	case "link":
		k.Link = value
	case "prior":
		k.Prior = Priors{value}
	case "prior-only":
		k.PriorOnly = true
	case "decimal":
		k.Decimal = value
	case "na":
		k.NA = strings.Split(value, ",")
	}
}

// newModel returns a model with no title, whose only blob is its posterior.
func newModel(design *formula.Design, f *family.Family, prior glm.Prior) (*kind.Model, error) {
	m := &kind.Model{
		Runtime:    wire.Builtin,
		SkipSearch: true,
		HasFunnel:  f.HeavyTailed && len(design.Response.Values) <= funnelRows,
		Needs:      []wire.Ability{wire.FamilyAbility(f.Name)},
	}
	if len(design.Groups) > 0 {
		return m, addMultilevel(m, design, f, prior)
	}
	return m, addSingleLevel(m, design, f, prior)
}

func addSingleLevel(m *kind.Model, design *formula.Design, f *family.Family, prior glm.Prior) error {
	posterior, said, err := glm.New(design, f, prior)
	if err != nil {
		return err
	}
	m.Add(said)
	m.Dim, m.Parameters = posterior.Dim(), posterior.Names()
	m.Blobs = append(m.Blobs, kind.Blob{Name: wire.DataBlob, Content: posterior, ForWorkers: true})
	if posterior.IsGeneral() || f.FullName() != f.Name {
		m.Needs = append(m.Needs, wire.GeneralRegression)
	}
	return nil
}

// multilevelBlob takes the place of [wire.DataBlob] in a model that has group-level terms.
const multilevelBlob = "multilevel"

func addMultilevel(m *kind.Model, design *formula.Design, f *family.Family, prior glm.Prior) error {
	posterior, said, err := multilevel.New(design, f, prior)
	if err != nil {
		return err
	}
	m.Add(said)
	m.Dim, m.Parameters, m.GroupEffects = posterior.Dim(), posterior.Names(), posterior.NumEffects()
	m.Blobs = append(m.Blobs, kind.Blob{Name: multilevelBlob, Content: posterior, ForWorkers: true})
	m.HasFunnel = m.HasFunnel || posterior.HasFunnel()
	m.Needs = append(m.Needs, wire.GroupLevelTerms)
	return nil
}

// TableOptions returns the options that say how to read a file for a formula.
func (k Kind) TableOptions(f *formula.Formula) (table.Options, error) {
	mark, err := table.ParseDecimalMark(k.Decimal)
	options := table.Options{Factors: f.Factors(), Groups: f.Groups(), Missing: k.NA, Decimal: mark}
	options.Needed, options.All = f.Columns()
	return options, err
}

// Offer implements [kind.Kind].
func (Kind) Offer(bool) kind.Offer {
	offer := kind.Offer{Runtimes: []wire.Runtime{wire.Builtin}, Abilities: []wire.Ability{wire.GeneralRegression, wire.GroupLevelTerms, wire.Folds}}
	for _, name := range family.Names() {
		offer.Abilities = append(offer.Abilities, wire.FamilyAbility(name))
	}
	return offer
}

// WorkerWanted implements [kind.Kind].
func (Kind) WorkerWanted(wire.Model) string { return "" }

// Open implements [kind.Kind].
func (Kind) Open(_ wire.Model, resources kind.Resources) (slot.Factory, error) {
	blobs := resources.Blobs
	if blobs[wire.DataBlob+foldSuffix(0)] != nil || blobs[multilevelBlob+foldSuffix(0)] != nil {
		return openFolds(blobs), nil
	}
	newTarget, err := unpack(blobs, "")
	if err != nil {
		return nil, err
	}
	return func(context.Context) (slot.Runner, error) { return slot.InProcess{Target: newTarget()}, nil }, nil
}

// unpack reads the posterior whose blob's name has the given suffix.
func unpack(blobs map[string][]byte, suffix string) (func() sampler.Target, error) {
	if packed, hasGroups := blobs[multilevelBlob+suffix]; hasGroups {
		return multilevel.Unpack(packed)
	}
	return glm.Unpack(blobs[wire.DataBlob+suffix])
}
