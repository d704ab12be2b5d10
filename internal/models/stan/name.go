package stan

import (
	"regexp"
	"strings"
)

// indices matches a run of indices, such as .2.3.
var indices = regexp.MustCompile(`(\.\d+)+`)

// Name turns a name as Stan's CSV files and BridgeStan spell it, b.2.3, into Stan's own, b[2,3].
func Name(dotted string) string {
	return indices.ReplaceAllStringFunc(dotted, func(run string) string {
		return "[" + strings.ReplaceAll(run[1:], ".", ",") + "]"
	})
}
