// Package effects reparameterises the coefficients and the group-level effects of a multilevel model, so that their
// posterior is near to standard normal whatever the variances are. "Multilevel models" in docs/methods.md derives it,
// and the comments here cite its equations, (M5) to (M15). The algebra is that of lme4 (Bates, Mächler, Bolker and
// Walker 2015, section 3.2).
//
// The values v are the coefficients, and then the effects b of each term (grouping) from the coarsest to the finest.
// Under a normal likelihood their posterior, given the variances, would be normal. A [Map] takes independent standard
// normal coordinates z to an approximation of that distribution, one term after another: each is conditional on the
// values before it, and has the finer terms integrated out. Any such map leaves the draws exact, since its Jacobian is exact.
//
// At the coordinator, [Design.Eliminate] computes the map's constants at a reference point:
//
//	eliminate.go, solve.go   the conditional regression coefficients and the information    (M11) to (M13)
//	sparse.go, dense.go      the two ways of integrating out a term
//	components.go            the weights of the variance components                         (M14)
//	coefficients.go          the coefficients' directions                                   (M15)
//
// At a worker, a [Transform] applies the map and its gradient, in time that is linear in the number of levels:
//
//	transform.go             the steps in order, and in reverse                             (M5), (M7)
//	coefficients.go          the coefficients                                               (M6)
//	conditional.go           the effects of each level                                      (M8), (M9d)
//	crossproducts.go         the likelihood of the linear family, without its rows          (M10)
//
// A name such as byX is the derivative of the potential Φ by X.
package effects
