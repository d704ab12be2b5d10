package plan

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/support/commandline"
)

// ChainGroups is the value of --groups: the number of groups of chains that nested R-hat compares.
type ChainGroups int

// columnName matches a name that can stand in a formula as it is.
var columnName = regexp.MustCompile(`^\pL[\pL\d._]{0,39}$`)

// Decode implements [kong.MapperValue]. People take the flag for a multilevel model's grouping, so its error says where that goes.
func (g *ChainGroups) Decode(ctx *kong.DecodeContext) error {
	token, err := ctx.Scan.PopValue("a whole number")
	if err != nil {
		return err
	}
	text := fmt.Sprint(token.Value)
	n, err := commandline.ParseWhole(text)
	if err != nil {
		column := strings.TrimSpace(text)
		if !columnName.MatchString(column) {
			column = "clinic"
		}
		return fmt.Errorf("%.40q is not a whole number. Group-level terms go in the formula, as in --formula 'y ~ x + (1 | %s)'. "+
			"--groups K splits many short chains into K groups, to judge them by nested R-hat", text, column)
	}
	groups, err := commandline.ToInt(n, text)
	*g = ChainGroups(groups)
	return err
}
