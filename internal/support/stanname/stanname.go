// Package stanname reads names in Stan's form, such as b[2,3], which every kind of model uses for the elements of an array.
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

// Variable returns a name without its indices: b for b[2,3].
func Variable(name string) string {
	variable, _, _ := strings.Cut(name, "[")
	return variable
}
