// Package commandline holds what the programs add to kong, which reads their flags.
package commandline

import (
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"strings"

	"github.com/alecthomas/kong"
)

var (
	// decimalNumber matches what R and Python print or take: 1e+05, 10_000, 2000.0 and 2000L. A short exponent keeps the work small.
	decimalNumber = regexp.MustCompile(`^[-+]?(\d(_?\d)*(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?L?$`)
	// prefixedNumber matches hexadecimal, octal and binary.
	prefixedNumber = regexp.MustCompile(`^[-+]?0[xXoObB][\da-fA-F_]+$`)
	// mayBeThousands matches 10.000, which is ten in some countries and ten thousand in others.
	mayBeThousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}\.\d{3}$`)
)

// longestWhole has room for 64 binary digits with separators.
const longestWhole = 130

// ParseWhole reads a whole number exactly, however a script may have written it.
func ParseWhole(text string) (*big.Int, error) {
	text = strings.TrimSpace(text)
	switch {
	case len(text) > longestWhole:
	case mayBeThousands.MatchString(text):
		return nil, fmt.Errorf("%q is ambiguous, as its point could be a thousands separator: write a whole number in digits alone", text)
	case prefixedNumber.MatchString(text):
		if n, ok := new(big.Int).SetString(text, 0); ok {
			return n, nil
		}
	case decimalNumber.MatchString(text):
		digits := strings.ReplaceAll(strings.TrimSuffix(text, "L"), "_", "")
		if n, ok := new(big.Rat).SetString(digits); ok && n.IsInt() {
			return n.Num(), nil
		}
	}
	return nil, fmt.Errorf("%.40q is not a whole number, such as 2000 or 1e5", text)
}

// WholeNumbers has a parser read its int and uint64 flags with [ParseWhole].
func WholeNumbers() kong.Option {
	return kong.OptionFunc(func(parser *kong.Kong) error {
		for _, kind := range []reflect.Kind{reflect.Int, reflect.Uint64} {
			if err := kong.KindMapper(kind, kong.MapperFunc(decodeWhole)).Apply(parser); err != nil {
				return err
			}
		}
		return nil
	})
}

func decodeWhole(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("a whole number")
	if err != nil {
		return err
	}
	text := fmt.Sprint(token.Value)
	n, err := ParseWhole(text)
	if err != nil {
		return err
	}
	if target.CanInt() {
		value, err := ToInt(n, text)
		target.SetInt(int64(value))
		return err
	}
	if !n.IsUint64() {
		return outOfRange(n, text)
	}
	target.SetUint(n.Uint64())
	return nil
}

// ToInt returns a number that [ParseWhole] read from text, or an error if an int cannot hold it.
func ToInt(n *big.Int, text string) (int, error) {
	if !n.IsInt64() || n.Int64() < math.MinInt || n.Int64() > math.MaxInt {
		return 0, outOfRange(n, text)
	}
	return int(n.Int64()), nil
}

func outOfRange(n *big.Int, text string) error {
	if n.Sign() < 0 {
		return fmt.Errorf("%.40q is below 0", text)
	}
	return fmt.Errorf("%.40q is too large", text)
}
