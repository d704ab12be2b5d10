package plan

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
	"go.yaml.in/yaml/v3"

	"github.com/maltgrid/maltgrid/internal/data/text"
	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/support/commandline"
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// maxGridFile is far more than anyone writes by hand, and has room for MaxCells cells listed one by one.
const maxGridFile = 1 << 20

// nullTag is YAML's tag for a value that is left out.
const nullTag = "!!null"

// rivals returns the keys of a file that a flag on the command line overrides, besides its own.
func rivals(flag string) []string {
	switch flag {
	case "steps":
		return []string{"time"}
	case "time":
		return []string{"steps"}
	default:
		return catalog.Rivals(flag)
	}
}

// A fileReader sets flags from the keys of a grid file.
type fileReader struct {
	// overridden holds the keys that the command line has settled.
	overridden map[string]bool
	folder     string
}

// ApplyFile sets, from a YAML or JSON grid file, each of a parsed command's flags
// that the command line did not. Paths in the file are relative to folder.
func ApplyFile(file io.Reader, folder string, command *kong.Context, o *Options) error {
	settings, err := readDocument(file)
	if err != nil {
		return err
	}
	r := fileReader{overridden: overriddenKeys(command), folder: folder}
	return r.apply(settings, command.Flags(), &o.Cells)
}

// readDocument returns the top node of a file's only YAML document.
func readDocument(file io.Reader) (*yaml.Node, error) {
	content, err := text.ReadAll(file, maxGridFile)
	if err != nil {
		return nil, err
	}
	const noBreakSpace = "\u00a0" // as pasted from a page
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(content, noBreakSpace, " ")))
	var document, second yaml.Node
	err = decoder.Decode(&document)
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case err != nil && strings.Contains(content, "\n\t"):
		return nil, fmt.Errorf("%w (YAML must be indented with spaces, not tabs)", err)
	case err != nil:
		return nil, err
	}
	// A closing --- begins a document that is empty, and does no harm.
	err = decoder.Decode(&second)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err == nil && second.Content[0].Tag != nullTag {
		return nil, fmt.Errorf("line %d: a second document begins, and a file holds one run", second.Line)
	}
	return document.Content[0], nil
}

// overriddenKeys returns the keys of a file that the command line has settled.
func overriddenKeys(command *kong.Context) map[string]bool {
	overridden := map[string]bool{}
	for _, step := range command.Path {
		if step.Flag == nil {
			continue
		}
		overridden[step.Flag.Name] = true
		for _, rival := range rivals(step.Flag.Name) {
			overridden[rival] = true
		}
	}
	return overridden
}

// ReadOptions returns the options that a grid file gives by itself.
func ReadOptions(file io.Reader, folder string) (Options, error) {
	var o Options
	command, err := kong.Must(&o, kong.NoDefaultHelp(), HelpVariables(), commandline.WholeNumbers()).Parse(nil)
	if err != nil {
		return o, err
	}
	err = ApplyFile(file, folder, command, &o)
	return o, err
}

// apply sets flags from a mapping. If cells is nil, the key "cells" is not allowed.
func (r fileReader) apply(mapping *yaml.Node, flags []*kong.Flag, cells *[]Axes) error {
	if mapping.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected settings written as name: value", mapping.Line)
	}
	known := map[string]*kong.Flag{}
	for _, flag := range flags {
		if flag.Name != "help" && flag.Name != "version" {
			known[flag.Name] = flag
		}
	}
	if cells != nil {
		known["cells"] = nil // the one key that is no flag
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], followAlias(pair[1])
		name := flagName(key.Value)
		flag, isKnown := known[name]
		var err error
		switch {
		case !isKnown:
			err = suggest.Unknown(suggest.Key, key.Value, slices.Sorted(maps.Keys(known)))
		case seen[name]:
			err = fmt.Errorf("%s is given twice", name)
		case name == "cells":
			if err := r.applyCells(value, cells); err != nil {
				return err // it names its own line
			}
		case !r.overridden[name]:
			err = r.set(flag, value)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", key.Line, err)
		}
		seen[name] = true
	}
	return nil
}

// flagName spells a key such as Step_Size as its flag is spelt.
func flagName(key string) string {
	return strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(key)))
}

func followAlias(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// applyCells appends to cells the entries of the key "cells".
func (r fileReader) applyCells(list *yaml.Node, cells *[]Axes) error {
	if list.Kind != yaml.SequenceNode || len(list.Content) == 0 {
		return fmt.Errorf("line %d: cells must be a list, such as - {sampler: hmc, steps: 3}", list.Line)
	}
	var entry Axes
	flags := kong.Must(&entry, kong.NoDefaultHelp(), HelpVariables(), commandline.WholeNumbers()).Model.Flags // they write to entry
	items := 0
	for _, node := range list.Content {
		entry = Axes{}
		if err := r.apply(followAlias(node), flags, nil); err != nil {
			return err
		}
		// Aliases let a small file repeat a long list many times.
		items += entry.items()
		if items > maxWithRepeats {
			return errTooManyCells
		}
		*cells = append(*cells, entry)
	}
	return nil
}

// set gives a flag the value, as if that had been written on the command line.
func (r fileReader) set(flag *kong.Flag, value *yaml.Node) error {
	nodes := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode && flag.Target.Kind() == reflect.Slice {
		nodes = value.Content
	}
	verbatim := flag.Tag.Has("verbatim") // null and the empty text are then values like any other
	var items []string
	for _, node := range nodes {
		node = followAlias(node)
		if node.Kind != yaml.ScalarNode || node.Tag == nullTag && !verbatim {
			return fmt.Errorf("%s needs a plain value", flag.Name)
		}
		items = append(items, strings.TrimSpace(node.Value))
	}
	// A flag whose values may hold commas is repeated for each.
	words := items
	if flag.Tag.Get("sep") != "none" || len(items) == 0 {
		words = []string{strings.Join(items, ",")}
	}
	flag.Target.Set(reflect.Zero(flag.Target.Type())) // or a list would be added to
	for _, word := range words {
		if word == "" && !verbatim {
			return fmt.Errorf("%s needs a value", flag.Name)
		}
		if isPath(flag, word) && r.folder != "" && !filepath.IsAbs(word) {
			word = filepath.Join(r.folder, word)
		}
		if err := flag.Parse(kong.ScanFromTokens(kong.Token{Type: kong.FlagValueToken, Value: word}), flag.Target); err != nil {
			return err
		}
	}
	return nil
}

// isPath reports whether a value of a flag is the path of a file or a folder.
func isPath(flag *kong.Flag, word string) bool {
	if flag.Name == catalog.InitFlag {
		_, isRadius := catalog.Radius(word)
		return !isRadius && word != catalog.StandardInput
	}
	return (flag.PlaceHolder == "FILE" || flag.PlaceHolder == "DIR" || flag.Tag.Has("file")) && word != catalog.StandardInput
}
