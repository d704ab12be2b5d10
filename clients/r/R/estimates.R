# nolint start: object_name_linter. Other packages' generics fix the names of these methods and of their arguments.

#' Estimates of a regression, as in lme4 and rstanarm
#'
#' The generics `fixef()`, `ranef()` and `VarCorr()` are those of nlme, which lme4 also has. `posterior_interval()` is that of
#' rstantools, and `tidy()` that of generics and broom. Attach one of those packages, or write `nlme::fixef(fit)`.
#'
#' @param object,x A run of a regression. `confint()` and `posterior_interval()` take any run.
#' @param robust Whether to give posterior medians, as rstanarm does. The default is the means, as in `coef()` and in brms.
#' @param correlation Whether to give correlations in place of covariances.
#' @param parm,pars The names of parameters, or for `parm` their positions. The default is all but the effects of single levels.
#' @param level,prob,conf.level The posterior mass of a central interval.
#' @param sigma Must be 1, since the sds are already in the units of the linear predictor.
#' @param effects Any of `"fixed"`, `"ran_pars"` for the sds and correlations, `"auxiliary"` for such as `sigma`, and `"ran_vals"`
#'   for the effects of single levels.
#' @param conf.int Whether to add the ends of an interval.
#' @param ... Unused.
#' @inheritParams summary.maltgrid
#' @return
#' | Function | Returns |
#' | --- | --- |
#' | `fixef()` | The population-level coefficients, and an ordinal model's thresholds |
#' | `vcov()` | Their posterior covariance |
#' | `ranef()` | A data frame for each grouping, with a row for each level and a column for each term |
#' | `VarCorr()` | The posterior mean of each grouping's covariance matrix, which lme4 prints and turns into a data frame |
#' | `sigma()` | The posterior mean of `sigma`, or 1 in a family that has none |
#' | `confint()`, `posterior_interval()` | A matrix with the ends of each parameter's posterior interval |
#' | `tidy()` | A data frame with each parameter's `term`, its `estimate`, and its posterior sd as `std.error` |
#' @exportS3Method nlme::fixef
fixef.maltgrid <- function(object, ..., robust = FALSE, cell = NULL) {
  refuse_others(...)
  estimates <- point_estimates(object, robust, cell)
  estimates[roles_of(object, names(estimates))$coefficients]
}

#' @rdname fixef.maltgrid
#' @exportS3Method nlme::ranef
ranef.maltgrid <- function(object, ..., robust = FALSE, cell = NULL) {
  refuse_others(...)
  estimates <- point_estimates(object, robust, cell)
  effects <- roles_of(object, names(estimates))$effects
  if (nrow(effects) == 0) fail("run ", object$id, " has no group-level effects: its formula has none, or they were not stored")
  effects$level <- levels_in_data(object, effects)
  as_frame_of_levels <- function(of_group) {
    by <- list(in_order_seen(of_group$level), in_order_seen(as_lme4_term(of_group$term)))
    as.data.frame(tapply(unname(estimates[of_group$name]), by, identity))
  }
  structure(lapply(split(effects, in_order_seen(effects$group)), as_frame_of_levels), class = "ranef.mer")
}

#' @rdname fixef.maltgrid
#' @exportS3Method nlme::VarCorr
VarCorr.maltgrid <- function(x, sigma = 1, ..., cell = NULL) {
  refuse_others(...)
  if (!isTRUE(sigma == 1)) fail("sigma must be 1, since the sds are already in the units of the linear predictor")
  draws <- judged_draws(x, cell)
  roles <- roles_of(x, colnames(draws))
  if (nrow(roles$sds) == 0) fail("run ", x$id, " has no group-level sds: its formula has none, or they were not stored")
  refuse_if_incomplete(x)
  requireNamespace("lme4", quietly = TRUE) # It has the methods of this class.
  matrices <- lapply(split(roles$sds, in_order_seen(roles$sds$group)), mean_covariance, roles$correlations, draws)
  has_sigma <- "sigma" %in% roles$auxiliary
  structure(matrices, sc = if (has_sigma) mean(draws[, "sigma"]) else 1, useSc = has_sigma, class = "VarCorr.merMod")
}

#' @rdname fixef.maltgrid
#' @importFrom stats vcov
#' @export
vcov.maltgrid <- function(object, correlation = FALSE, ..., cell = NULL) {
  refuse_others(...)
  draws <- judged_draws(object, cell)
  covariance <- stats::cov(draws[, roles_of(object, colnames(draws))$coefficients, drop = FALSE])
  if (correlation) stats::cov2cor(covariance) else covariance
}

#' @rdname fixef.maltgrid
#' @importFrom stats sigma
#' @export
sigma.maltgrid <- function(object, ..., robust = FALSE, cell = NULL) {
  refuse_others(...)
  if (!"sigma" %in% regression_of(object)$auxiliary) return(1)
  estimates <- point_estimates(object, robust, cell)
  if (!"sigma" %in% names(estimates)) fail("run ", object$id, " did not store sigma")
  estimates[["sigma"]]
}

