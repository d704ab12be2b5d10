package regression

import (
	"strings"

	"github.com/alecthomas/kong"
)

// Tokens are the comma-separated items of a flag, of which any may be empty. Repeating the flag adds to them.
type Tokens []string

// Decode implements [kong.MapperValue].
func (t *Tokens) Decode(ctx *kong.DecodeContext) error {
	var list string
	if err := ctx.Scan.PopValueInto("tokens", &list); err != nil {
		return err
	}
	for token := range strings.SplitSeq(list, ",") {
		*t = append(*t, strings.TrimSpace(token))
	}
	return nil
}

// String returns the tokens as they are typed.
func (t Tokens) String() string { return strings.Join(t, ",") }
