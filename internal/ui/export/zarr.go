package export

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/pkg/chain"
)

const (
	// chunkValues bounds a chunk of all variables together, which is what is held in memory, to 16 MiB.
	chunkValues = 2 << 20
	// statsPerDraw is the room left in that for sample_stats: the five common ones, and a few of a sampler's own.
	statsPerDraw = 8
)

// ArviZ's groups, and the dimensions that every array in them begins with.
const (
	posteriorGroup = "posterior/"
	logLikGroup    = "log_likelihood/"
	statsGroup     = "sample_stats/"
	chainDimension = "chain"
	drawDimension  = "draw"
)

// commonStats are what every sampler records, under ArviZ's names.
var commonStats = []struct {
	name     string
	stat     chain.Stat
	dataType dataType
}{
	{name: "lp", stat: chain.LogDensity, dataType: float64Type},
	{name: "acceptance_rate", stat: chain.Acceptance, dataType: float64Type},
	{name: "energy", stat: chain.Energy, dataType: float64Type},
	{name: "n_steps", stat: chain.Gradients, dataType: int64Type},
	{name: "diverging", stat: chain.Divergences, dataType: boolType},
}

// An array runs over chain and draw, and is written a chunk of one chain at a time.
type array struct {
	path     string
	longName string
	dataType dataType
	// shape and dimensions describe one draw, and so are empty for a scalar.
	shape      []int
	dimensions []string
	appendDraw appendDraw
	// chunk holds the draws that are not written yet.
	chunk []byte
}

type zarrWriter struct {
	zarrFolder
	draws draws
	// chunkValues is the most values, and chunkDraws the number of draws, in a chunk.
	chunkValues, chunkDraws int
	arrays                  []*array
}

// writeZarr writes ArviZ's layout: a posterior and a sample_stats group over chain and draw.
func writeZarr(create createFile, d draws, chunkValues int) error {
	z := &zarrWriter{
		zarrFolder:  zarrFolder{create: create, documents: map[string]json.RawMessage{}},
		draws:       d,
		chunkValues: chunkValues,
		chunkDraws:  drawsPerChunk(d, chunkValues),
	}
	z.declareGroups()
	z.declareParameters()
	z.declareLogLik()
	z.declareCommonStats()
	for position, index := range d.chains {
		err := d.scan(index, func(block chain.Draws) error {
			// A cell has one sampler, so its first block tells which statistics it has.
			if position == 0 && block.First == 0 {
				z.declareStatistics(block.Statistics)
			}
			z.addBlock(position, block)
			return z.err
		})
		if err != nil {
			return err
		}
	}
	z.consolidate()
	return z.err
}

// drawsPerChunk cuts a chain into as few chunks as fit, and evens them out so that the last needs little padding.
func drawsPerChunk(d draws, chunkValues int) int {
	mostDraws := max(1, chunkValues/(len(d.names)+statsPerDraw))
	chunks := divideRoundingUp(d.length, mostDraws)
	return divideRoundingUp(d.length, chunks)
}

func divideRoundingUp(positive, divisor int) int { return 1 + (positive-1)/divisor }

func (z *zarrWriter) declareGroups() {
	origin := attributes{Library: "maltgrid", Sampler: z.draws.cell.Settings()}
	z.describeGroup("", origin)
	groups := []string{posteriorGroup, statsGroup}
	if z.draws.logLik != nil {
		groups = append(groups, logLikGroup)
	}
	for _, group := range groups {
		z.describeGroup(group, origin)
		z.writeCoordinate(group, chainDimension, len(z.draws.chains), countingFrom(0))
		z.writeCoordinate(group, drawDimension, z.draws.length, countingFrom(0))
	}
}

func countingFrom(first int) func(i int) int { return func(i int) int { return first + i } }

// writeCoordinate writes a dimension's labels.
func (z *zarrWriter) writeCoordinate(group, name string, length int, label func(i int) int) {
	path := group + name
	size := min(length, z.chunkValues)
	z.describeArray(path, int64Type, []int{length}, []int{size}, attributes{Dimensions: []string{name}})
	for start := 0; start < length; start += size {
		var chunk []byte
		for i := range size {
			chunk = int64Type.append(chunk, float64(label(min(start+i, length-1))))
		}
		z.writeFile(fmt.Sprintf("%s/%d", path, start/size), chunk)
	}
}

// writeLabels writes a dimension's labels as NumPy's text, which is UTF-32 padded to one length.
func (z *zarrWriter) writeLabels(group, name string, labels []string) {
	const runeBytes = 4
	longest := 1
	for _, label := range labels {
		longest = max(longest, utf8.RuneCountInString(label))
	}
	path, size := group+name, max(1, min(len(labels), z.chunkValues/longest))
	z.describeArray(path, dataType(fmt.Sprint("<U", longest)), []int{len(labels)}, []int{size}, attributes{Dimensions: []string{name}})
	for start := 0; start < len(labels); start += size {
		chunk := make([]byte, size*longest*runeBytes)
		for i, label := range labels[start:min(start+size, len(labels))] {
			for k, r := range []rune(label) {
				binary.LittleEndian.PutUint32(chunk[(i*longest+k)*runeBytes:], uint32(r))
			}
		}
		z.writeFile(fmt.Sprintf("%s/%d", path, start/size), chunk)
	}
}

