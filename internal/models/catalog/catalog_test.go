package catalog_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/stan"
	"github.com/maltgrid/maltgrid/internal/models/target"
	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestExactlyOneKindMustBeChosen(t *testing.T) {
	one := catalog.Choice{Data: "d.csv", Regression: regression.Kind{Family: "linear"}}
	if got := Must(one.Chosen())(t); !reflect.DeepEqual(got, one.Regression) {
		t.Errorf("chose %+v", got)
	}
	two := catalog.Choice{Target: target.Kind{Dim: new(3)}, Regression: one.Regression}
	_, err := two.Chosen()
	Fails(t, err, "--dim and --family do not go together")
	_, err = (&catalog.Choice{Data: "d.csv"}).Chosen()
	Fails(t, err, "no model", "--target NAME", "--stan MODEL.stan", "--formula")
}

func TestFlagsGiveTheirValuesAsTyped(t *testing.T) {
	choice := catalog.Choice{Target: target.Kind{Target: "mine", Dim: new(3)}}
	for _, file := range choice.Files() {
		file.SetPath(file.Flag + ".file")
	}
	var got []string
	for _, flag := range choice.Flags() {
		for _, value := range flag.Values() {
			got = append(got, flag.Name+"="+value)
		}
	}
	if want := []string{"target=mine", "dim=3", "stan=stan.file", "python=python.file", "data=data.file", "init=init.file"}; !slices.Equal(got, want) {
		t.Errorf("the flags are %q", got)
	}
}

func TestOnlyAFlagThatChoosesAKindHasRivals(t *testing.T) {
	rivals := catalog.Rivals("formula")
	if !slices.Contains(rivals, "dim") || !slices.Contains(rivals, "stan") || slices.Contains(rivals, "data") || slices.Contains(rivals, "family") {
		t.Errorf("the rivals of --formula are %q", rivals)
	}
	if rivals := catalog.Rivals("family"); rivals != nil {
		t.Errorf("the rivals of --family are %q", rivals)
	}
}

func TestNativeCodeIsOpenedOnlyFromItsOwnQueueAndWhereAllowed(t *testing.T) {
	native := wire.Model{Kind: "stan", Runtime: wire.Runtime("stan-" + stan.Platform)}
	Must(catalog.Permitted(native, true))(t)
	_, err := catalog.Permitted(native, false)
	Fails(t, err, "does not fit its queue")
	_, err = catalog.Permitted(wire.Model{Kind: "stan", Runtime: wire.Builtin}, true)
	Fails(t, err, "does not fit its queue")
}
