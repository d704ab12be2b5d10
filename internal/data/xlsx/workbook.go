// Package xlsx reads the cells of a workbook, each with its type, a row at a time.
//
// It refuses any damage, where the libraries for editing workbooks read past it, and it holds only the shared strings.
package xlsx

import (
	"errors"
	"fmt"
	"path"
	"slices"
)

// A Workbook is an open xlsx file.
type Workbook struct {
	// Sheets are the sheets that have cells, in the order of their tabs.
	Sheets []Sheet

	parts   archive
	strings []string
	// formats has what each style of cell makes of a number.
	formats []numberFormat
	// since1904 says that dates count from 1904, as on old Macs.
	since1904 bool
}

// A Sheet is one tab of a workbook.
type Sheet struct {
	Name   string
	Hidden bool

	part string
}

// Open checks a whole workbook, and reads all but its sheets.
func Open(content []byte) (*Workbook, error) {
	parts, err := openArchive(content)
	if err != nil {
		return nil, err
	}
	w := &Workbook{parts: parts}
	main, err := w.mainPart()
	if err != nil {
		return nil, err
	}
	relations, err := parts.relations(main)
	if err != nil {
		return nil, err
	}
	if err := w.readSheets(main, relations); err != nil {
		return nil, err
	}
	if part, found := w.optionalPart(main, relations, "sharedStrings"); found {
		if err := w.readStrings(part); err != nil {
			return nil, err
		}
	}
	if part, found := w.optionalPart(main, relations, "styles"); found {
		if err := w.readStyles(part); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// mainPart returns the name of the part that lists the sheets.
func (w *Workbook) mainPart() (string, error) {
	notAWorkbook := errors.New("this is a zip file but not a readable xlsx workbook: unpack it, or save it as .xlsx or CSV")
	if !w.parts.has("_rels/.rels") {
		return "", notAWorkbook
	}
	relations, err := w.parts.relations("")
	if err != nil {
		return "", err
	}
	for _, r := range relations {
		if r.kind == "officeDocument" && path.Ext(r.part) == ".xml" {
			return r.part, nil
		}
	}
	return "", notAWorkbook
}

// optionalPart finds a part by its relation or, as some writers leave that out, by its usual name.
func (w *Workbook) optionalPart(main string, relations []relation, kind string) (part string, found bool) {
	for _, r := range relations {
		if r.kind == kind {
			return r.part, true
		}
	}
	part = path.Join(path.Dir(main), kind+".xml")
	return part, w.parts.has(part)
}

func (w *Workbook) readSheets(main string, relations []relation) error {
	return w.parts.visit(main, func(s *scanner, e element) error {
		switch e.name {
		case "workbookPr":
			w.since1904 = w.since1904 || isTrue(e.attribute("date1904"))
		case "sheet":
			name, id, state := e.attribute("name"), e.attribute("id"), e.attribute("state")
			i := slices.IndexFunc(relations, func(r relation) bool { return r.id == id })
			if i < 0 || !w.parts.has(relations[i].part) {
				return damaged(fmt.Errorf("it lacks the sheet %.80q", name))
			}
			if relations[i].kind == "worksheet" { // and not a chart
				w.Sheets = append(w.Sheets, Sheet{Name: name, Hidden: state == "hidden" || state == "veryHidden", part: relations[i].part})
			}
			return s.hold(len(name))
		}
		return nil
	})
}

func isTrue(value string) bool { return value == "1" || value == "true" }

func (w *Workbook) readStrings(part string) error {
	return w.parts.visit(part, func(s *scanner, e element) error {
		if e.name != "si" {
			return nil
		}
		text, err := s.richText(e)
		if err != nil {
			return err
		}
		w.strings = append(w.strings, text)
		return s.hold(len(text))
	})
}
