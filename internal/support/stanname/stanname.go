// Package stanname converts the names of Stan's variables. The Stan kind of model needs that, and so does reading Stan's CSV files.
package stanname

import (
	"regexp"
	"strings"
)

// indices matches a run of indices, such as .2.3.
var indices = regexp.MustCompile(`(\.\d+)+`)

// FromDotted turns a name as Stan's CSV files and BridgeStan spell it, b.2.3, into Stan's own, b[2,3].
func FromDotted(dotted string) string {
	return indices.ReplaceAllStringFunc(dotted, func(run string) string {
		return "[" + strings.ReplaceAll(run[1:], ".", ",") + "]"
	})
}
