package export

import (
	"fmt"
	"strings"
	"testing"
)

func TestEffectsAreGatheredByLevelAndCoefficient(t *testing.T) {
	names := strings.Fields("r_g[a,b,Intercept] r_g[[c],Intercept] r_g[a,b,x] r_g[[c],x] r_h[1,x] r_h[2,x] r_h[1,z] r_k[7,x]")
	var got []string
	for _, v := range effectVariables(names, 10) {
		got = append(got, fmt.Sprint(v.name, v.labels, v.columns))
	}
	const want = "r_g[[a,b [c]] [Intercept x]] [10 12 11 13]; r_h[1,x][] [14]; r_h[2,x][] [15]; r_h[1,z][] [16]; r_k[[7] [x]] [17]"
	if strings.Join(got, "; ") != want {
		t.Errorf("got %s", strings.Join(got, "; "))
	}
}
