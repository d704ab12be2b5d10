//go:build unix

package test

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/support/codec"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// eachDraw returns the header of the latest run's predictions under each draw, and the values of each row.
func (l *lab) eachDraw(flags string) (header shown.PredictiveDraws, rows [][]float64) {
	line, values, _ := strings.Cut(l.run("coordinator predict --each-draw "+flags), "\n")
	header = parse[shown.PredictiveDraws](l, line)
	rowBytes := codec.WordBytes * header.Chains * header.Draws
	for i := range header.Rows {
		rows = append(rows, make([]float64, header.Chains*header.Draws))
		codec.ReadFloats(rows[i], []byte(values[i*rowBytes:][:rowBytes]))
	}
	return header, rows
}

const smallTable = "y,grade,x,g\n1.5,low,0,a\n2,high,1,a\nNA,mid,2,b\n-1,mid,3,b\n0.5,low,4,c\n3,high,5,c\n"

func TestPredictionsUnderEachDrawAreThoseThatAreSummarised(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --draws 50 --chains 2 --family linear --formula y~x+(1|g) --data " + l.write("d.csv", smallTable))
	for _, flags := range []string{"--type response", "--type link --population", "--type mean --data " + l.write("new.csv", "x,g\n1,a\n2,new\n")} {
		summary := parse[shown.Predictions](t, l.run("coordinator predict --json "+flags))
		header, rows := l.eachDraw(flags)
		for i, number := range header.Rows {
			Near(t, flags, summary.Predictions[number-1].Mean, stat.Mean(rows[i], nil), 1e-9)
		}
	}

	_, byTheRunsSeed := l.eachDraw("--type response")
	if _, byAnother := l.eachDraw("--type response --seed 2"); byAnother[0][0] == byTheRunsSeed[0][0] {
		t.Error("another seed gives the same noise")
	}

	header, means := l.eachDraw("--type mean")
	_, logLiks := l.eachDraw("--type log-lik")
	_, ofNewRows := l.eachDraw("--type log-lik --data d.csv")
	if len(header.Rows) != 5 || header.Rows[2] != 4 {
		t.Fatalf("the rows are %v", header.Rows)
	}
	for s, sigma := range l.drawsOf("sigma") {
		for i, y := range []float64{1.5, 2, -1, 0.5, 3} {
			want := distuv.Normal{Mu: means[i][s], Sigma: sigma}.LogProb(y)
			Near(t, "the log-likelihood", logLiks[i][s], want, 1e-9*(1+math.Abs(want)))
			Near(t, "that of the row given anew", ofNewRows[i][s], want, 1e-9*(1+math.Abs(want)))
			Near(t, "the response", header.Observed[i], y, 0)
		}
	}

	// The exported rows give the same fit.
	l.run("coordinator export --format data -o rows.frame")
	l.run("coordinator fit --draws 50 --chains 2 --family linear --formula y~x+(1|g) --data rows.frame")
	l.same(l.draws("2"), l.draws("1"))
}

func TestNewRowsKeepTheFitsCategoriesInTheirLogLikelihood(t *testing.T) {
	l := newLab(t)
	l.run("coordinator fit --draws 20 --family ordinal --data "+l.write("d.csv", smallTable), "--formula", `factor(grade, levels = c("low", "mid", "high")) ~ x`)
	_, fitted := l.eachDraw("--type log-lik")
	_, alone := l.eachDraw("--type log-lik --data " + l.write("last.csv", "grade,x\nhigh,5\n"))
	for s, want := range fitted[5] {
		Near(t, "draw "+strconv.Itoa(s), alone[0][s], want, 1e-12)
	}
	Says(t, l.refuses(2, "coordinator predict --each-draw --type log-lik --data "+l.write("other.csv", "grade,x\ntop,5\n")), "other.csv", "top")
}
