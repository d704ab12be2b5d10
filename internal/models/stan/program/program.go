// Package program reads just enough of a Stan program to hand it to Stan's own compiler, and to say where in the user's files
// something is: its includes, its blocks and its declarations. It checks no syntax, and evaluates nothing.
package program

import (
	"fmt"
	"slices"
	"strings"
)

// A Block is one of the blocks of a program. They are numbered in the order that Stan requires.
type Block int

// The blocks.
const (
	Functions Block = iota
	Data
	TransformedData
	Parameters
	TransformedParameters
	Model
	GeneratedQuantities
)

var blockHeadings = []string{"functions", "data", "transformed data", "parameters", "transformed parameters", "model", "generated quantities"}

// A Variable is declared at the top level of a block other than the functions and the model.
type Variable struct {
	Name  string
	Block Block
	Place Place
	// Scalar says that its type is int, real or complex.
	Scalar bool
	// Compound is "tuple" or "complex" if its elements are of such a type, and otherwise "".
	Compound string
}

// A Program is a source with no includes left.
type Program struct {
	// Text is the source for the compiler. It has the same lines, but no comments, and its arrays are in today's syntax.
	Text string
	// HadOldArrays says that the source has arrays in the syntax from before Stan 2.33.
	HadOldArrays bool
	Variables    []Variable

	tokens tokenList
	// places and lineStarts have an entry for each line of Text.
	places     []Place
	lineStarts []int
	// blockEnds has the offset in Text after each block, or 0 for a block that the program lacks.
	blockEnds [GeneratedQuantities + 1]int
}

// Parse reads a source that [Named] has marked. It refuses one that would have the compiler read a file.
func Parse(source string) (*Program, error) {
	p := &Program{places: placesOfLines(source)}
	placeAt := func(offset int) Place { return p.places[strings.Count(source[:offset], "\n")] }
	if at := strings.IndexByte(source, 0); at >= 0 {
		return nil, fmt.Errorf("%s: there is a zero byte, so this is not Stan source", placeAt(at))
	}
	code := []byte(source)
	for _, t := range scan(source) {
		name, isDirective := t.included()
		switch {
		case isDirective:
			return nil, fmt.Errorf("%s: a server reads no file that a program names: put the text of %.200q in place of its #include, "+
				"or submit the program with coordinator fit --server, which does that", placeAt(t.start), name)
		case t.isOpenComment():
			return nil, fmt.Errorf("%s: a comment begins with /* and is never closed", placeAt(t.start))
		case t.isComment():
			copy(code[t.start:], blank(t.text))
		}
	}
	p.Text, p.HadOldArrays = moderniseArrays(string(code))
	p.tokens = scan(p.Text)
	offset := 0
	for line := range strings.SplitSeq(p.Text, "\n") {
		p.lineStarts = append(p.lineStarts, offset)
		offset += len(line) + 1
	}
	p.findBlocks()
	return p, nil
}

// findBlocks sets the blocks' ends and their variables.
func (p *Program) findBlocks() {
	var heading []string
	block, depth := Block(-1), 0
	for i, t := range p.tokens {
		switch previous := p.tokens.at(i - 1); {
		case depth == 0 && t.text == "{":
			block = Block(slices.Index(blockHeadings, strings.Join(heading, " ")))
			heading = nil
		case depth == 0:
			heading = append(heading, t.text)
		case block < 0: // the compiler will refuse its heading
		case depth == 1 && t.text == "}":
			p.blockEnds[block] = t.end()
		case depth == 1 && block != Functions && block != Model && (previous == "{" || previous == "}" || previous == ";"):
			p.addVariables(block, i)
		}
		depth += nesting(t.text)
	}
}

// addVariables adds the variables of the statement that begins at token i, if it is a declaration.
func (p *Program) addVariables(block Block, i int) {
	scalar := slices.Contains([]string{"int", "real", "complex"}, p.tokens[i].text)
	element := p.tokens[i].text
	if element == "array" {
		element = p.tokens.at(p.tokens.skipGroup(i+1, "[", "]"))
	}
	compound, _, _ := strings.Cut(element, "_")
	if compound != "tuple" && compound != "complex" {
		compound = ""
	}
	for _, name := range p.tokens.declaredNames(i) {
		p.Variables = append(p.Variables, Variable{Name: p.tokens[name].text, Block: block, Place: p.placeOf(name), Scalar: scalar, Compound: compound})
	}
}

// File returns the name of the program's own file, which its last line is in.
func (p *Program) File() string { return p.places[len(p.places)-1].File }

// In returns the variables of one block.
func (p *Program) In(block Block) []Variable {
	return slices.DeleteFunc(slices.Clone(p.Variables), func(v Variable) bool { return v.Block != block })
}

// Through returns the text of a program that has no block after the given one.
func (p *Program) Through(last Block) string { return p.Text[:slices.Max(p.blockEnds[:last+1])] }

// placeOf returns the place of token i.
func (p *Program) placeOf(i int) Place {
	linesBegun, _ := slices.BinarySearch(p.lineStarts, p.tokens[i].start+1)
	return p.places[linesBegun-1]
}
