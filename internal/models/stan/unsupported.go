//go:build nostan || !(linux || darwin) || !(amd64 || arm64)

package stan

import "errors"

// Supported returns an error if this build cannot load Stan models.
func Supported() error {
	return errors.New("this build of maltgrid cannot load Stan models: " +
		"that needs Linux or macOS on amd64 or arm64, and a build without the nostan tag")
}

func load(setup) (model, error) { return nil, Supported() }
