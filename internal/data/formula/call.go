package formula

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/maltgrid/maltgrid/internal/support/suggest"
)

// A signature lists a function's parameters, under R's names.
type signature struct {
	// data names the parameters that are evaluated on the rows, and settings the parameters that are constants.
	// Arguments without names fill the data parameters first.
	data, settings []string
	// required is the number of leading parameters that must be given, and positional the number that may be given without their names.
	required, positional int
	// check, unless it is nil, refuses settings that are invalid whatever the data.
	check func(call *node) error
}

var (
	oneArgument = signature{data: []string{"x"}, required: 1, positional: 1}
	proportion  = signature{data: []string{"successes", "trials"}, required: 2, positional: 2}
)

// functions holds the signatures of the functions that make a variable.
var functions = map[string]signature{
	"I": oneArgument, "offset": oneArgument, "scale": oneArgument, "as.factor": oneArgument, "as.ordered": oneArgument,
	"sqrt": oneArgument, "exp": oneArgument, "abs": oneArgument, "log10": oneArgument, "log2": oneArgument, "log1p": oneArgument,
	"plogis": oneArgument, "qlogis": oneArgument, "pnorm": oneArgument, "center": oneArgument,

	"log":     {data: []string{"x", "base"}, required: 1, positional: 2},
	"factor":  {data: []string{"x"}, settings: []string{"levels", "labels", "ordered"}, required: 1, positional: 3, check: checkFactor},
	"ordered": {data: []string{"x"}, settings: []string{"levels", "labels"}, required: 1, positional: 3, check: checkFactor},
	"relevel": {data: []string{"x"}, settings: []string{"ref"}, required: 2, positional: 2, check: checkRelevel},
	"C":       {data: []string{"x"}, settings: []string{"contrast", "levels"}, required: 1, positional: 3, check: checkCategorical},
	"poly":    {data: []string{"x"}, settings: []string{"degree", "raw"}, required: 1, positional: 2, check: checkPoly},
	"ns":      {data: []string{"x"}, settings: []string{"df", "knots", "Boundary.knots"}, required: 1, positional: 3, check: checkSpline},
}

// responseFunctions holds the signatures of the functions that give a binomial response its number of trials, in R, brms and Bambi.
var responseFunctions = map[string]signature{
	"cbind":  {data: []string{"successes", "failures"}, required: 2, positional: 2},
	"trials": oneArgument,
	"p":      proportion, "prop": proportion, "proportion": proportion,
}

// foreignFunctions maps the unsupported functions that users of R, brms, patsy and Bambi most often try to advice on what to
// write instead.
var foreignFunctions = map[string]string{
	"T": "C(x, Treatment(\"a\"))", "Treatment": "C(x, Treatment(\"a\"))",
	"fct_relevel": "relevel(x, ref = \"a\")", "mo": "ordered(x, levels = c(...))",
	"Q": "the name in `backquotes`", "standardize": "scale(x)",
	"bs": splineAdvice, "s": splineAdvice, "cr": splineAdvice, "rcs": splineAdvice,
	"te": "ns(x, df = 3) * ns(z, df = 3)", "t2": "ns(x, df = 3) * ns(z, df = 3)", "polym": "poly(x, 2) * poly(z, 2)",
	"np.power": "I(x^2)", "np.square": "I(x^2)", "pow": "I(x^2)", "np.absolute": "abs(x)", "ln": "log(x)",
	"inv_logit": "plogis(x)", "invlogit": "plogis(x)", "expit": "plogis(x)", "logit": "qlogis(x)", "Phi": "pnorm(x)",
	"weights": "--weights COLUMN, outside the formula", "interaction": "a:b",
}

const splineAdvice = "ns(x, df = 4), for a natural cubic spline"

