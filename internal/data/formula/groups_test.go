package formula_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// The fourth row lacks its school.
const pupils = "y,x,f,school,class,day,my id\n1,0.5,u,10,b,2024-01-01,TRUE\n2,1,v,9,a,2024-01-02,FALSE\n" +
	"3,2,w,10,a,2024-01-03,TRUE\n4,3,u,,c,2024-01-03,TRUE\n5,4,v,9,a,2024-01-01,FALSE\n"

func describe(groups []*formula.Group) (text string) {
	for _, g := range groups {
		text += fmt.Sprintln(g.Name, g.Levels, g.Level, g.Names, g.Blocks)
	}
	return strings.TrimSpace(text)
}

func TestGroupLevelTermsAreReadAsInLme4(t *testing.T) {
	const bySchool = "school [[9] [10]] [1 0 1 0] "
	for source, want := range map[string]string{
		"(1 | school)":                    bySchool + "[(Intercept)] [1]",
		"(x | school)":                    bySchool + "[(Intercept) x] [2]",
		"(0 + x | school)":                bySchool + "[x] [1]",
		"(x - 1 | school)":                bySchool + "[x] [1]",
		"(x || school)":                   bySchool + "[(Intercept) x] [1 1]",
		"(f | school)":                    bySchool + "[(Intercept) fv fw] [3]",
		"(1 | school) + (0 + f | school)": bySchool + "[(Intercept) fu fv fw] [1 3]",
		"(1 | class:school)":              "class:school [[a 9] [a 10] [b 10]] [2 0 1 0] [(Intercept)] [1]",
		"(1 | school/class)":              bySchool + "[(Intercept)] [1]\nschool:class [[9 a] [10 a] [10 b]] [2 0 1 0] [(Intercept)] [1]",
		"(1 | x)":                         "x [[0.5] [1] [2] [3] [4]] [0 1 2 3 4] [(Intercept)] [1]",
		"(1 | day)":                       "day [[2024-01-01] [2024-01-02] [2024-01-03]] [0 1 2 2 0] [(Intercept)] [1]",
		"(1 | `my id`)":                   "my id [[FALSE] [TRUE]] [1 0 1 1 0] [(Intercept)] [1]",
	} {
		d := Must(design("y ~ x + "+source, pupils))(t)
		if got := describe(d.Groups); got != want || fmt.Sprint(d.Names) != "[(Intercept) x]" {
			t.Errorf("%s gives %q and\n%s", source, d.Names, got)
		}
	}
}

func TestAPredictorOnBothSidesOfABarLosesItsIncompleteRowsOnce(t *testing.T) {
	d := Must(design("y ~ x + (x + log(x) | school)", pupils))(t)
	Says(t, fmt.Sprint(d.Columns[1], d.Groups[0].Columns[:2]), "[0.5 1 2 4] [[1 1 1 1] [0.5 1 2 4]]")
}

func TestMisplacedBarsAreExplained(t *testing.T) {
	for source, says := range map[string]string{
		"y ~ x | school":                          "needs brackets of its own",
		"y ~ x:(1 | school)":                      "can only be added",
		"y ~ x - (1 | school)":                    "can only be added",
		"y ~ (0 | school)":                        "nothing varies",
		"y ~ (. | school)":                        "name the predictors that vary",
		"y ~ (x + (1 | class) | school)":          "name the predictors that vary",
		"y ~ (x | p | school)":                    "has two bars",
		"y ~ (1 | 2)":                             "2 is not a term",
		"y ~ (1 | .)":                             "name the column that groups",
		"y ~ (y | school)":                        "also among the predictors",
		"y ~ 0 + (1 | school)":                    "take out the 0 or -1",
		"y ~ (1 | schol)":                         `did you mean "school"`,
		"y ~ (1 | school) + (x | school)":         "(Intercept) varies by school in two terms",
		"y ~ (1 | school/f) + (1 | f:school)":     "varies by school:f in two terms",
		"y ~ (poly(x, 20, raw = TRUE) | school)":  "21 coefficients vary by school, more than the limit of 20",
		"y ~ x" + strings.Repeat(" + (1|f)", 999): "limit of 50 group-level terms",
	} {
		_, err := design(source, pupils)
		Fails(t, err, says)
	}
}

func TestOtherRowsKeepTheLearnedLevelsFirst(t *testing.T) {
	const source = "y ~ (1 | school:class)"
	learned := Must(design(source, pupils))(t).Learned
	others := Must(table.Read(strings.NewReader("y,school,class\n0,10,b\n0,1,a\n0,9,a\n"), table.Options{All: true}))(t)
	d := Must(Must(formula.Parse(source))(t).Apply(others, learned))(t)
	Says(t, describe(d.Groups), "[[9 a] [10 a] [10 b] [1 a]] [2 3 0]")
}

func TestAGroupingMayHaveMoreLevelsThanAFactor(t *testing.T) {
	const rows = 2 * table.MaxLevels
	var csv strings.Builder
	csv.WriteString("y,text,number\n")
	for i := range rows {
		fmt.Fprintf(&csv, "1,id%d,%[1]d\n", i)
	}
	for _, group := range Must(design("y ~ (1 | text) + (1 | number)", csv.String()))(t).Groups {
		Near(t, "the levels of "+group.Name, float64(len(group.Levels)), rows, 0)
	}
}
