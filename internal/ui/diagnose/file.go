package diagnose

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/data/table"
	"github.com/maltgrid/maltgrid/internal/models/stan"
)

type file struct {
	names       []string
	chains      []chainDraws
	divergences int
}

func readFile(r io.Reader) (*file, error) {
	t, err := table.Read(r, table.Options{Needed: []string{".chain", "lp__"}, All: true, Comments: true})
	if errors.Is(err, table.ErrRagged) {
		return nil, fmt.Errorf("%w; the file may be truncated", err)
	} else if err != nil {
		return nil, err
	}
	for _, c := range t.Columns {
		if c.Problem == nil && c.Kind == table.Text && c.Name != ".chain" {
			c.Problem = fmt.Errorf("column %.80q holds text such as %.40q, not draws", c.Name, c.Levels[0])
		}
		if c.Problem != nil {
			return nil, c.Problem
		}
	}
	var rows map[string][]int
	fromStan := t.Column(".chain") == nil
	switch {
	case !fromStan:
		rows, err = rowsByChain(t)
	case t.Column("lp__") != nil:
		rows, err = stanRows(t)
	default:
		err = errors.New("it has neither a .chain column nor Stan's lp__, so its chains cannot be told apart")
	}
	if err != nil {
		return nil, err
	}
	return gather(t, rows, fromStan)
}

func gather(t *table.Table, rows map[string][]int, fromStan bool) (*file, error) {
	f := new(file)
	labels := slices.SortedFunc(maps.Keys(rows), func(a, b string) int { return cmp.Compare(rows[a][0], rows[b][0]) })
	for _, label := range labels {
		f.chains = append(f.chains, chainDraws{label: label})
	}
	for _, c := range t.Columns {
		bookkeeping := slices.Contains([]string{".chain", ".iteration", ".draw"}, c.Name) || strings.HasSuffix(c.Name, "__") && c.Name != "lp__"
		for i, label := range labels {
			var column []float64
			for _, row := range rows[label] {
				if column = append(column, c.Values[row]); c.Name == "divergent__" && c.Values[row] > 0 {
					f.divergences++
				}
			}
			if !bookkeeping {
				f.chains[i].columns = append(f.chains[i].columns, column)
			}
		}
		if c.Values = nil; !bookkeeping && fromStan {
			f.names = append(f.names, stan.Name(c.Name))
		} else if !bookkeeping {
			f.names = append(f.names, c.Name)
		}
	}
	if len(f.names) == 0 {
		return nil, errors.New("it has no column of draws")
	}
	return f, nil
}

// rowsByChain returns each chain's rows, in order of .iteration if there is one.
func rowsByChain(t *table.Table) (map[string][]int, error) {
	chains, byValue := t.Column(".chain"), map[float64][]int{}
	for row, v := range chains.Values {
		if math.IsNaN(v) {
			return nil, fmt.Errorf("%s has no .chain", t.Where(row))
		}
		byValue[v] = append(byValue[v], row)
	}
	rows := map[string][]int{}
	for v, own := range byValue {
		if iteration := t.Column(".iteration"); iteration != nil {
			slices.SortStableFunc(own, func(a, b int) int { return cmp.Compare(iteration.Values[a], iteration.Values[b]) })
		}
		name := fmt.Sprint(v)
		if chains.Kind == table.Text {
			name = chains.Levels[int(v)]
		}
		rows[fmt.Sprintf("chain %s of ", name)] = own
	}
	return rows, nil
}

var setting = regexp.MustCompile(`^#\s*(\w+)\s*=\s*(\d+|true|false)\b`)

// stanRows returns the rows after warm-up, and checks their number against the comments that CmdStan and rstan write.
func stanRows(t *table.Table) (map[string][]int, error) {
	said := map[string]int{"thin": 1}
	for _, comment := range t.Comments {
		if m := setting.FindStringSubmatch(comment); m != nil {
			said[m[1]], _ = strconv.Atoi(strings.NewReplacer("true", "1", "false", "0").Replace(m[2]))
		}
	}
	kept := func(iterations int) int { return (iterations + said["thin"] - 1) / max(said["thin"], 1) }
	warmup, skip := cmp.Or(said["num_warmup"], said["warmup"]), 0
	if said["save_warmup"] == 1 {
		skip = kept(warmup)
	}
	promised := skip + kept(cmp.Or(said["num_samples"], max(0, said["iter"]-warmup)))
	switch {
	case t.Rows < promised:
		return nil, fmt.Errorf("it is truncated: its comments promise %d rows and it has %d", promised, t.Rows)
	case t.Unterminated && len(t.Comments) > 0:
		return nil, fmt.Errorf("it is truncated: %s ends with no line end, so its last number may be cut", t.Where(t.Rows-1))
	case t.Rows == skip:
		return nil, errors.New("it holds only warm-up")
	}
	rows := make([]int, t.Rows-skip)
	for i := range rows {
		rows[i] = skip + i
	}
	return map[string][]int{"": rows}, nil
}
