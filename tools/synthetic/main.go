// Command synthetic prints the made-up trial in examples/synthetic-trial.csv. No real patient is in it.
//
// The log odds of recovery are −0.5 + 0.8·treated − 0.03·(age − 50) + 0.6·log(dose/20).
package main

import (
	"bufio"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
)

var arms = [...]string{"placebo", "treated"}

func main() {
	rows := flag.Int("rows", 400, "number of patients")
	flag.Parse()
	random := rand.New(rand.NewPCG(2026, 1))
	out := bufio.NewWriter(os.Stdout)
	fmt.Fprintln(out, "recovered,arm,age,dose")
	for range *rows {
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
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}
