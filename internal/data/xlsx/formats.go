package xlsx

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A numberFormat says what a number stands for. A workbook stores dates and times as numbers of days.
type numberFormat int

const (
	plainNumber numberFormat = iota
	calendarDate
	clockTime
)

// readStyles finds the format of each style of cell.
func (w *Workbook) readStyles(part string) error {
	custom := map[string]numberFormat{}
	return w.parts.visit(part, func(s *scanner, list element) error {
		if list.name != "numFmts" && list.name != "cellXfs" {
			return nil
		}
		return s.eachWithin(list, func(e element) error {
			id := e.attribute("numFmtId")
			switch e.name {
			case "numFmt":
				custom[id] = formatOfCode(e.attribute("formatCode"))
			case "xf":
				format, isCustom := custom[id]
				if !isCustom {
					format = builtInFormat(id)
				}
				w.formats = append(w.formats, format)
			}
			return s.hold(len(id))
		})
	})
}

// builtInFormat knows the formats that ECMA-376 gives a number and no code. Those from 27 to 36 and 50 to 58 are East Asian.
func builtInFormat(id string) numberFormat {
	n, _ := strconv.Atoi(id) // none is format 0
	switch {
	case 14 <= n && n <= 17, n == 22, 27 <= n && n <= 31, n == 36, 50 <= n && n <= 58:
		return calendarDate
	case 18 <= n && n <= 21, 32 <= n && n <= 35, 45 <= n && n <= 47:
		return clockTime
	default:
		return plainNumber
	}
}

var (
	// elapsed matches a count of hours, minutes or seconds that does not wrap.
	elapsed = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	// literal matches what a code only prints or pads with, and its colours, conditions and locales.
	literal = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard`)
)

// formatOfCode reads a code such as "yyyy-mm-dd" or "0.00;[Red]0.00".
func formatOfCode(code string) numberFormat {
	code = strings.ToLower(code)
	fields := literal.ReplaceAllString(code, "")
	switch {
	case strings.ContainsAny(fields, "#?"):
		return plainNumber
	case strings.ContainsAny(fields, "dy"):
		return calendarDate
	case strings.ContainsAny(fields, "hs") || elapsed.MatchString(code):
		return clockTime
	case strings.Contains(fields, "mm"): // with no hour or second beside it, this is a month
		return calendarDate
	default:
		return plainNumber
	}
}

const (
	millisecondsPerDay = 24 * 60 * 60 * 1000
	// pastLastDay is the first number that no spreadsheet shows as a date: 1 January 10000.
	pastLastDay = 2_958_466
	// firstTrueDay is 1 March 1900. Excel counts a 29 February before it that never was.
	firstTrueDay = 61
)

// writeTime returns a number of days as a text file would have it, and false if it is no date or time.
func (w *Workbook) writeTime(days float64, format numberFormat) (string, bool) {
	if inRange := days >= 0 && days < pastLastDay; format == plainNumber || !inRange {
		return "", false
	}
	milliseconds := int64(math.Round(days * millisecondsPerDay))
	if format == clockTime {
		seconds := milliseconds / 1000
		text := fmt.Sprintf("%02d:%02d:%02d.%03d", seconds/3600, seconds/60%60, seconds%60, milliseconds%1000)
		return strings.TrimSuffix(text, ".000"), true
	}
	origin := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case w.since1904:
		origin = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	case days < firstTrueDay:
		origin = origin.AddDate(0, 0, 1)
	}
	moment := time.UnixMilli(origin.UnixMilli() + milliseconds).UTC()
	if milliseconds%millisecondsPerDay == 0 {
		return moment.Format(time.DateOnly), true
	}
	return moment.Format(time.DateTime + ".999"), true
}
