package wire

import (
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestMessagesThatDifferOnlyInNumbersAreOneKind(t *testing.T) {
	want := ExceptionKind("x2[3] is 0, but must be positive")
	for message, same := range map[string]bool{
		"x2[14] is -1.5e-308, but must be positive": true,
		"x2[1] is -inf, but must be positive":       true,
		"x2[1] is nan, but must be positive":        true,
		"x3[3] is 0, but must be positive":          false,
		"x2[3] is 0, but must be finite":            false,
	} {
		if got := ExceptionKind(message); (got == want) != same {
			t.Errorf("%q is of the kind %q", message, got)
		}
	}
}

func TestMergeExceptions(t *testing.T) {
	long := strings.Repeat(" é", exceptionLength)
	for name, c := range map[string]struct{ earlier, later, want []Exception }{
		"adds up by kind and phase": {
			earlier: []Exception{{"index 4", 2, InWarmup}, {"index 5", 1, InSampling}},
			later:   []Exception{{"index 6", 3, InSampling}, {"scale 0", 1, InSampling}},
			want:    []Exception{{"index 4", 2, InWarmup}, {"index 5", 4, InSampling}, {"scale 0", 1, InSampling}},
		},
		"keeps the first kinds of each phase": {
			earlier: []Exception{{"a", 1, InWarmup}, {"b", 1, InWarmup}, {"c", 1, InWarmup}, {"d", 1, InWarmup}},
			later:   []Exception{{"e", 1, InWarmup}, {"d", 1, InWarmup}, {"e", 1, InSampling}},
			want:    []Exception{{"a", 1, InWarmup}, {"b", 1, InWarmup}, {"c", 1, InWarmup}, {"d", 2, InWarmup}, {"e", 1, InSampling}},
		},
		"makes one printable line": {
			later: []Exception{{" a\n\tb\x1b[2J\n", 1, InSampling}},
			want:  []Exception{{"a b [2J", 1, InSampling}},
		},
		"cuts long messages, which stay one kind": {
			later: []Exception{{"1" + long, 1, InSampling}, {"1000" + long, 1, InSampling}},
			want:  []Exception{{"1" + strings.Repeat(" é", exceptionLength/2-1), 2, InSampling}},
		},
		"drops nonsense": {later: []Exception{{"a", 0, InSampling}, {"a", -1, InSampling}, {"a", 1, "other"}}},
		"does not overflow": {
			later: []Exception{{"a", math.MaxInt, InSampling}, {"a", 1, InSampling}},
			want:  []Exception{{"a", math.MaxInt, InSampling}},
		},
	} {
		before := slices.Clone(c.earlier)
		if got := MergeExceptions(c.earlier, c.later); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
		if !slices.Equal(c.earlier, before) {
			t.Errorf("%s: it changed its argument", name)
		}
	}
}

func TestADecodedReportHasFewAndShortExceptions(t *testing.T) {
	var sent Report
	for letter := 'a'; letter <= 'z'; letter++ {
		message := strings.Repeat(string(letter), 2*exceptionLength)
		sent.Exceptions = append(sent.Exceptions, Exception{Message: message, Count: 7, Phase: InSampling})
	}
	got := Must(DecodeReport(Must(sent.Encode())(t)))(t).Exceptions
	first := Exception{Message: strings.Repeat("a", exceptionLength), Count: 7, Phase: InSampling}
	if len(got) != kindsPerPhase || got[0] != first {
		t.Errorf("the exceptions are %v", got)
	}
}
