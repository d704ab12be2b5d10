package glm

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/regression/family"
	"github.com/maltgrid/maltgrid/internal/schema/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// simulated returns a problem whose response is drawn from the family itself.
func simulated(t *testing.T, f *family.Family, choice Prior) *Problem {
	random := rand.New(rand.NewPCG(4, 4))
	own := []float64{2, 5}[:len(f.Parameters)] // values for the family's own parameters, such as sigma
	var csv strings.Builder
	csv.WriteString("y,x,o\n")
	for range 500 {
		x := random.NormFloat64()
		offset := random.Float64()
		fmt.Fprintf(&csv, "%v,%v,%v\n", f.Draw(0.3-0.5*x+offset, own, random), x, offset)
	}
	data := Must(table.Read(strings.NewReader(csv.String()), table.Options{All: true}))(t)
	p, _, err := New(Must(Must(formula.Parse("y ~ x + offset(o)"))(t).Design(data))(t), f, choice)
	Check(t, err)
	return p
}

// targetOf takes a problem through its packed form. Its family need not be registered.
func targetOf(t *testing.T, p *Problem) sampler.Target {
	var packed bytes.Buffer
	Must(p.WriteTo(&packed))(t)
	if p.family.FastPath != family.RowByRow {
		return Must(Unpack(packed.Bytes()))(t)()
	}
	encoded, values, err := codec.SplitColumns(packed.Bytes())
	Check(t, err)
	h := header{Problem: &Problem{family: p.family, names: make([]string, len(p.names)), factor: make(triangle, len(p.names))}}
	Check(t, codec.Decode(encoded, h.code))
	return h.rowByRowTargets(packedColumns{values: values, rows: h.rows, hasOffset: h.hasOffset})()
}

func TestEveryFastPathEqualsItsFamilyRowByRow(t *testing.T) {
	for _, f := range family.All() {
		for _, choice := range []Prior{{}, {flat: true}, {df: 3, location: 1, scale: 0.2}} {
			plain := *f
			plain.FastPath = family.RowByRow
			fast, slow := simulated(t, f, choice), simulated(t, &plain, choice)
			fastTarget, slowTarget := targetOf(t, fast), targetOf(t, slow)

			x := make([]float64, fast.Dim())
			slow.Start(x, rand.New(rand.NewPCG(1, 1)))
			rise := func(target sampler.Target) float64 {
				return Must(target.Potential(x))(t) - Must(target.Potential(fast.mode))(t)
			}
			Near(t, f.Name+": the rise of Φ", rise(slowTarget), rise(fastTarget), 1e-9)
			Check(t, sampler.CheckGradient(slowTarget, x))

			// The two searches stop within a fraction of a posterior sd of each other, and measure the same spreads.
			for j, name := range fast.Names() {
				want, got := startingSD(fast, j), startingSD(slow, j)
				Near(t, f.Name+": the mode of "+name, slow.mode[j], fast.mode[j], 0.2*want)
				Near(t, f.Name+": the spread of "+name, got, want, 0.05*want)
			}
		}
	}
}

// startingSD returns the posterior sd of parameter j, as the search for the mode estimated it.
func startingSD(p *Problem, j int) float64 {
	if j < len(p.names) {
		return math.Sqrt(p.factor.variance(j))
	}
	return 1 / p.ownFactor[j-len(p.names)]
}
