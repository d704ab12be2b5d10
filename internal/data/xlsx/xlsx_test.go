package xlsx_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/xlsx"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// workbook returns the least archive that holds the given rows, with a shared string and styles for a date and a unit.
func workbook(t *testing.T, rows string) []byte {
	const kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	link := func(kind, target string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="%s/%[1]s" Target="%[3]s"/>`, kind, kinds, target)
	}
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, content := range map[string]string{
		"_rels/.rels":     "<Relationships>" + link("officeDocument", "xl/workbook.xml") + "</Relationships>",
		"xl/workbook.xml": `<workbook xmlns:r="` + kinds + `"><sheets><sheet name="Data" r:id="worksheet"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": "<Relationships>" + link("worksheet", "/xl/one.xml") +
			link("sharedStrings", "texts.xml") + link("styles", "styles.xml") + "</Relationships>",
		"xl/texts.xml": "<sst><si><r><t>in two </t></r><r><t>fonts</t></r><rPh><t>phonetic</t></rPh></si></sst>",
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0&quot; days&quot;"/></numFmts>` +
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/one.xml": "<worksheet><sheetData>" + rows + "</sheetData></worksheet>",
	} {
		Must(io.WriteString(Must(w.Create(name))(t), content))(t)
	}
	Check(t, w.Close())
	return archive.Bytes()
}

func cells(content []byte) (all []xlsx.Cell, err error) {
	book, err := xlsx.Open(content)
	if err != nil {
		return nil, err
	}
	rows, err := book.Rows(book.Sheets[0])
	for err == nil {
		var row xlsx.Row
		row, err = rows.Next()
		all = append(all, row.Cells...)
	}
	if errors.Is(err, io.EOF) {
		return all, nil
	}
	return nil, err
}

func TestEachKindOfCell(t *testing.T) {
	for cell, want := range map[string]xlsx.Cell{
		`<c><v>1.5E-3</v></c>`:                       {Text: "1.5E-3", Type: xlsx.Number},
		`<c s="2"><v>45413</v></c>`:                  {Text: "45413", Type: xlsx.Number},
		`<c s="1"><v>45413</v></c>`:                  {Text: "2024-05-01"},
		`<c t="s"><v>0</v></c>`:                      {Text: "in two fonts", Type: xlsx.Text},
		`<c t="inlineStr"><is><t>007</t></is></c>`:   {Text: "007", Type: xlsx.Text},
		`<c t="b"><v>1</v></c>`:                      {Text: "TRUE"},
		`<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`:      {Text: "#DIV/0!"},
		`<c t="str"><f>IF(A1,"","a")</f><v></v></c>`: {Type: xlsx.Text},
		`<c><f>A1*2</f></c>`:                         {Text: "=A1*2", Type: xlsx.Uncomputed},
	} {
		if got := Must(cells(workbook(t, "<row>"+cell+"</row>")))(t); len(got) != 1 || got[0] != want {
			t.Errorf("%s is read as %+v", cell, got)
		}
	}
}

func TestASheetThatMakesNoSenseIsRefused(t *testing.T) {
	for rows, says := range map[string]string{
		`<row><c><v>1</v></row>`:            "damaged",
		`<row><c t="s"><v>1</v></c></row>`:  "does not fit its type",
		`<row><c r="B1"/><c r="A1"/></row>`: "out of place",
	} {
		_, err := cells(workbook(t, rows))
		Fails(t, err, says)
	}
}
