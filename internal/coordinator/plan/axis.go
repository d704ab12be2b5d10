package plan

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
	"github.com/maltgrid/maltgrid/internal/support/commandline"
	"github.com/maltgrid/maltgrid/internal/vec"
	"github.com/maltgrid/maltgrid/pkg/sampler"
)

// An axis is the ways in which one flag can set a cell.
type axis []func(*stored.Cell)

// parse returns the axes, from the one that varies slowest to the one that varies fastest.
func (a Axes) parse() ([]axis, error) {
	if len(a.Steps) > 0 && len(a.Time) > 0 {
		return nil, errors.New("give --steps or --time, not both")
	}
	gammas, err := numberAxis("gamma", a.Gamma, func(c *stored.Cell, s sampler.Setting) { c.Gamma = s })
	if err != nil {
		return nil, err
	}
	steps, err := numberAxis("steps", a.Steps, func(c *stored.Cell, s sampler.Setting) { c.Steps = s })
	if err != nil {
		return nil, err
	}
	times, err := numberAxis("time", a.Time, setTime)
	if err != nil {
		return nil, err
	}
	stepSizes, err := numberAxis("step-size", a.StepSize, func(c *stored.Cell, s sampler.Setting) { c.StepSize = s })
	if err != nil {
		return nil, err
	}
	samplers := wordAxis(a.Sampler, func(c *stored.Cell, word string) { c.Method = sampler.Method(word) })
	metrics := wordAxis(a.Metric, func(c *stored.Cell, word string) { c.Metric = sampler.Metric(word) })
	refinements := wordAxis(a.Refine, func(c *stored.Cell, word string) { c.Refine = sampler.Refinement(word) })
	return []axis{samplers, gammas, steps, times, stepSizes, metrics, refinements}, nil
}

// setTime sets the trajectory's length. A multiple of the tuned length is that multiple of the tuned steps.
func setTime(c *stored.Cell, s sampler.Setting) {
	if length, fixed := s.Value(); fixed {
		c.Time = length
	} else {
		c.Steps = s
	}
}

func wordAxis(items []string, set func(*stored.Cell, string)) (a axis) {
	for _, item := range items {
		a = append(a, func(c *stored.Cell) { set(c, strings.ToLower(strings.TrimSpace(item))) })
	}
	return a
}

func numberAxis(flag string, items []string, set func(*stored.Cell, sampler.Setting)) (a axis, err error) {
	for _, item := range items {
		settings, err := parseItem(item)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
		for _, s := range settings {
			v, fixed := s.Value()
			positive := v > 0 // false for NaN
			if flag == "time" && fixed && !positive {
				return nil, fmt.Errorf("--time must be above 0, not %v", v)
			}
			a = append(a, func(c *stored.Cell) { set(c, s) })
		}
		if len(a) > MaxCells {
			return nil, errTooManyCells
		}
	}
	return a, nil
}

const (
	// rangeSlack, in steps, keeps the end of a range such as 0.1:0.3:0.1, which rounding puts just out of reach.
	rangeSlack = 1e-9
	// rangeDigits are few enough of a float64's 15 to round off the error of from + i×step.
	// So 0.1:0.3:0.1 gives the very cells, and the very draws, of 0.1,0.2,0.3.
	rangeDigits = 13
)

// parseItem reads one setting, or a range from:to or from:to:step.
func parseItem(item string) ([]sampler.Setting, error) {
	if !strings.Contains(item, ":") {
		var s sampler.Setting
		err := s.UnmarshalText([]byte(plainNumber(item)))
		return []sampler.Setting{s}, err
	}
	from, to, step, ok := parseRange(item)
	if !ok {
		return nil, fmt.Errorf("%.40q is not a range: write from:to:step, rising, such as 2:20:2", item)
	}
	length := math.Floor((to-from)/step+rangeSlack) + 1
	if length > MaxCells {
		return nil, errTooManyCells
	}
	settings := make([]sampler.Setting, int(length))
	for i := range settings {
		settings[i] = sampler.Fixed(roundToDigits(from+float64(i)*step, rangeDigits))
	}
	return settings, nil
}

// plainNumber writes a whole number such as 1_000 or 20L in digits alone, and only trims any other text.
func plainNumber(text string) string {
	if n, err := commandline.ParseWhole(text); err == nil {
		return n.String()
	}
	return strings.TrimSpace(text)
}

// parseRange reads from:to or from:to:step, and reports whether that is a range that rises.
func parseRange(item string) (from, to, step float64, ok bool) {
	var numbers []float64
	for part := range strings.SplitSeq(item, ":") {
		v, err := strconv.ParseFloat(plainNumber(part), 64)
		if err != nil || !vec.Finite(v) {
			return 0, 0, 0, false
		}
		numbers = append(numbers, v)
	}
	switch len(numbers) {
	case 2:
		step = 1
	case 3:
		step = numbers[2]
	default:
		return 0, 0, 0, false
	}
	from, to = numbers[0], numbers[1]
	return from, to, step, step > 0 && from <= to
}

// roundToDigits returns the number that v is when written with so many significant digits.
func roundToDigits(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded
}
