package fitted

import (
	"github.com/maltgrid/maltgrid/internal/models/regression"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/models/regression/multilevel"
)

// Tokens are the texts that stand for a missing value in a data file, as the flag --na gives them.
type Tokens = regression.Tokens

// SplitEffect takes apart the name of a group-level effect: r_patient[P001,week] has the base r_patient, the level P001
// and the coefficient week.
func SplitEffect(name string) (base, level, coefficient string) { return multilevel.SplitEffect(name) }

// A Family is the distribution of a model's response.
type Family = family.Family

// A Scoring gives the numbers that a model's responses count as.
type Scoring = family.Scoring
