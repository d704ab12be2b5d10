//go:build unix && integration

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// dataFromR writes one of an R package's data sets, and returns its path.
func (l *lab) dataFromR(rPackage, name string) string {
	l.needs("R with "+rPackage, "Rscript -e", fmt.Sprintf("find.package(%q)", rPackage))
	l.run("Rscript -e", fmt.Sprintf("write.csv(get(data(%s, package = %q)), '%[1]s.csv', row.names = FALSE)", name, rPackage))
	return l.path(name + ".csv")
}

func TestMultilevelModelsMatchLongRunsOfBrms(t *testing.T) {
	content := Must(os.ReadFile(filepath.Join(Root(), "test/testdata/multilevel.json")))(t)
	for _, c := range parse[[]struct {
		Package, Data, Family, Formula, Prior string
		Mean, SD                              map[string]float64
	}](t, string(content)) {
		t.Run(c.Data, func(t *testing.T) {
			l := newLab(t)
			flags := []string{"--data", l.dataFromR(c.Package, c.Data), "--formula", c.Formula, "--family", c.Family}
			if usual := l.report("fit", flags...).Cells[0]; !usual.Trusted || len(usual.Problems) > 0 {
				t.Errorf("at default settings: %q", usual.Problems)
			}
			got := l.report("fit --draws 5000", append(flags, "--prior", c.Prior)...).Cells[0]
			if len(got.Parameters) != len(c.Mean) {
				t.Fatalf("%d parameters, and brms has %d", len(got.Parameters), len(c.Mean))
			}
			const tolerance = 0.1 // in posterior sds
			worst := 0.0
			for _, p := range got.Parameters {
				name := p.Name
				if _, same := c.Mean[name]; !same { // brms spells the coefficients in its own way
					name = "b_" + strings.NewReplacer("(", "", ")", "", "^", "E", "+", "P").Replace(name)
				}
				Near(t, "the mean of "+p.Name, p.Mean, c.Mean[name], tolerance*c.SD[name])
				Near(t, "the sd of "+p.Name, p.SD, c.SD[name], tolerance*c.SD[name])
				for _, gap := range []float64{float64(p.Mean) - c.Mean[name], float64(p.SD) - c.SD[name]} {
					worst = max(worst, gap/c.SD[name], -gap/c.SD[name])
				}
			}
			t.Logf("the worst gap is %.3f sd", worst)
		})
	}
}

func TestAMultilevelFitOnWorkersOfWhichOneIsKilledExportsTheSameBytes(t *testing.T) {
	l := newLab(t)
	b := l.newBroker("broker", tokenAuth)
	const fit = "coordinator fit --thin 20 --warmup 100 --draws 1000"
	l.run(fit+" --store local.db", clinics()...)
	doomed := l.start("worker --slots 1" + b.flags())
	l.start("worker --slots 1" + b.flags())
	remote := l.start(fit+" --workers 0"+b.flags(), clinics()...)
	l.awaitStatus("draws, and two busy workers", "", func(r *shown.Run) bool {
		return r.Cells[0].Draws > 0 && len(r.Workers) == 2 && r.Workers[0].Busy+r.Workers[1].Busy == 2 || r.Finished()
	})
	doomed.signal(syscall.SIGKILL)
	if l.status("").Finished() {
		t.Error("the run was over before the kill")
	}
	remote.exits(0)
	l.same(l.draws(""), l.draws("--store local.db"))

	l.needs("xarray and zarr", debianPython+" -c", "import xarray, zarr")
	l.run("coordinator export --format zarr -o draws.zarr")
	const read = "import xarray; r = xarray.open_zarr('draws.zarr', group='posterior').r_patient; " +
		"print(r.shape[:2], float(r.sel(r_patient_dim_0='P002', r_patient_dim_1='week').mean()))"
	for _, p := range l.report("summary").Cells[0].Parameters {
		if p.Name == "r_patient[P002,week]" {
			Says(t, l.run(debianPython+" -c", read), "(4, 1000) "+fmt.Sprint(float64(p.Mean))[:10])
			return
		}
	}
	t.Error("the effect is not in the summary")
}
