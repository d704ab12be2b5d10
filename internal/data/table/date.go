package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A date is read as days since 1970-01-01, which is R's number for it. Its time of day, in UTC, is the fraction.

const (
	millisecondsPerDay = 24 * 60 * 60 * 1000
	monthsPerYear      = 12
	// These bound the length of a date in bytes, from 1:30:00 to a date with a month's name, nanoseconds and a zone.
	shortestDate, longestDate = 7, 50
)

// dateLayouts are the ways of writing a date that can be read in only one way.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006",
	"2-Jan-2006", "2-Jan-06", "2Jan2006", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006",
}

var (
	// clock matches a time of day at the end of a date: hours, minutes, seconds, AM or PM, and a zone.
	clock = regexp.MustCompile(`[T ](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$`)
	// elapsed matches hours, minutes and seconds with no date.
	elapsed = regexp.MustCompile(`^(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d{1,3})?)$`)
	// shortYear matches a date such as 16-May-51.
	shortYear = regexp.MustCompile(`^\d\d?-\pL+-\d\d\b`)
	// yearLast matches a date whose day and month are both numbers, in an order that differs by country.
	yearLast = regexp.MustCompile(`^\d\d?[-/]\d\d?[-/]\d{4}$`)
)

// parseDate reads a date, with or without a time. An ambiguous date is read with the day first.
func parseDate(field []byte) (days float64, spelt spelling) {
	if len(field) < shortestDate || len(field) > longestDate {
		return 0, notANumber
	}
	if parts := elapsed.FindStringSubmatch(string(field)); parts != nil {
		length, _ := time.ParseDuration(parts[1] + "h" + parts[2] + "m" + parts[3] + "s") // the pattern has checked it
		return float64(length.Milliseconds()) / millisecondsPerDay, duration
	}
	text, timeOfDay, zone, ok := cutClock(string(field))
	if !ok {
		return 0, notANumber
	}
	day, spelt := parseDay(text)
	// A zone could move the date to another day, and then its day and month could not be swapped.
	if spelt == notANumber || spelt != plainDate && zone != 0 {
		return 0, notANumber
	}
	return daysOf(day.Add(timeOfDay - zone)), spelt
}

func daysOf(t time.Time) float64 { return float64(t.UnixMilli()) / millisecondsPerDay }

func timeOf(days float64) time.Time {
	return time.UnixMilli(int64(math.Round(days * millisecondsPerDay))).UTC()
}

func parseDay(text string) (time.Time, spelling) {
	if !yearLast.MatchString(text) {
		for _, layout := range dateLayouts {
			if day, err := time.Parse(layout, text); err == nil {
				return day, plainDate
			}
		}
		return time.Time{}, notANumber
	}
	text = strings.ReplaceAll(text, "-", "/")
	dayFirst, dayErr := time.Parse("2/1/2006", text)
	monthFirst, monthErr := time.Parse("1/2/2006", text)
	switch {
	case dayErr == nil && monthErr == nil:
		return dayFirst, ambiguousDate
	case dayErr == nil:
		return dayFirst, dayFirstDate
	case monthErr == nil:
		return monthFirst, monthFirstDate
	default:
		return time.Time{}, notANumber
	}
}

// cutClock splits a text into its date, the time of day that may follow it, and the zone's offset from UTC.
func cutClock(text string) (date string, timeOfDay, zone time.Duration, ok bool) {
	parts := clock.FindStringSubmatch(text)
	if parts == nil {
		return text, 0, 0, true
	}
	// The pattern has checked the numbers, and an absent number is read as 0.
	hours, _ := strconv.Atoi(parts[1])
	minutes, _ := strconv.Atoi(parts[2])
	seconds, _ := strconv.ParseFloat(parts[3], 64)
	ok = hours < 24 && minutes < 60 && seconds < 61 // a minute may have a leap second
	switch parts[4] {
	case "AM":
		hours %= 12
	case "PM":
		hours = hours%12 + 12
	}
	timeOfDay = time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute + time.Duration(math.Round(1000*seconds))*time.Millisecond
	return strings.TrimSuffix(text, parts[0]), timeOfDay, zoneOffset(parts[5]), ok
}

// zoneOffset reads +02, +0200 or +02:00. Anything else is UTC.
func zoneOffset(zone string) time.Duration {
	for _, layout := range []string{"-07", "-0700", "-07:00"} {
		if t, err := time.Parse(layout, zone); err == nil {
			_, seconds := t.Zone()
			return time.Duration(seconds) * time.Second
		}
	}
	return 0
}

// monthFirst swaps the day and the month of an ambiguous date. A date whose day is above 12 was not ambiguous, and is unchanged.
func monthFirst(days float64) float64 {
	t := timeOf(days)
	if t.Day() > monthsPerYear {
		return days
	}
	return daysOf(time.Date(t.Year(), time.Month(t.Day()), int(t.Month()), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC))
}
