package stan

import (
	"fmt"
	"regexp"
)

// missingVariable matches Stan's message for data that lack a variable.
var missingVariable = regexp.MustCompile(`does not exist.*variable name=(\w+)`)

// hintAtCase points out data whose name differs from the model's only in letter case.
func hintAtCase(err error, data []byte) error {
	wanted := missingVariable.FindStringSubmatch(err.Error())
	if wanted == nil {
		return err
	}
	keyInAnyCase := regexp.MustCompile(`(?i)("` + wanted[1] + `")\s*:`)
	given := keyInAnyCase.FindSubmatch(data)
	if given == nil {
		return err
	}
	return fmt.Errorf("%w; the data has %s, and letter case matters to Stan", err, given[1])
}
