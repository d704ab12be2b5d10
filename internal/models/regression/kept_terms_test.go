package regression

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/maltgrid/maltgrid/internal/data/formula"
	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestTrialsOrdersAndWeightsAreRestored(t *testing.T) {
	const csv = "y,n,x,w\n1,5,1,2\n9,9,NA,1\n2,4,4,0\n3,3,2,3\n1,2,8,1\n2,7,5,NA\n"
	for _, source := range []string{"y | trials(n) ~ .", "cbind(y, n) ~ poly(x, 2)", "ordered(y) ~ ns(x, 2) + scale(n) + w"} {
		data := Must(table.Read(strings.NewReader(csv), table.Options{All: true}))(t)
		want := Must(Must(formula.Parse(source))(t).WithWeights("w").Design(data))(t)
		var blobs [2]bytes.Buffer
		for i, blob := range keptBlobs(source, want) {
			Must(blob.Content.WriteTo(&blobs[i]))(t)
		}
		got := Must(Restore(blobs[0].Bytes(), blobs[1].Bytes()))(t).Design
		sameColumns := reflect.DeepEqual([]*table.Column{got.Failures, got.Weights}, []*table.Column{want.Failures, want.Weights})
		if !sameColumns || !reflect.DeepEqual(got.ResponseOrder, want.ResponseOrder) || !reflect.DeepEqual(got.Columns, want.Columns) {
			t.Errorf("%s is restored as %+v, want %+v", source, got, want)
		}
	}
}

func TestDamagedPolynomialsAndKnotsAreRefused(t *testing.T) {
	for _, learned := range []formula.Learned{
		{Polynomials: []formula.Polynomial{{Centres: []float64{1}, Norms: []float64{1}}}},
		{Splines: []formula.Spline{{Knots: []float64{1}}}},
	} {
		written, read := keptTerms{learned: learned}, keptTerms{}
		if codec.Decode(codec.Append(nil, written.code), read.code) == nil {
			t.Errorf("%+v is read", learned)
		}
	}
}
