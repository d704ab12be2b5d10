//go:build unix

package test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// clinics returns the flags of the README's model.
func clinics(more ...string) []string {
	data := filepath.Join(Root(), "examples/synthetic-clinics.csv")
	return append([]string{"--data", data, "--family", "linear", "--formula", "pain ~ arm * week + (week | patient) + (1 | clinic)"}, more...)
}

func TestLevelEffectsAreStoredAndListedOnRequest(t *testing.T) {
	l := newLab(t)
	const short = "fit --chains 2 --warmup 60 --draws 50"
	text := l.run("coordinator "+short, clinics()...)
	Says(t, text, "cor_patient__Intercept__week", "summary --effects lists them")
	if strings.Contains(text, "\nr_") {
		t.Errorf("effects are listed:\n%s", text)
	}
	Says(t, l.run("coordinator summary --effects"), "\nr_patient[P001,week]", "\nr_clinic[L,Intercept]")
	all := l.report("summary").Cells[0]
	if leading := all.Leading(); leading[len(leading)-1].Name != "sigma" || all.GroupEffects < 100 {
		t.Errorf("%d effects follow %s", all.GroupEffects, leading[len(leading)-1].Name)
	}

	some := l.report(short, clinics("--keep", "sd_*,r_clinic,r_patient[P001,week]", "--omit", "sd_patient*")...)
	Says(t, strings.Join(some.Notes, "\n"), "Only 14 of the", "The verdict says nothing of the others")
	for _, p := range some.Cells[0].Parameters {
		if !slices.ContainsFunc(all.Parameters, func(q shown.Parameter) bool { return q.Name == p.Name && q.Mean == p.Mean }) {
			t.Errorf("%s has other draws when stored alone", p.Name)
		}
	}
	if effects := some.Cells[0].GroupEffects; effects != 13 {
		t.Errorf("%d effects are kept", effects)
	}
}
