package sampler

import "testing"

func TestOneMoreStepIsTakenWhereTrimmingLetsItFit(t *testing.T) {
	for name, c := range map[string]struct {
		h           float64
		steps, want int
	}{
		"two fall short, and three overshoot untrimmed": {0.75, 2, 3},
		"two are enough":             {1, 2, 2},
		"three are enough":           {0.75, 3, 3},
		"a single step is left":      {0.75, 1, 1},
		"many steps are fine enough": {0.1, 10, 10},
	} {
		g := surrogate{smallest: 0.95, largest: 1.05, h: c.h, acceptance: usualAim}
		if got := g.stepsOnceTrimmed(Config{}, c.steps); got != c.want {
			t.Errorf("%s: %d steps, want %d", name, got, c.want)
		}
	}
}
