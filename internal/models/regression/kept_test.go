package regression_test

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/models/regression"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// prepare returns a regression on a CSV file, and the content of its blobs.
func prepare(t *testing.T, k regression.Kind, csv string) (*kind.Model, map[string][]byte) {
	t.Helper()
	files := map[string]kind.File{kind.DataFlag: {Name: "d.csv", Reader: strings.NewReader(csv)}}
	m := Must(k.Prepare(t.Context(), kind.Request{Files: files}))(t)
	blobs := map[string][]byte{}
	for _, blob := range m.Blobs {
		var content bytes.Buffer
		Must(blob.Content.WriteTo(&content))(t)
		blobs[blob.Name] = content.Bytes()
	}
	return m, blobs
}

func TestARunsDesignCanBeMadeAgainFromItsBlobs(t *testing.T) {
	// Row 2 is dropped. Its x still counts in scale(), and its level of g is in no other row.
	const csv = "secret,y,x,g,flag,a b\nann,no,1,p,TRUE,1\nbob,NA,90,only,TRUE,2\ncy,yes,4,q,FALSE,2\ndi,yes,2,r,TRUE,3\ned,no,8,q,FALSE,1\n"
	for _, source := range []string{
		"y ~ . - secret",
		"y ~ scale(x) * g + offset(log(x))",
		"y ~ 0 + flag + factor(`a b`) + I(g == 'only') + g + I(scale(scale(x) + x)^2)",
		"y ~ poly(x, 2) * flag + ns(x, df = 2) + poly(x, 2, raw = TRUE)",
		"y ~ relevel(g, ref = 3) + factor(x, labels = 'L') + ordered(g, levels = c('r', 'q', 'p'))",
	} {
		_, blobs := prepare(t, regression.Kind{Formula: source, Family: "logistic"}, csv)
		kept, err := regression.Restore(blobs[regression.RowsBlob], blobs[regression.TermsBlob])
		Check(t, err)
		got, dropped := kept.Design, kept.Dropped

		want := Must(Must(formula.Parse(source))(t).Design(Must(table.Read(strings.NewReader(csv), table.Options{All: true}))(t)))(t)
		sameMatrix := slices.Equal(got.Names, want.Names) && reflect.DeepEqual(got.Columns, want.Columns)
		sameResponse := slices.Equal(got.Response.Values, want.Response.Values) && slices.Equal(got.Response.Levels, want.Response.Levels)
		if !sameMatrix || !sameResponse || !slices.Equal(got.Offset, want.Offset) {
			t.Errorf("%s: %q are %v, want %v", source, got.Names, got.Columns, want.Columns)
		}
		if !slices.Equal(dropped, []int{1}) || bytes.Contains(blobs[regression.RowsBlob], []byte("ann")) {
			t.Errorf("%s: the dropped rows are %v, or an unused column is kept", source, dropped)
		}
		rows := blobs[regression.RowsBlob]
		_, err = regression.Restore(rows[:len(rows)-1], blobs[regression.TermsBlob])
		Fails(t, err, "the run's rows")
	}
}