// signatureOf returns a function's signature, or an error that says what to write in its place.
func signatureOf(function string) (signature, error) {
	if s, known := functions[function]; known {
		return s, nil
	}
	if s, known := responseFunctions[function]; known || function == "c" {
		return s, nil
	}
	if ours, known := foreignFunctions[function]; known {
		return signature{}, fmt.Errorf("%s() is not supported: write %s", function, ours)
	}
	for _, module := range []string{"np.", "numpy.", "math."} {
		bare := strings.TrimPrefix(function, module)
		if _, known := functions[bare]; known {
			return signature{}, fmt.Errorf("%s() is not supported: write %s(x)", function, bare)
		}
	}
	names := slices.Sorted(maps.Keys(functions))
	return signature{}, fmt.Errorf("%.40s() is not supported; the functions are %s()", function, strings.Join(names, "(), "))
}

// bind gives each argument of a call to a parameter, and checks the settings.
func (s signature) bind(call *node) error {
	if call.text == "c" {
		for _, arg := range call.args {
			arg.takeAsLogical()
		}
		return nil
	}
	if err := s.match(call); err != nil {
		return err
	}
	for _, name := range s.settings {
		arg := call.bound[name]
		if arg == nil || arg.isCall("Treatment") { // the parser has checked the settings of Treatment()
			continue
		}
		arg.takeAsLogical()
		if _, err := constants(arg); err != nil {
			return fmt.Errorf("%s in %s(): %w", name, call.text, err)
		}
	}
	if s.check == nil {
		return nil
	}
	if err := s.check(call); err != nil {
		return fmt.Errorf("in %.80s, %w", call, err)
	}
	return nil
}

// match fills call.bound as R does: first by name, and then by position.
func (s signature) match(call *node) error {
	parameters := slices.Concat(s.data, s.settings)
	call.bound = map[string]*node{}
	var unnamed []*node
	for i, arg := range call.args {
		if call.argNames[i] == "" || call.text == "cbind" { // the argument names of cbind only label its columns
			unnamed = append(unnamed, arg)
			continue
		}
		name, err := completeName(call.argNames[i], parameters)
		if err != nil {
			return fmt.Errorf("%s(): %w", call.text, err)
		}
		if call.bound[name] != nil {
			return fmt.Errorf("%s() is given %s twice", call.text, name)
		}
		call.bound[name] = arg
	}
	for _, name := range parameters[:s.positional] {
		if call.bound[name] == nil && len(unnamed) > 0 {
			call.bound[name] = unnamed[0]
			unnamed = unnamed[1:]
		}
	}
	usage := call.text + "(" + strings.Join(parameters[:s.positional], ", ")
	for _, name := range parameters[s.positional:] {
		usage += ", " + name + " = ..."
	}
	if len(unnamed) > 0 {
		return fmt.Errorf("%.80s has too many arguments: it is %s)", call, usage)
	}
	for _, name := range parameters[:s.required] {
		if call.bound[name] == nil {
			return fmt.Errorf("%.80s lacks the argument %s: it is %s)", call, name, usage)
		}
	}
	return nil
}

// completeName returns the one parameter whose name begins with what was typed.
func completeName(typed string, parameters []string) (string, error) {
	matches := slices.DeleteFunc(slices.Clone(parameters), func(name string) bool { return !strings.HasPrefix(name, typed) })
	if len(matches) != 1 {
		return "", suggest.Unknown("argument", typed, parameters)
	}
	return matches[0], nil
}

// checkPlacement refuses the calls within n that make no variable, and so have a meaning only at one position in a formula.
func checkPlacement(n *node) error {
	operands := n.args
	switch {
	case n.isCall("c"):
		return fmt.Errorf("%.80s lists constants, which belong in an argument such as levels =, or in I(x %%in%% c(...))", n)
	case n.kind == callNode:
		if _, ofResponse := responseFunctions[n.text]; ofResponse {
			return fmt.Errorf("%.80s cannot stand here: for trials, the whole response is cbind(successes, failures), "+
				"y | trials(n) or p(y, n)", n)
		}
		operands = n.data()
	case n.isMembership() && n.args[1].isCall("c"):
		operands = n.args[:1]
	}
	for _, operand := range operands {
		if err := checkPlacement(operand); err != nil {
			return err
		}
	}
	return nil
}

// data returns the arguments of a call that are evaluated on the rows, in the order of its parameters.
func (n *node) data() []*node {
	if n.isCall("log") && n.bound["base"] != nil {
		return []*node{n.subject(), n.bound["base"]}
	}
	return []*node{n.subject()}
}
