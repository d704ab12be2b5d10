package plan

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/maltgrid/maltgrid/internal/support/commandline"
)

// AutoWarmup is the word for a warm-up that ends once tuning has settled.
const AutoWarmup = "auto"

// A Warmup is the value of --warmup.
type Warmup struct {
	auto   bool
	length int
}

// Decode implements [kong.MapperValue].
func (w *Warmup) Decode(ctx *kong.DecodeContext) error {
	token, err := ctx.Scan.PopValue("a whole number or auto")
	if err != nil {
		return err
	}
	text := fmt.Sprint(token.Value)
	if strings.EqualFold(strings.TrimSpace(text), AutoWarmup) {
		*w = Warmup{auto: true}
		return nil
	}
	n, err := commandline.ParseWhole(text)
	if err != nil {
		return fmt.Errorf("%w, nor is it auto", err)
	}
	length, err := commandline.ToInt(n, text)
	*w = Warmup{length: length}
	return err
}

// MarshalJSON implements [json.Marshaler].
func (w Warmup) MarshalJSON() ([]byte, error) {
	if w.auto {
		return json.Marshal(AutoWarmup)
	}
	return json.Marshal(w.length)
}

// givenLength returns the number that was given, or nil. w may be nil.
func (w *Warmup) givenLength() *int {
	if w == nil || w.auto {
		return nil
	}
	return &w.length
}
