package wire_test

import (
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/schema/wire"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestASelectionMatchesNamesArraysAndStars(t *testing.T) {
	names := strings.Fields("mu mu2 b[1] b[2] z.real t:1 a a:b log(x) r_g[1,x] r_h[1,x]")
	for flags, want := range map[[2]string]string{
		{"mu", ""}:            "mu",
		{"b z t", ""}:         "b[1] b[2] z.real t:1",
		{"log(x) b[2] a", ""}: "b[2] a log(x)",
		{"r_* mu*", "r_h"}:    "mu mu2 r_g[1,x]",
		{"", "*[* *:* m*"}:    "z.real a log(x)",
	} {
		columns := Must(wire.Selection{Keep: strings.Fields(flags[0]), Omit: strings.Fields(flags[1])}.Columns(names))(t)
		if got := strings.Join(wire.Pick(names, columns), " "); got != want {
			t.Errorf("%q gives %s", flags, got)
		}
	}
	_, err := wire.Selection{Omit: []string{"r_gg"}}.Columns(names)
	Fails(t, err, `--omit: unknown parameter "r_gg"`, `"r_g"`)
	_, err = wire.Selection{Keep: []string{"b"}, Omit: []string{"b*"}}.Columns(names)
	Fails(t, err, "leaves no parameter")
}
