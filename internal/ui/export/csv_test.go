package export

import (
	"bytes"
	"math"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/nullable"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

func TestCSVHasTheDrawsThatSurvivingChainsShare(t *testing.T) {
	s := sample{
		parameters: []string{"a", "b[1]"},
		statistics: []string{"tree_depth"},
		blocks:     [][]int{{2, 1}, {1}, {1, 4}},
		failed:     []int{1},
	}
	sameText(t, s.export(t, CSV), `.chain,.iteration,.draw,a,b[1]
1,1,1,1011,1012
1,2,2,1021,1022
1,3,3,1031,1032
2,1,4,3011,3012
2,2,5,3021,3022
2,3,6,3031,3032
`)
}

func TestCSVEscapesAwkwardNames(t *testing.T) {
	s := sample{parameters: []string{"=1+1", "-x", ".draw", "m[1,2]", `say "γ"`}, blocks: [][]int{{1}}}
	sameText(t, s.export(t, CSV), `.chain,.iteration,.draw,'=1+1,'-x,'.draw,"m[1,2]","say ""γ"""
1,1,1,1011,1012,1013,1014,1015
`)
}

func TestNumbersAreShortAndExact(t *testing.T) {
	for want, v := range map[string]float64{
		"0.1":                0.1,
		"1.0000000000000002": math.Nextafter(1, 2),
		"5e-324":             math.SmallestNonzeroFloat64,
		"-0":                 math.Copysign(0, -1),
		"Inf":                math.Inf(1),
		"-Inf":               math.Inf(-1),
		"NaN":                math.NaN(),
	} {
		sameText(t, appendNumber(nil, v), want)
	}
}

func TestTheTableOfCells(t *testing.T) {
	cell := shown.Cell{
		Cell: 0, Rank: 1, Converged: true, Verdict: "few, small",
		Sampler: sampler.MALT, Gamma: 1.5, Steps: 8, StepSize: 0.2, Metric: sampler.Dense,
		Chains: 4, Draws: 100, Thin: 2, Acceptance: 0.75, Divergences: 3, Gradients: 6400, WarmupGradients: 900, CPUSeconds: 0.5,
		MaxRhat: nullable.Undefined(), MinESS: 410, ESSPerGradient: 0.01, ESSMeanPerGradient: 0.02, ESSVarPerGradient: 0.03,
	}
	var out bytes.Buffer
	Check(t, Write(&out, Options{Format: Cells}, nil, &shown.Run{Cells: []shown.Cell{cell}}, 0))
	const header = "cell,rank,converged,trusted,verdict,sampler,gamma,steps,step_size,metric,chains,draws,thin,acceptance," +
		"divergences,gradients,warmup_gradients,cpu_seconds,max_rhat,min_ess," +
		"ess_per_gradient,ess_mean_per_gradient,ess_var_per_gradient\n"
	const row = `0,1,true,false,"few, small",malt,1.5,8,0.2,dense,4,100,2,0.75,3,6400,900,0.5,NA,410,0.01,0.02,0.03` + "\n"
	sameText(t, out.Bytes(), header+row)
}
