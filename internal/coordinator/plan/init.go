package plan

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/data/text"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/initial"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	"github.com/maltgrid/maltgrid/internal/support/stanname"
)

const (
	// maxInitBytes has room for every value of the largest model, by name, and maxInitsBytes for a few such files.
	maxInitBytes  = 32 << 20
	maxInitsBytes = 128 << 20
	// maxRadius is beyond where any model's arithmetic works, and keeps the starts finite.
	maxRadius = 1e100
)

// readInits reads the values of --init, and checks all that needs no model.
func readInits(p *stored.Plan, choice *catalog.Choice, files map[string]kind.File) (inits []wire.Init, err error) {
	for _, value := range choice.Init {
		radius, isRadius := catalog.Radius(value)
		switch {
		case value == "":
			return nil, errors.New("--init needs a file or a number")
		case !isRadius:
		case len(choice.Init) > 1:
			return nil, fmt.Errorf("--init %s is a radius for all chains, and goes with no other --init", value)
		case radius >= 0 && radius <= maxRadius:
			return []wire.Init{{Radius: radius}}, nil
		default:
			return nil, fmt.Errorf("--init %s: a radius must be from 0 to %g", value, maxRadius)
		}
	}
	if starts := p.Chains / max(p.GroupSize, 1); len(choice.Init) > 1 && len(choice.Init) != starts {
		return nil, fmt.Errorf("--init is given %d times, and the chains have %d starts: give it once, or once for each", len(choice.Init), starts)
	}
	bytes := 0
	for _, named := range choice.Files() {
		if named.Flag != catalog.InitFlag || named.Path == "" {
			continue
		}
		file := files[named.Key]
		content, err := text.ReadAll(file, maxInitBytes)
		if err == nil {
			err = initial.Check([]byte(content))
		}
		if err != nil {
			return nil, fmt.Errorf("--init %w", file.Wrap(err))
		}
		bytes += len(content)
		if bytes > maxInitsBytes {
			return nil, fmt.Errorf("the files of --init are larger in all than the limit of %d MiB", maxInitsBytes>>20)
		}
		inits = append(inits, wire.Init{File: file.Name, Values: json.RawMessage(content)})
	}
	return inits, nil
}

// addInits checks starting values against a model's names, if the coordinator knows them, and stores them with it.
func addInits(model *kind.Model, inits []wire.Init) error {
	if len(inits) == 0 {
		return nil
	}
	passedOver := ""
	for _, init := range inits {
		if init.Values == nil || model.Parameters == nil {
			continue
		}
		given, err := initial.Resolve(init.Values, model.Parameters)
		if err != nil {
			return fmt.Errorf("--init %s: %w", init.File, err)
		}
		if len(given) > 0 && given[len(given)-1].Index >= len(model.Parameters)-model.DerivedValues {
			passedOver = stanname.Variable(model.Parameters[given[len(given)-1].Index])
		}
	}
	if passedOver != "" {
		model.Notef("--init has values for what the model derives from its parameters, such as %s. Those are not used.", passedOver)
	}
	if inits[0].Values != nil || inits[0].Radius == 0 {
		model.Notef("The chains, and the search for other modes, start where --init says. A mode far from there can go unseen.")
	}
	encoded, err := json.Marshal(inits)
	if err != nil {
		return err
	}
	model.Blobs = append(model.Blobs, kind.Blob{Name: wire.InitBlob, Content: kind.Bytes(encoded)})
	model.Needs = append(model.Needs, wire.GivenStarts)
	return nil
}
