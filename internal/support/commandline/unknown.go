package commandline

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// unknownWord matches kong's complaint about a flag or a command, for which it has no type of error.
var unknownWord = regexp.MustCompile(`^(unknown flag|unexpected argument) (.*?)(, did you mean .*)?$`)

// Explain replaces kong's guess at a flag or a command that it does not know, which is any name two edits away.
func Explain(err error) error {
	failed, isKongs := errors.AsType[*kong.ParseError](err)
	if !isKongs || failed.Context == nil {
		return err
	}
	parts := unknownWord.FindStringSubmatch(err.Error())
	if parts == nil {
		return err
	}
	complaint, word := parts[1], parts[2]
	var advice string
	if complaint == "unknown flag" {
		advice = suggest.Advice(suggest.Flag, word, flagNames(failed.Context))
	} else if commands := commandNames(failed.Context); len(commands) > 0 {
		advice = suggest.Advice(suggest.Command, word, commands)
	}
	if advice == "" {
		return fmt.Errorf("%s %.80s", complaint, word)
	}
	return fmt.Errorf("%s %.80s: %s", complaint, word, advice)
}

func flagNames(parsed *kong.Context) (names []string) {
	for _, flag := range parsed.Flags() {
		if !flag.Hidden {
			names = append(names, "--"+flag.Name)
		}
	}
	slices.Sort(names)
	return names
}

// commandNames returns the commands, unless one has been chosen.
func commandNames(parsed *kong.Context) (names []string) {
	if parsed.Selected() != nil {
		return nil
	}
	for _, command := range parsed.Model.Children {
		names = append(names, command.Name)
	}
	return names
}
