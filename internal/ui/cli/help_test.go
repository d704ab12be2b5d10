package cli

import (
	"regexp"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/support/commandline"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// helpOf returns the help of a command, or of the program if there is none.
func helpOf(command ...string) string {
	var printed strings.Builder
	parser := newParser(new(commands), func(int) {})
	parser.Stdout = &printed
	_, _ = parser.Parse(append(command, "--help")) // Parsing goes on after the help, and may find an argument missing.
	return printed.String()
}

// saysInOrder requires each phrase to follow the one before.
func saysInOrder(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for i, phrase := range phrases {
		_, after, found := strings.Cut(rest, phrase)
		if !found {
			t.Fatalf("%q does not follow %q in:\n%s", phrase, phrases[:i], text)
		}
		rest = after
	}
}

func TestTheHelpLeadsWithAMultilevelFit(t *testing.T) {
	saysInOrder(t, helpOf(), "Example:", "coordinator fit --data", "(1 | clinic)",
		"Commands:\n  fit ", "  summary ", "Managing runs:", "  resume ", "Studying samplers:", "  sweep ", "Running a fleet:", "  serve ",
		"For every command:", "--help", "--store")
}

func TestTheHelpOfFitPutsTuningAndTheFleetAfterTheModel(t *testing.T) {
	saysInOrder(t, helpOf("fit"), "Example:", "(1 | clinic)",
		"Data and regression:\n  --data=", "\n  --formula=", "\n  --family=",
		"Length of the run", "\n  --draws=", "Other models", "\n  --stan=",
		"Tuning the sampler:", "\n  --gamma=", "\n  --groups=", "Fleet:", "\n  --listen=", "\n  --tls-key=", "For every command:", "--store=")
}

func TestTheHelpOfSweepLeadsWithTuning(t *testing.T) {
	saysInOrder(t, helpOf("sweep"), "Tuning the sampler:", "\n  --gamma=", "\n  --race ", "Data and regression:", "Fleet:", "For every command:")
}

func TestEveryFlagIsListedOnceUnderAKnownHeading(t *testing.T) {
	model := newParser(new(commands), func(int) {}).Model
	for _, command := range model.Children {
		help := helpOf(command.Name)
		for _, level := range command.AllFlags(true) {
			for _, flag := range level {
				listed := regexp.MustCompile(`(?m)^ {2,6}(-\w, )?--` + flag.Name + `[= ]`)
				if times := len(listed.FindAllString(help, -1)); times != 1 {
					t.Errorf("the help of %s lists --%s %d times", command.Name, flag.Name, times)
				}
				if flag.Group != nil && headingIndex(flag.Group.Key) < 0 {
					t.Errorf("--%s has the group %q, which flagHeadings lacks", flag.Name, flag.Group.Key)
				}
			}
		}
	}
}

func TestAColumnGivenToGroupsIsSentToTheFormula(t *testing.T) {
	parse := func(groups string) (*commands, error) {
		c := new(commands)
		_, err := newParser(c, func(int) {}).Parse([]string{"fit", "--groups", groups})
		return c, commandline.Explain(err)
	}
	for given, term := range map[string]string{"clinic": "(1 | clinic)", "school.id": "(1 | school.id)", "(1|site)": "(1 | clinic)"} {
		_, err := parse(given)
		Fails(t, err, "Group-level terms go in the formula", term, "--groups K splits many short chains into K groups", "nested R-hat")
	}
	if groups := *Must(parse("8.0"))(t).Fit.Groups; groups != 8 {
		t.Errorf("--groups 8.0 is read as %d", groups)
	}
}
