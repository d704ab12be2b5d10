package verdict

import (
	"fmt"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestValuesThatAreSetApartAreNotedByVariable(t *testing.T) {
	parameters := []stored.Parameter{{Name: "mu"}, {Name: "z[1]", Unjudged: "discrete"}, {Name: "z[4]", Unjudged: "discrete"}, {Name: "k[2]", Unjudged: "discrete"}}
	for i := range 10 {
		parameters = append(parameters, stored.Parameter{Name: fmt.Sprint("c", i), Unjudged: "constant"})
	}
	Says(t, strings.Join(unjudgedNotes(parameters), "\n"), "verdict: 2 elements of z, k[2].", "c7, and 2 more.")
}

func TestValuesThatAreSetApartCannotMakeARunConverged(t *testing.T) {
	findings := Findings(&stored.Summary{Draws: 1000, Parameters: []stored.Parameter{{Name: "z", Unjudged: stored.Discrete}}})
	Says(t, fmt.Sprint(findings), "nothing to judge")
}
