package main

import (
	"bytes"
	"context"
	"io"
	"os"

	"github.com/maltgrid/maltgrid/internal/coordinator/plan"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/regression/glm"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// framingham returns the paper's model, as the grid file for its table gives it.
func framingham() catalog.Choice {
	file := must(os.Open("examples/paper/table-framingham.yaml"))
	defer file.Close()
	return must(plan.ReadOptions(file, "")).Model
}

// workersBlob prepares a regression on the given data, and returns what its workers would be sent.
func workersBlob(choice catalog.Choice, data io.Reader) io.WriterTo {
	choice.Data = "data.csv"
	inputs := plan.Inputs{Files: map[string]io.Reader{"data": data}}
	for _, blob := range must(plan.Prepare(context.Background(), plan.Fit, plan.Options{Model: choice}, inputs)).Blobs {
		if blob.ForWorkers {
			return blob.Content
		}
	}
	panic("the regression has no blob for workers")
}

func framinghamFlags() []string {
	m := framingham().Regression
	return []string{"--data", *data, "--formula", m.Formula, "--family", m.Family, "--prior", m.Prior.String()}
}

// framinghamTarget returns the paper's model as a worker has it.
func framinghamTarget() sampler.Target {
	file := must(os.Open(*data))
	defer file.Close()
	var packed bytes.Buffer
	must(workersBlob(framingham(), file).WriteTo(&packed))
	newTarget := must(glm.Unpack(packed.Bytes()))
	return newTarget()
}