#' @rdname fixef.maltgrid
#' @importFrom stats confint
#' @export
confint.maltgrid <- function(object, parm = NULL, level = 0.95, ..., cell = NULL) {
  refuse_others(...)
  ends <- interval_ends(level, "level")
  table <- summary(object, probs = ends, effects = !is.null(parm), cell = cell)
  intervals <- as.matrix(table[paste0("q", 100 * ends)])
  colnames(intervals) <- paste(100 * ends, "%")
  if (is.null(parm)) return(intervals)
  known <- if (is.character(parm)) rownames(intervals) else seq_len(nrow(intervals))
  for (unknown in setdiff(parm, known)) fail("run ", object$id, " has no parameter ", unknown)
  intervals[parm, , drop = FALSE]
}

#' @rdname fixef.maltgrid
#' @exportS3Method rstantools::posterior_interval
posterior_interval.maltgrid <- function(object, prob = 0.9, pars = NULL, ..., cell = NULL) {
  refuse_others(...)
  ends <- interval_ends(prob, "prob")
  intervals <- confint(object, pars, prob, cell = cell)
  colnames(intervals) <- paste0(100 * ends, "%")
  intervals
}

#' @rdname fixef.maltgrid
#' @exportS3Method generics::tidy
tidy.maltgrid <- function(x, effects = "fixed", conf.int = FALSE, conf.level = 0.9, ..., robust = FALSE, cell = NULL) {
  refuse_others(...)
  ends <- interval_ends(conf.level, "conf.level")
  table <- summary(x, probs = ends, effects = TRUE, cell = cell)
  roles <- roles_of(x, row.names(table))
  terms <- do.call(rbind, lapply(unique(effects), terms_of_kind, x, roles))
  table <- table[terms$name, ]
  tidied <- data.frame(terms[c("effect", "group", "level", "term")], estimate = table[[if (robust) "q50" else "mean"]],
                       std.error = table$sd, row.names = NULL)
  if (conf.int) tidied[c("conf.low", "conf.high")] <- table[paste0("q", 100 * ends)]
  unused <- c(if (length(unique(effects)) == 1) "effect", if (all(is.na(terms$group))) "group", if (all(is.na(terms$level))) "level")
  tidied[setdiff(names(tidied), unused)]
}

# nolint end

# Returns the rows of tidy() for one kind of effects, with each parameter's name in the run.
terms_of_kind <- function(kind, run, roles) {
  rows <- function(name, term = name, group = NA_character_, level = NA_character_) {
    data.frame(name, effect = rep(kind, length(name)), group = rep_len(group, length(name)), level = rep_len(level, length(name)), term)
  }
  switch(kind,
    fixed = rows(roles$coefficients),
    auxiliary = rows(roles$auxiliary),
    ran_pars = rows(c(roles$sds$name, roles$correlations$name), group = c(roles$sds$group, roles$correlations$group)),
    ran_vals = rows(roles$effects$name, as_lme4_term(roles$effects$term), roles$effects$group, levels_in_data(run, roles$effects)),
    fail('effects has "', kind, '", and may have "fixed", "ran_pars", "auxiliary" and "ran_vals"')
  )
}

point_estimates <- function(run, robust, cell) {
  table <- summary(run, effects = TRUE, cell = cell)
  stats::setNames(table[[if (robust) "q50" else "mean"]], row.names(table))
}

interval_ends <- function(mass, name) {
  if (!is.numeric(mass) || !isTRUE(mass > 0 & mass < 1)) fail(name, " must be one number between 0 and 1")
  with_interval(NULL, mass)
}

# Returns the draws as a matrix, with the summary's warning if they are not to be trusted.
judged_draws <- function(run, cell) {
  summary(run, cell = cell)
  as.matrix(run, cell = cell)
}

# A correlation that was not stored would pass for 0. The usual omit = "r_*" leaves all of them.
refuse_if_incomplete <- function(run) {
  settings <- run$arguments$settings
  if (identical(settings[["omit"]], "r_*") && is.null(settings[["keep"]])) return(invisible())
  if (!is.null(in_notes(run, "^(Only) [0-9]+ of the [0-9]+ parameters are stored"))) {
    fail("run ", run$id, " stored only what `keep` and `omit` chose, so its covariances may be incomplete: use summary()")
  }
}

mean_covariance <- function(sds, correlations, draws) {
  sd_draws <- draws[, sds$name, drop = FALSE]
  colnames(sd_draws) <- sds$term
  covariance <- diag(colMeans(sd_draws^2), nrow(sds))
  dimnames(covariance) <- list(sds$term, sds$term)
  for (i in which(correlations$group == sds$group[1])) {
    pair <- c(correlations$term[i], correlations$term2[i])
    covariance[rbind(pair, rev(pair))] <- mean(sd_draws[, pair[1]] * sd_draws[, pair[2]] * draws[, correlations$name[i]])
  }
  dimnames(covariance) <- lapply(dimnames(covariance), as_lme4_term)
  structure(covariance, stddev = sqrt(diag(covariance)), correlation = stats::cov2cor(covariance))
}
