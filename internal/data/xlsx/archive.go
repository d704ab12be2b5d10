package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// maxUnpacked bounds the sum of a workbook's parts, as a small zip file can unpack to any size.
const maxUnpacked = 1 << 30

var errTooLarge = fmt.Errorf("the workbook unpacks to more than the limit of %d GiB: save the sheet as CSV", maxUnpacked>>30)

func damaged(err error) error {
	return fmt.Errorf("the xlsx workbook is damaged (%w): get a sound copy, or open it in a spreadsheet and save it again", err)
}

// An archive is the parts of a workbook, by their names in lower case.
type archive map[string]*zip.File

// openArchive checks every part against its checksum before any is used. A part that
// is cut short or changed would otherwise give the rows before the damage, as if they were all.
func openArchive(content []byte) (archive, error) {
	files, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, fmt.Errorf("this is a zip file but not a readable xlsx workbook; it may be damaged or cut short: %w", err)
	}
	room := uint64(maxUnpacked)
	for _, file := range files.File {
		// Package zip fails a part that is longer than it says.
		if file.UncompressedSize64 > room {
			return nil, errTooLarge
		}
		room -= file.UncompressedSize64
	}
	parts := archive{}
	for _, file := range files.File {
		key := partKey(file.Name)
		if parts[key] != nil {
			return nil, damaged(fmt.Errorf("it has two parts called %.80q", file.Name))
		}
		if err := verify(file); err != nil {
			return nil, damaged(fmt.Errorf("%.80q: %w", file.Name, err))
		}
		parts[key] = file
	}
	return parts, nil
}

func partKey(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

func verify(file *zip.File) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = io.Copy(io.Discard, content)
	return err
}

func (a archive) has(name string) bool { return a[partKey(name)] != nil }

// scan returns a scanner of an XML part. It holds nothing that must be closed.
func (a archive) scan(name string) (*scanner, error) {
	if !a.has(name) {
		return nil, damaged(fmt.Errorf("it lacks the part %.80q", name))
	}
	content, err := a[partKey(name)].Open()
	if err != nil {
		return nil, damaged(err)
	}
	return newScanner(name, content), nil
}

// visit calls f for each element of an XML part, as it begins.
func (a archive) visit(name string, f func(*scanner, element) error) error {
	s, err := a.scan(name)
	if err != nil {
		return err
	}
	for {
		e, err := s.nextElement()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := f(s, e); err != nil {
			return err
		}
	}
}

// A relation is a part that another refers to.
type relation struct {
	id string
	// kind is the last word of its type, such as "worksheet".
	kind string
	part string
}

// relations returns the relations of a part, or of the whole archive if the name is empty.
func (a archive) relations(name string) (all []relation, err error) {
	folder, file := path.Split(name)
	err = a.visit(folder+"_rels/"+file+".rels", func(s *scanner, e element) error {
		if e.name != "Relationship" {
			return nil
		}
		target := e.attribute("Target")
		if !strings.HasPrefix(target, "/") {
			target = path.Join(folder, target)
		}
		all = append(all, relation{id: e.attribute("Id"), kind: path.Base(e.attribute("Type")), part: strings.TrimPrefix(target, "/")})
		return s.hold(len(target))
	})
	return all, err
}
