// Package glm makes the posterior of a regression from a design and any family. "The regression model" in
// docs/methods.md gives its equations, which the comments here cite as (R1) to (R9).
//
// A regression passes through these stages in order. Each has a type, all of whose fields are valid from its creation.
//
//	observations  the rows: responses, weights, offset and model matrix              observations.go
//	likelihood    the rows under a family, with their QR decomposition               model.go
//	model         the likelihood and the prior                                       model.go, defaultprior.go
//	[Fit]         the model and a normal approximation at its mode                   fit.go
//	[Posterior]   what a worker needs of the fit, ready to be packed                 pack.go
//	a target      the potential Φ and its gradient, for one goroutine of a worker    blockwise.go, kernel.go, leastsquares.go
//
// [New] goes from a design to a Posterior at the coordinator, and [Unpack] from its bytes to targets at a worker.
// Package multilevel stops at a Fit, adds the groupings (groups.go), and samples through [Conditional].
//
// Throughout, θ = (β, α) holds the coefficients and the family's auxiliary parameters, and x = (β, log α) is what is sampled.
package glm
