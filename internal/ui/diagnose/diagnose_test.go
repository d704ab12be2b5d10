package diagnose_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
	"github.com/maltgrid/maltgrid/internal/ui/diagnose"
)

// synthetic returns a file of made-up draws.
func synthetic(t *testing.T, name string) string {
	return string(Must(os.ReadFile(filepath.Join("testdata", name)))(t))
}

func report(t *testing.T, set diagnose.Set, files ...string) (*diagnose.Report, error) {
	for i, content := range files {
		if err := set.Add(fmt.Sprint("file ", i+1), strings.NewReader(content)); err != nil {
			return nil, err
		}
	}
	return set.Report(t.Context())
}

// outline gives the verdict, the parameters and the number of divergences.
func outline(t *testing.T, files ...string) string {
	t.Helper()
	r := Must(report(t, diagnose.Set{}, files...))(t)
	var names []string
	for _, p := range r.Parameters {
		names = append(names, p.Name)
	}
	return fmt.Sprint(r.Verdict, " ", names, " ", r.Divergences)
}

// draws returns rows in which C is the chain, I the iteration, and each R a normal draw.
func draws(chains, length int, row string) (rows string) {
	random := rand.New(rand.NewPCG(1, 1))
	var b strings.Builder
	for n := range chains * length {
		line := strings.NewReplacer("C", fmt.Sprint(n/length), "I", fmt.Sprint(n%length)).Replace(row)
		for strings.Contains(line, "R") {
			line = strings.Replace(line, "R", fmt.Sprint(random.NormFloat64()), 1)
		}
		b.WriteString(line + "\n")
	}
	return b.String()
}

func TestChainsThatDisagreeDoNotPassAsOne(t *testing.T) {
	r := Must(report(t, diagnose.Set{}, synthetic(t, "d-cmdstanpy-spread.csv")))(t)
	Says(t, r.Verdict, "Not to be trusted: 4 chains × 250 draws")
	Near(t, "R-hat", r.Parameters[1].Rhat, 1.047, 0.0005)
}

func TestEachToolsColumnsAreKnown(t *testing.T) {
	const converged = "Converged: 2 chains × 1000 draws. "
	for _, c := range []struct{ header, row, want string }{
		{header: ".CHAIN,.Iteration,mu", row: "C,I,R", want: converged + "[mu] 0"},
		{header: "Chain__,iter__,lp__,mu", row: "C,I,R,R", want: converged + "[lp__ mu] 0"},
		{header: "mu,lp__,Chain,Iteration", row: "R,R,C,I", want: converged + "[mu lp__] 0"},
		{header: ",chain,draw,mu,energy", row: "I,C,I,R,R", want: converged + "[mu energy] 0"},
		{header: "iteration,chain,mu,lp,step_size,numerical_error", row: "I,C,R,R,0.C,0", want: converged + "[mu lp] 0"},
		{header: ".chain,chain,draw,step_size", row: "C,R,R,R", want: converged + "[chain draw step_size] 0"},
		{
			header: `chain,draw,"('posterior', 'mu')","('sample_stats', 'diverging')","('sample_stats', 'lp')"`,
			row:    "C,I,R,True,R", want: "Not to be trusted: 2 chains × 1000 draws. [('posterior', 'mu')] 2000",
		},
	} {
		Says(t, outline(t, c.header+"\n"+draws(2, 1000, c.row)), c.want)
	}
	Says(t, outline(t, synthetic(t, "d-turing.csv")), "Converged: 4 chains × 400 draws. [mu]")
}

func TestGeneratedQuantitiesAreOneChainToAFile(t *testing.T) {
	other := "# method = generate_quantities\ny_rep.1,y_rep.2\n" + draws(1, 20, "R,R")
	Says(t, outline(t, synthetic(t, "s-gq.csv"), other), "2 chains × 20 draws. [y_rep[1] y_rep[2]]")
}

func TestOneChainIsConvergedOnlyByHalves(t *testing.T) {
	Says(t, outline(t, "lp__,chain\n"+draws(1, 2000, "R,R")), "Converged: 1 chain", "only its halves", "[lp__ chain]")
}

func TestDrawsThatWouldPassWronglyAreRefused(t *testing.T) {
	chain := draws(1, 100, "R,R")
	for says, files := range map[string][]string{
		"the chains are copies: file 2 has the same draws as file 1": {synthetic(t, "s-same1.csv"), synthetic(t, "s-same2.csv")},
		"copies: chain 1 of file 1":                                  {"chain,mu\n" + draws(1, 50, "0,R") + draws(1, 50, "1,R")},
		"weighted by the column .log_weight":                         {synthetic(t, "d-weights.csv")},
		"not MCMC draws: Stan's method pathfinder":                   {synthetic(t, "s-pathfinder.csv")},
		"not MCMC draws: Stan's method optimize":                     {synthetic(t, "s-optimize.csv")},
		"not MCMC draws: the column log_g__":                         {"lp__,log_g__\n" + chain},
		"several chains with nothing to tell them apart":             {"# num_samples = 50\nlp__,mu\n" + chain},
		"has the same chain and draw as row 1":                       {"chain,draw,mu\n" + draws(2, 50, "1,I,R")},
	} {
		_, err := report(t, diagnose.Set{}, files...)
		Fails(t, err, says)
	}
}

func TestTheAdviceOnThousandsSeparatorsWorks(t *testing.T) {
	content := synthetic(t, "d-thousands.csv")
	_, err := report(t, diagnose.Set{}, content)
	Fails(t, err, "--decimal point")
	Near(t, "the mean of total", Must(report(t, diagnose.Set{Decimal: '.'}, content))(t).Parameters[2].Mean, 2492, 0.5)
}
