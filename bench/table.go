package main

import (
	"fmt"
	"slices"
	"strings"
)

// row prints a row of a Markdown table.
func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// header begins a Markdown table.
func header(cells ...string) {
	fmt.Println()
	row(cells...)
	row(slices.Repeat([]string{"---"}, len(cells))...)
}

func seconds(s float64) string { return fmt.Sprintf("%.3g s", s) }
