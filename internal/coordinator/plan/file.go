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
	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

const maxGridFile = 1 << 20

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
	content, err := text.ReadAll(file, maxGridFile)
	if err != nil {
		return err
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(content, "\u00a0", " "))) // as pasted from a page
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	} else if err != nil && strings.Contains(content, "\n\t") {
		return fmt.Errorf("%w (YAML must be indented with spaces, not tabs)", err)
	} else if err != nil {
		return err
	}
	if decoder.Decode(&second) == nil && second.Content[0].Tag != "!!null" {
		return fmt.Errorf("line %d: a second document begins, and a file holds one run", second.Line)
	}
	r := fileReader{overridden: map[string]bool{}, folder: folder}
	for _, step := range command.Path {
		if step.Flag != nil {
			for _, name := range append(rivals(step.Flag.Name), step.Flag.Name) {
				r.overridden[name] = true
			}
		}
	}
	return r.apply(document.Content[0], command.Flags(), &o.Cells)
}

// ReadOptions returns the options that a grid file gives by itself.
func ReadOptions(file io.Reader, folder string) (Options, error) {
	var o Options
	command, err := kong.Must(&o, kong.NoDefaultHelp(), HelpVariables()).Parse(nil)
	if err == nil {
		err = ApplyFile(file, folder, command, &o)
	}
	return o, err
}

// apply sets flags from a mapping. If cells is nil, the key "cells" is not allowed.
func (r fileReader) apply(mapping *yaml.Node, flags []*kong.Flag, cells *[]Axes) error {
	if mapping.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected settings written as name: value", mapping.Line)
	}
	known, seen := map[string]*kong.Flag{}, map[string]bool{}
	for _, flag := range flags {
		if flag.Name != "help" && flag.Name != "version" {
			known[flag.Name] = flag
		}
	}
	if cells != nil {
		known["cells"] = nil
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], resolved(pair[1])
		name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(key.Value)))
		var err error
		switch flag, ok := known[name]; {
		case !ok:
			err = suggest.Unknown("key", key.Value, slices.Sorted(maps.Keys(known)))
		case seen[name]:
			err = fmt.Errorf("%s is given twice", name)
		case flag == nil:
			if err := r.applyCells(value, cells); err != nil {
				return err
			}
		case !r.overridden[name]:
			err = r.set(flag, value)
		}
		if seen[name] = true; err != nil {
			return fmt.Errorf("line %d: %w", key.Line, err)
		}
	}
	return nil
}

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (r fileReader) applyCells(list *yaml.Node, cells *[]Axes) error {
	if list.Kind != yaml.SequenceNode || len(list.Content) == 0 {
		return fmt.Errorf("line %d: cells must be a list, such as - {sampler: hmc, steps: 3}", list.Line)
	}
	var entry Axes
	flags, items := kong.Must(&entry, kong.NoDefaultHelp(), HelpVariables()).Model.Flags, 0
	for _, node := range list.Content {
		entry = Axes{}
		if err := r.apply(resolved(node), flags, nil); err != nil {
			return err
		}
		// Aliases let a small file repeat a long list many times.
		if items += len(slices.Concat(entry.Sampler, entry.Gamma, entry.Steps, entry.Time, entry.StepSize, entry.Metric)); items > 100*MaxCells {
			return errTooManyCells
		}
		*cells = append(*cells, entry)
	}
	return nil
}

func (r fileReader) set(flag *kong.Flag, value *yaml.Node) error {
	nodes := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode && flag.Target.Kind() == reflect.Slice {
		nodes = value.Content
	}
	var items []string
	for _, node := range nodes {
		if node = resolved(node); node.Kind != yaml.ScalarNode || node.Tag == "!!null" {
			return fmt.Errorf("%s needs a plain value", flag.Name)
		}
		items = append(items, strings.TrimSpace(node.Value))
	}
	word := strings.Join(items, ",")
	if word == "" {
		return fmt.Errorf("%s needs a value", flag.Name)
	}
	if isPath := flag.PlaceHolder == "FILE" || flag.Tag.Has("file"); isPath && word != StandardInput && !filepath.IsAbs(word) {
		word = filepath.Join(r.folder, word)
	}
	flag.Target.Set(reflect.Zero(flag.Target.Type()))
	return flag.Parse(kong.ScanFromTokens(kong.Token{Type: kong.FlagValueToken, Value: word}), flag.Target)
}
