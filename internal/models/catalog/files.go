package catalog

import (
	"fmt"
	"io"
	"strconv"

	"github.com/maltgrid/maltgrid/internal/models/kind"
)

// InitFlag gives starting points. Each of its values is a radius or the path of a file.
const InitFlag = "init"

// StandardInput stands for standard input wherever a path is expected.
const StandardInput = "-"

// A File is a place in a Choice for the path of a file.
type File struct {
	// Flag names the file, and Key tells it from the others of that flag: init, init-2, init-3 and so on.
	Flag, Key string
	// Path is "" if the flag is not given.
	Path string
	// HeldWhole says that [kind.MaxFileBytes] bounds the file.
	HeldWhole bool
	// SetPath gives the flag that path.
	SetPath func(path string)
}

// Name returns what messages call the file.
func (f File) Name() string {
	if f.Path == StandardInput {
		return "standard input"
	}
	return f.Path
}

// Radius returns the number that a value of --init is, if it is one.
func Radius(value string) (radius float64, isRadius bool) {
	radius, err := strconv.ParseFloat(value, 64)
	return radius, err == nil
}

// Files returns the files that c names, and one with no path for each flag that could name a file and is not given.
func (c *Choice) Files() (files []File) {
	for _, flag := range c.Flags() {
		if flag.file {
			files = append(files, File{Flag: flag.Name, Key: flag.Name, Path: flag.field.String(), HeldWhole: flag.heldWhole, SetPath: flag.field.SetString})
		}
	}
	if len(c.Init) == 0 {
		return append(files, File{Flag: InitFlag, Key: InitFlag, SetPath: func(path string) { c.Init = []string{path} }})
	}
	for i, value := range c.Init {
		if _, isRadius := Radius(value); isRadius {
			continue
		}
		file := File{Flag: InitFlag, Key: InitFlag, Path: value, HeldWhole: true, SetPath: func(path string) { c.Init[i] = path }}
		if i > 0 {
			file.Key = fmt.Sprint(InitFlag, "-", i+1)
		}
		files = append(files, file)
	}
	return files
}

// Inputs returns the files that c names, by key, given their contents by key.
func (c *Choice) Inputs(contents map[string]io.Reader) map[string]kind.File {
	inputs := map[string]kind.File{}
	for _, file := range c.Files() {
		if file.Path != "" {
			inputs[file.Key] = kind.File{Name: file.Name(), Reader: contents[file.Key]}
		}
	}
	return inputs
}

// Gather completes the contents of c's files with those of the files that they name. It is for the user's own machine.
func (c *Choice) Gather(contents map[string]io.Reader) error {
	inputs := c.Inputs(contents)
	for _, k := range c.kinds() {
		if gatherer, gathers := k.(kind.Gatherer); gathers {
			if err := gatherer.Gather(inputs); err != nil {
				return err
			}
		}
	}
	for key, input := range inputs {
		contents[key] = input.Reader
	}
	return nil
}
