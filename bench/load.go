package main

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"time"

	"github.com/maltgrid/maltgrid/internal/models/catalog"
	"github.com/maltgrid/maltgrid/internal/models/regression"
)

// widePredictors makes 20 columns with the response.
const widePredictors = 19

// A rowKind is a way to simulate the rows of a wide file.
type rowKind string

const (
	plainRows rowKind = "plain"
	// withRareEvents has the first predictor mark a quarter of the rows, of which only rareEvents have the response 1.
	// That coefficient's posterior is far from Gaussian, and rests on too many rows for a few to stand in for them.
	withRareEvents rowKind = "rare"
)

const rareEvents = 5

// wideFile returns the path of a CSV file with a binary response and widePredictors predictors, which it writes once.
func wideFile(rows int, kind rowKind) string {
	path := scratch(fmt.Sprint(kind, rows, ".csv"))
	if _, err := os.Stat(path); err == nil {
		return path
	}
	file := must(os.Create(path))
	random := rand.New(rand.NewPCG(1, 1))
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "y,a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,q,r,s")
	for i := range rows {
		const markedEvery = 4
		marked := kind == withRareEvents && i%markedEvery == 0
		predictors := ""
		sum := 0.0
		for j := range widePredictors {
			x := random.NormFloat64()
			if kind == withRareEvents && j == 0 {
				x = oneIf(marked)
			}
			predictors += "," + strconv.FormatFloat(x, 'g', 7, 64)
			sum += x
		}
		// A probit model, in which every coefficient is 0.1.
		response := 1+sum/10+random.NormFloat64() >= 1
		if marked {
			response = i/markedEvery < rareEvents
		}
		fmt.Fprint(out, oneIf(response), predictors, "\n")
	}
	check(out.Flush())
	check(file.Close())
	return path
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// load is the cost of turning a file into a checked model. Bytes is all that the process ever took from the system.
type load struct{ Seconds, Bytes float64 }

func measureLoad(path string) load {
	file := must(os.Open(path))
	defer file.Close()
	began := time.Now()
	choice := catalog.Choice{Data: path, Regression: regression.Kind{Formula: "y ~ .", Family: "logistic"}}
	must(workersBlob(choice, file).WriteTo(io.Discard))
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return load{Seconds: time.Since(began).Seconds(), Bytes: float64(memory.Sys)}
}
