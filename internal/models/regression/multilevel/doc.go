// Package multilevel makes the posterior of a regression that has group-level terms. "Multilevel models" in
// docs/methods.md derives its density, and the comments here cite the equations (M1) to (M15).
//
// The density is in target.go. It takes its parts from three packages: glm has the likelihood and the prior of β and α,
// covariance has each grouping's Σ, and effects has the reparameterisation of β and b.
//
// At the coordinator, [New] goes one way through these stages:
//
//	groupings     the terms of Z, with their names                             groupings.go, names.go
//	model         the groupings, their priors, and the fit without them        model.go, checks.go, prior.go
//	search        the reference point, and the reparameterisation there        search.go, global.go
//	[Posterior]   what a worker needs, ready to be packed                      posterior.go, pack.go
//
// The sampler's vector is x = (x_global, z). The global parameters are z_β, log α and the ξ of each grouping, in that order.
// A name such as byX is the derivative of the potential Φ by X.
package multilevel
