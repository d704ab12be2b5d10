package regression

import (
	"strings"

	"github.com/alecthomas/kong"
)

// Priors are the values of a flag that may be repeated.
type Priors []string

// Decode implements [kong.MapperValue].
func (p *Priors) Decode(ctx *kong.DecodeContext) error {
	var value string
	if err := ctx.Scan.PopValueInto("a prior", &value); err != nil {
		return err
	}
	*p = append(*p, value)
	return nil
}

// String returns the priors as one value that means the same.
func (p Priors) String() string { return strings.Join(p, "; ") }
