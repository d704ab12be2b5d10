# brms's methods that evaluate the density through rstan would compile the model. These say what to use in their place.

in_place_of_moment_matching <- paste(
  "Use loo(fit, reloo = TRUE), which refits without each of the problematic observations,",
  "or kfold(fit) if there are many."
)

#' @rawNamespace S3method(loo::loo_moment_match, maltgrid_brmsfit, refuse_moment_matching)
refuse_moment_matching <- function(x, ...) {
  fail("moment matching needs a model that rstan has compiled, which a fit from maltgrid_brm() lacks. ", in_place_of_moment_matching)
}

#' @rawNamespace S3method(bridgesampling::bridge_sampler, maltgrid_brmsfit, refuse_bridge_sampling)
refuse_bridge_sampling <- function(samples, ...) {
  fail("bridge sampling needs a model that rstan has compiled, which a fit from maltgrid_brm() lacks. ",
       "Compare models with loo() or kfold(). For the Bayes factor of a point hypothesis, use hypothesis() on a fit with ",
       'sample_prior = "yes". For a marginal likelihood, fit the model with brm().')
}

#' @method loo maltgrid_brmsfit
#' @export
loo.maltgrid_brmsfit <- function(x, ...) {
  need_brms()
  withCallingHandlers(NextMethod(), warning = function(warning) {
    text <- conditionMessage(warning)
    if (!grepl("moment_match = TRUE", text, fixed = TRUE)) return()
    warn_of(list(warnings = paste(sub(" (It is recommended|We recommend).*", "", text), in_place_of_moment_matching)))
    invokeRestart("muffleWarning")
  })
}
