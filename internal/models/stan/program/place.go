package program

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A Place is a line in one of the user's files.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s, line %d", p.File, p.Line) }

// marker returns a comment, on a line of its own, which says that the next line is at this place.
// Stores hold programs with these comments.
func (p Place) marker() string { return fmt.Sprintf("//#line %d %q\n", p.Line, p.File) }

var markerLine = regexp.MustCompile(`^//#line (\d{1,9}) (".*")$`)

// Named returns a source that says which file it is, for messages.
func Named(file, source string) string { return Place{File: file, Line: 1}.marker() + source }

// placesOfLines returns the place of each line of a source, by its markers.
func placesOfLines(source string) (places []Place) {
	place := Place{Line: 1}
	for line := range strings.SplitSeq(source, "\n") {
		places = append(places, place)
		place.Line++
		parts := markerLine.FindStringSubmatch(line)
		if parts == nil {
			continue
		}
		if file, err := strconv.Unquote(parts[2]); err == nil {
			place.File = file
			place.Line, _ = strconv.Atoi(parts[1]) // nine digits always fit
		}
	}
	return places
}
