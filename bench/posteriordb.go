package main

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/pkg/convergence"
)

// A posterior is an entry of posteriordb.
type posterior struct {
	Name      string `json:"name"`
	Model     string `json:"model_name"`
	Data      string `json:"data_name"`
	Reference string `json:"reference_posterior_name"`
}

// inDatabase returns a path in the checkout of posteriordb.
func inDatabase(path string) string { return filepath.Join(*posteriordb, "posterior_database", path) }

// flags returns those that fit the posterior.
func (p posterior) flags() []string {
	check(os.WriteFile(scratch("data.json"), unzip(inDatabase("data/data/"+p.Data+".json.zip")), 0o666))
	return []string{"--stan", inDatabase("models/stan/" + p.Model + ".stan"), "--data", scratch("data.json")}
}

// unzip returns the content of an archive's first file.
func unzip(path string) []byte {
	archive := must(zip.OpenReader(path))
	defer archive.Close()
	file := must(archive.File[0].Open())
	defer file.Close()
	return must(io.ReadAll(file))
}

// mostErrors is the difference, in standard errors, up to which a fit agrees with its reference. By chance, one of
// the 1,500 or so comparisons goes beyond it in about one run in a hundred.
const mostErrors = 4.5

// reportPosteriordb fits each posterior that has a reference, with default settings. It fails if a fit is trusted and disagrees.
func reportPosteriordb() {
	header("Posterior", "Verdict", "Least ESS", "Largest difference, in standard errors", "CPU")
	var fitted, trusted int
	var wrong []string
	for _, path := range must(filepath.Glob(inDatabase("posteriors/*.json"))) {
		p := decode[posterior](must(os.ReadFile(path)))
		if p.Reference == "" {
			continue
		}
		t := fresh(coordinator("fit", p.flags()...))
		cell := &t.Cells[0]
		difference, where := p.largestDifference(cell)
		row(p.Name, cell.Verdict, fmt.Sprintf("%.0f", cell.MinESS), fmt.Sprintf("%.1f (%s)", difference, where), seconds(t.cpu))
		fitted++
		if cell.Trusted {
			trusted++
		}
		if agrees := difference <= mostErrors; cell.Trusted && !agrees {
			wrong = append(wrong, p.Name)
		}
	}
	fmt.Printf("\n%d of %d are trusted, and %d of those agree with their references.\n", trusted, fitted, trusted-len(wrong))
	if len(wrong) > 0 || fitted == 0 {
		log.Panicf("of %d fits, these are trusted and wrong: %q", fitted, wrong)
	}
}

// largestDifference compares the last fit with the reference, at three quantiles of each variable.
// Where the checkout lacks the reference's draws, it compares the means that posteriordb lists.
func (p posterior) largestDifference(cell *shown.Cell) (largest float64, where string) {
	note := func(errors float64, place string) {
		// A difference that is NaN must not pass for a small one.
		if math.IsNaN(errors) {
			errors = math.Inf(1)
		}
		if math.Abs(errors) >= largest {
			largest, where = math.Abs(errors), place
		}
	}
	path := inDatabase("reference_posteriors/draws/draws/" + p.Reference + ".json.zip")
	if _, err := os.Stat(path); err != nil {
		listed := decode[struct {
			Names []string  `json:"names"`
			Means []float64 `json:"mean_value"`
			MCSEs []float64 `json:"mcse_mean"`
		}](must(os.ReadFile(inDatabase("reference_posteriors/summary_statistics/mean_value/mean_value/" + p.Reference + ".json"))))
		for i, name := range listed.Names {
			ours := cell.Parameters[slices.IndexFunc(cell.Parameters, func(p shown.Parameter) bool { return p.Name == name })]
			note((float64(ours.Mean)-listed.Means[i])/math.Hypot(float64(ours.MCSEMean), listed.MCSEs[i]), "the mean of "+name)
		}
		return largest, where
	}
	ours := exportedDraws()
	chains := decode[[]map[string][]float64](unzip(path))
	for name := range chains[0] {
		var reference [][]float64
		for _, chain := range chains {
			reference = append(reference, chain[name])
		}
		for _, probability := range []float64{0.05, 0.5, 0.95} {
			note(quantileDifference(ours[name], reference, probability), fmt.Sprintf("%g%% of %s", 100*probability, name))
		}
	}
	return largest, where
}

// quantileDifference returns z = (F(q) − p) / √(p(1 − p)(1/n₁ + 1/n₂)), where q is the reference's quantile at p, F is the share
// of our draws up to it, and n₁ and n₂ are the two samples' ESS of the indicator x ≤ q. It needs no moment to exist.
func quantileDifference(ours, reference [][]float64, p float64) float64 {
	sorted := slices.Sorted(slices.Values(slices.Concat(reference...)))
	q := stat.Quantile(p, stat.Empirical, sorted, nil)
	below := func(x float64) float64 {
		if x <= q {
			return 1
		}
		return 0
	}
	share := stat.CDF(q, stat.Empirical, slices.Sorted(slices.Values(slices.Concat(ours...))), nil)
	var w convergence.Workspace
	return (share - p) / math.Sqrt(p*(1-p)*(1/w.ESS(ours, below)+1/w.ESS(reference, below)))
}

// exportedDraws returns the draws of the last fit, by name and then by chain.
func exportedDraws() map[string][][]float64 {
	records := must(csv.NewReader(bytes.NewReader(output(coordinator("export --format csv")))).ReadAll())
	names := records[0]
	chainColumn := slices.Index(names, ".chain")
	draws := map[string][][]float64{}
	for _, record := range records[1:] {
		chain := must(strconv.Atoi(record[chainColumn])) - 1
		for j, name := range names {
			if chain == len(draws[name]) {
				draws[name] = append(draws[name], nil)
			}
			value := must(strconv.ParseFloat(strings.Replace(record[j], "NA", "NaN", 1), 64))
			draws[name][chain] = append(draws[name][chain], value)
		}
	}
	return draws
}