// An axis is a dimension within a draw. The parts of a complex array share theirs, and so do the slots of an array
// of tuples, as xarray combines arrays element by element only along dimensions of the same name.
type axis struct {
	owner            string
	position, length int
}

func (z *zarrWriter) declareParameters() {
	taken := takenFolders{chainDimension: true, drawDimension: true}
	axisNames := map[axis]string{}
	names := z.draws.Record.Parameters
	leading := len(names) - z.draws.Plan.GroupEffects
	for _, v := range slices.Concat(variables(names[:leading], z.draws.syntax()), effectVariables(names[leading:], leading)) {
		name := taken.claim(folderName(v.name))
		var dimensions []string
		for k, length := range v.shape {
			a := axis{owner: v.owners[k], position: k, length: length}
			if axisNames[a] == "" {
				prefix := name
				if a.owner != v.name {
					prefix = folderName(a.owner)
				}
				axisNames[a] = taken.claim(fmt.Sprintf("%s_dim_%d", prefix, k))
				if v.labels != nil {
					z.writeLabels(posteriorGroup, axisNames[a], v.labels[k])
				} else {
					z.writeCoordinate(posteriorGroup, axisNames[a], length, countingFrom(1)) // from 1, as in the parameters' names
				}
			}
			dimensions = append(dimensions, axisNames[a])
		}
		z.declare(&array{
			path:       posteriorGroup + name,
			longName:   v.name,
			dataType:   float64Type,
			shape:      v.shape,
			dimensions: dimensions,
			appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
				for _, j := range v.columns {
					chunk = float64Type.append(chunk, block.Parameter(j)[row])
				}
				return chunk
			},
		})
	}
}

// declareLogLik declares the pointwise log-likelihood where ArviZ looks for it, labelled by the rows' numbers.
func (z *zarrWriter) declareLogLik() {
	if z.draws.logLik == nil {
		return
	}
	const rowDimension = "row"
	numbers, first := z.draws.logLik.Numbers, len(z.draws.Record.Parameters)
	z.writeCoordinate(logLikGroup, rowDimension, len(numbers), func(i int) int { return numbers[i] })
	z.declare(&array{
		path:       logLikGroup + crossval.LogLikName,
		dataType:   float64Type,
		shape:      []int{len(numbers)},
		dimensions: []string{rowDimension},
		appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
			for j := first; j < block.Parameters(); j++ {
				chunk = float64Type.append(chunk, block.Parameter(j)[row])
			}
			return chunk
		},
	})
}

func (z *zarrWriter) declareCommonStats() {
	for _, s := range commonStats {
		z.declare(&array{
			path:     statsGroup + s.name,
			dataType: s.dataType,
			appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
				return s.dataType.append(chunk, block.Stat(s.stat)[row])
			},
		})
	}
}

// declareStatistics adds the sampler's own statistics. Their names come from workers, and so are escaped as parameters' names are.
func (z *zarrWriter) declareStatistics(statistics []chain.Statistic) {
	taken := takenFolders{chainDimension: true, drawDimension: true}
	for _, s := range commonStats {
		taken.claim(s.name)
	}
	for _, s := range statistics {
		name := taken.claim(folderName(s.Name))
		z.declare(&array{
			path:     statsGroup + name,
			longName: s.Name,
			dataType: float64Type,
			appendDraw: func(chunk []byte, block chain.Draws, row int) []byte {
				return float64Type.append(chunk, statisticOr(math.NaN(), block, s.Name, row))
			},
		})
	}
}

// declare writes an array's documents, and has addBlock fill it.
func (z *zarrWriter) declare(a *array) {
	z.arrays = append(z.arrays, a)
	shape := slices.Concat([]int{len(z.draws.chains), z.draws.length}, a.shape)
	chunks := slices.Concat([]int{1, z.chunkDraws}, a.shape)
	dimensions := slices.Concat([]string{chainDimension, drawDimension}, a.dimensions)
	z.describeArray(a.path, a.dataType, shape, chunks, attributes{Dimensions: dimensions, LongName: a.longName})
}

// addBlock adds the next draws of the chain at that position to every array, and writes each chunk as it fills.
func (z *zarrWriter) addBlock(position int, block chain.Draws) {
	for row := range block.Len {
		for _, a := range z.arrays {
			a.chunk = a.appendDraw(a.chunk, block, row)
		}
		draw := block.First + row
		held := draw%z.chunkDraws + 1
		if held == z.chunkDraws || draw+1 == z.draws.length {
			z.writeChunks(position, draw/z.chunkDraws, held)
		}
	}
}

// writeChunks writes the chunk with that number of every array, and held is the number of draws in it.
func (z *zarrWriter) writeChunks(position, number, held int) {
	for _, a := range z.arrays {
		// A chunk at the edge has its full size all the same.
		bytesPerDraw := len(a.chunk) / held
		padding := make([]byte, bytesPerDraw*(z.chunkDraws-held))
		// A chunk is named for its place along each dimension, and those within a draw are never cut.
		path := fmt.Sprintf("%s/%d.%d%s", a.path, position, number, strings.Repeat(".0", len(a.shape)))
		z.writeFile(path, append(a.chunk, padding...))
		a.chunk = a.chunk[:0]
	}
}
