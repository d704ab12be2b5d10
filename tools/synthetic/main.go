// Command synthetic prints the made-up data in examples/. No real patient is in them.
//
//	go run ./tools/synthetic            # synthetic-trial.csv
//	go run ./tools/synthetic -clinics   # synthetic-clinics.csv
package main

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
)

var arms = [...]string{"placebo", "treated"}

func main() {
	rows := flag.Int("rows", 400, "number of patients in the trial")
	clinics := flag.Bool("clinics", false, "print repeated visits to several clinics, and not the trial")
	flag.Parse()
	random := rand.New(rand.NewPCG(2026, 1))
	out := bufio.NewWriter(os.Stdout)
	if *clinics {
		printClinics(out, random)
	} else {
		printTrial(out, *rows, random)
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}

// printTrial makes the log odds of recovery −0.5 + 0.8·treated − 0.03·(age − 50) + 0.6·log(dose/20).
func printTrial(out io.Writer, rows int, random *rand.Rand) {
	fmt.Fprintln(out, "recovered,arm,age,dose")
	for range rows {
		treated := random.IntN(2)
		age := 25 + random.IntN(55)       // 25 to 79
		dose := 5 * (1 + random.IntN(12)) // 5, 10, …, 60
		logOdds := -0.5 + 0.8*float64(treated) - 0.03*float64(age-50) + 0.6*math.Log(float64(dose)/20)
		recovered := "no"
		if random.Float64() < 1/(1+math.Exp(-logOdds)) {
			recovered = "yes"
		}
		fmt.Fprintf(out, "%s,%s,%d,%d\n", recovered, arms[treated], age, dose)
	}
}

// printClinics makes pain 60 − 1.5·week − 2·treated·week, with errors of sd 4. Clinics differ by an sd of 5.
// Patients differ by 8 at the start, and by 1.2 a week, and those two have a correlation of −0.4.
func printClinics(out io.Writer, random *rand.Rand) {
	const clinics, weeks, correlation = 12, 6, -0.4
	normal := random.NormFloat64
	fmt.Fprintln(out, "pain,arm,week,patient,clinic")
	patient := 0
	for clinic := range clinics {
		ofClinic := 5 * normal()
		for range 3 + random.IntN(10) { // 3 to 12 patients
			patient++
			treated, shared := random.IntN(2), normal()
			start := 60 + ofClinic + 8*shared
			change := -1.5 - 2*float64(treated) + 1.2*(correlation*shared+math.Sqrt(1-correlation*correlation)*normal())
			for week := range weeks - random.IntN(3) { // some leave early
				fmt.Fprintf(out, "%.1f,%s,%d,P%03d,%c\n", start+change*float64(week)+4*normal(), arms[treated], week, patient, 'A'+clinic)
			}
		}
	}
}
