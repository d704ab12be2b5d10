package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/internal/ui/export"
)

// The forms that predictions are written in.
const (
	tableFormat = "table"
	csvFormat   = "csv"
	jsonFormat  = "json"
)

type predictCommand struct {
	runArgument
	Data       string        `help:"CSV or xlsx with the rows to predict (default: those fitted); - is standard input." placeholder:"FILE"`
	Type       string        `help:"mean for the expected response, response for a new one, or link for the linear predictor." default:"mean"`
	EachDraw   bool          `help:"Write each row's value under every draw, for a program to read. The type may then be log-lik."`
	Seed       *uint64       `help:"With --each-draw, the seed of the noise in new responses (default: the run's)." placeholder:"N"`
	Population bool          `help:"Set all group-level effects to 0. The data then need no grouping column."`
	Without    []string      `help:"Set the effects of one grouping to 0, and keep the others. Repeat it for more." placeholder:"GROUPING" sep:"none"`
	Probs      plan.List     `help:"Quantiles to give, such as 0.025,0.975." placeholder:"P"`
	Format     string        `help:"table, csv or json (default: table, or by PATH's ending)."`
	Output     string        `short:"o" default:"-" help:"File to write; - is standard output." placeholder:"PATH"`
	Cell       *int          `help:"The cell whose draws to use (default: the best)." placeholder:"K"`
	Decimal    string        `help:"The data's decimal mark, point or comma (default: as for the fit)." placeholder:"MARK"`
	NA         fitted.Tokens `name:"na" help:"What the data write for a missing value (default: as for the fit)." placeholder:"TOKENS"`
}

func (*predictCommand) Help() string {
	return example("coordinator predict", "coordinator predict 3 --data new.csv --type response -o predictions.csv")
}

func (c *predictCommand) Run(in *invocation) error {
	probabilities, err := shown.ParseProbabilities(strings.Join(c.Probs, ","))
	if err != nil {
		return usage(err)
	}
	if c.EachDraw && (c.Format != "" || len(probabilities) > 0) {
		return usage(errors.New("--each-draw has a format of its own, and takes neither --format nor --probs"))
	}
	if c.Seed != nil && !c.EachDraw {
		return usage(errors.New("--seed goes with --each-draw"))
	}
	if err := c.settleFormat(in.JSON); err != nil {
		return usage(err)
	}
	data, err := in.openData(c.Data)
	if err != nil {
		return err
	}
	defer data.close()
	if c.EachDraw {
		return c.writeEachDraw(in, data)
	}
	all, err := ask(in, c.clientFlags, func(client *api.Client) (*shown.Predictions, error) {
		q, err := c.question(data)
		if err != nil {
			return nil, err
		}
		q.Probabilities = probabilities
		return client.Predict(in.ctx, c.ID, c.Cell, q)
	})
	if err != nil {
		return err
	}
	err = in.save(c.Output, func(to destination) error {
		if err := to.begin(true); err != nil {
			return err
		}
		return c.write(in, to, all, probabilities)
	})
	if err != nil {
		return err
	}
	return in.announce(written{Path: c.Output})
}

// question returns what is asked, with any data from their start.
func (c *predictCommand) question(data *dataFile) (q fitted.Question, err error) {
	q = fitted.Question{Type: shown.PredictionType(c.Type), Population: c.Population, Without: c.Without, Seed: c.Seed}
	q.Data, err = data.fromStart()
	if q.Data != nil {
		q.Data.Decimal, q.Data.NA = c.Decimal, c.NA
	}
	return q, err
}

func (c *predictCommand) writeEachDraw(in *invocation, data *dataFile) error {
	err := in.save(c.Output, func(to destination) error {
		return c.download(in, to, func(client *api.Client) error {
			q, err := c.question(data)
			if err != nil {
				return err
			}
			return client.PredictEachDraw(in.ctx, to, c.ID, c.Cell, q)
		})
	})
	if err != nil {
		return err
	}
	return in.announce(written{Path: c.Output})
}

func (c *predictCommand) settleFormat(asJSON bool) error {
	c.Format = strings.ToLower(c.Format)
	ending := strings.ToLower(filepath.Ext(c.Output))
	switch formats := []string{tableFormat, csvFormat, jsonFormat}; {
	case slices.Contains(formats, c.Format):
	case c.Format != "":
		return suggest.Unknown("format of predictions", c.Format, formats)
	case ending == "."+jsonFormat || asJSON && ending != "."+csvFormat:
		c.Format = jsonFormat
	case c.Output != standardStream:
		c.Format = csvFormat
	default:
		c.Format = tableFormat
	}
	return nil
}

func (c *predictCommand) write(in *invocation, w io.Writer, all *shown.Predictions, probabilities []float64) error {
	if c.Format == csvFormat {
		for _, note := range all.Notes {
			in.console.sayf("%s", note)
		}
		for _, warning := range all.Warnings {
			in.console.sayf("%s%s", shown.WarningPrefix, warning)
		}
		return export.WritePredictions(w, all, probabilities)
	}
	return write(w, c.Format == jsonFormat, in.width, all, func(p *page) {
		what := map[shown.PredictionType]string{
			shown.MeanPrediction: "The expected response", shown.ResponsePrediction: "A new response", shown.LinkPrediction: "The linear predictor",
		}
		p.linef("%s of each row, from run %s:", what[all.Type], all.ID)
		p.gap()
		p.table(all.Table())
		for _, note := range all.Notes {
			p.linef("%s", note)
		}
		p.warnings(all.Warnings)
	})
}

// A dataFile is an input that may have to be sent more than once. It has no file if the flag was not given.
type dataFile struct {
	name   string
	first  io.Reader
	opened *os.File
	replay *replay
}

func (in *invocation) openData(path string) (*dataFile, error) {
	d := &dataFile{name: path}
	files := map[string]io.Reader{}
	switch path {
	case "":
	case catalog.StandardInput:
		d.name, files[kind.DataFlag] = "standard input", in.stdin
	default:
		var err error
		d.opened, err = os.Open(path)
		if err != nil {
			return nil, usage(fmt.Errorf("--%s: %w", kind.DataFlag, err))
		}
		files[kind.DataFlag] = d.opened
	}
	const copyPipes = true
	d.replay = newReplay(files, copyPipes)
	d.first = files[kind.DataFlag]
	return d, nil
}

// fromStart returns the file, or nil if there is none.
func (d *dataFile) fromStart() (*fitted.NewData, error) {
	reader := d.first
	d.first = nil
	if reader == nil {
		files, err := d.replay.files()
		if err != nil || files[kind.DataFlag] == nil {
			return nil, err
		}
		reader = files[kind.DataFlag]
	}
	return &fitted.NewData{File: kind.File{Name: d.name, Reader: reader}}, nil
}

func (d *dataFile) close() {
	d.replay.discard()
	_ = d.opened.Close() // It is only read, and may be nil.
}
