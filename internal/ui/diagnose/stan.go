package diagnose

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
)

// generateQuantities is the method that writes a row for each draw of one chain, and no lp__.
const generateQuantities = "generate_quantities"

// otherMethods are those of CmdStan and rstan that run no chain.
var otherMethods = []string{"optimize", "optim", "pathfinder", "variational", "laplace", "log_prob", "diagnose", "test_grad"}

// stanSettings are what CmdStan and rstan say of a chain in its comments.
type stanSettings struct {
	method string
	// savedWarmup and draws count rows. Each is 0 if the comments do not say.
	savedWarmup, draws int
}

var setting = regexp.MustCompile(`^#\s*(\w+)\s*=\s*(\w+)`)

func readStanSettings(comments []string) (s stanSettings) {
	numbers := map[string]int{"thin": 1}
	for _, comment := range comments {
		parts := setting.FindStringSubmatch(comment)
		if parts == nil {
			continue
		}
		name, value := parts[1], parts[2]
		if name == "method" {
			s.method = cmp.Or(s.method, value)
		}
		if n, err := strconv.ParseInt(strings.NewReplacer("true", "1", "false", "0").Replace(value), 10, 32); err == nil {
			numbers[name] = int(n)
		}
	}
	thin := max(numbers["thin"], 1)
	kept := func(iterations int) int { return (iterations + thin - 1) / thin }
	warmup := cmp.Or(numbers["num_warmup"], numbers["warmup"])
	if numbers["save_warmup"] == 1 {
		s.savedWarmup = kept(warmup)
	}
	s.draws = kept(cmp.Or(numbers["num_samples"], max(0, numbers["iter"]-warmup)))
	return s
}

// rows returns the rows after warm-up, and checks their number against the comments.
func (s stanSettings) rows(t *table.Table) ([]int, error) {
	promised := s.savedWarmup + s.draws
	switch {
	case t.Rows < promised:
		return nil, fmt.Errorf("it is truncated: its comments promise %d rows and it has %d", promised, t.Rows)
	case s.draws > 0 && t.Rows > promised && t.Rows%promised == 0:
		return nil, fmt.Errorf("it holds several chains with nothing to tell them apart: its comments promise %d rows and it has %d. "+
			"Give each chain's own file", promised, t.Rows)
	case t.Unterminated && len(t.Comments) > 0:
		return nil, fmt.Errorf("it is truncated: %s ends with no line end, so its last number may be cut", t.Where(t.Rows-1))
	case t.Rows == s.savedWarmup:
		return nil, errors.New("it holds only warm-up")
	}
	rows := make([]int, t.Rows-s.savedWarmup)
	for i := range rows {
		rows[i] = s.savedWarmup + i
	}
	return rows, nil
}
