# nolint start: object_name_linter. Other packages' generics fix the names of these methods and of their arguments.

#' Plot and check a fit, as in rstanarm
#'
#' `plot()` shows the posterior, and `pp_check()` the data beside responses simulated from the fit. Both need bayesplot, whose
#' generic `pp_check()` is. `bayes_R2()`, a generic of rstantools, gives the share of the response's variance that the fit explains.
#'
#' That share is var(mean) / (var(mean) + residual variance), over the fitted rows. For the linear and logistic families the
#' residual variance is the model's, as in rstanarm. For the others it is that of the residuals, as in brms.
#' An ordinal fit, or one whose rows have frequency weights, is refused.
#'
#' @param x,object A run. `pp_check()` and `bayes_R2()` need a regression.
#' @param plotfun The name of one of bayesplot's `mcmc_` functions for `plot()`, or of its `ppc_` functions for `pp_check()`,
#'   with or without that prefix.
#' @param pars,regex_pars The names of parameters, and patterns for more. The default is all but the effects of single levels.
#' @param nreps How many sets of responses to simulate. The default is 50 for overlaid curves, 8 for a panel each, and otherwise all.
#' @param ... For `plot()` and `pp_check()`, passed to bayesplot's function. Its `group` and `x` may be the names of columns.
#' @inheritParams posterior_predict.maltgrid
#' @return A plot, or from `bayes_R2()` a number for each draw.
#' @exportS3Method bayesplot::pp_check
pp_check.maltgrid <- function(object, plotfun = "dens_overlay", nreps = NULL, ..., re.form = NULL, cell = NULL) {
  name <- bayesplot_name(plotfun, "ppc_")
  arguments <- checked_for_bayesplot(list(...), name)
  result <- each_draw(object, "response", re_form = re.form, cell = cell)
  if (!is.null(frequencies_name(object))) warn_of(list(warnings = "the plot shows each row once, whatever its weight."))
  for (column in intersect(c("group", "x"), names(Filter(is_one_text, arguments)))) {
    arguments[[column]] <- fitted_column(object, arguments[[column]], result$rows)
  }
  simulated <- some_draws(result$values, nreps %||% usual_replications(name, nrow(result$values)), "nreps")
  draw <- function(...) getExportedValue("bayesplot", name)(y = as.double(result$observed), yrep = simulated, ...)
  do.call(draw, arguments)
}

#' @rdname pp_check.maltgrid
#' @export
plot.maltgrid <- function(x, plotfun = "intervals", pars = NULL, regex_pars = NULL, ..., cell = NULL) {
  name <- bayesplot_name(plotfun, "mcmc_")
  checked_for_bayesplot(list(...), name)
  main <- row.names(summary(x, cell = cell))
  if (is.null(pars) && is.null(regex_pars)) pars <- main
  draws <- as.array(x, cell = cell)
  getExportedValue("bayesplot", name)(draws, pars = as.character(pars), regex_pars = as.character(regex_pars), ...)
}

#' @rdname pp_check.maltgrid
#' @exportS3Method rstantools::bayes_R2
bayes_R2.maltgrid <- function(object, ..., re.form = NULL, cell = NULL) {
  refuse_others(...)
  family <- regression_of(object)$family
  if (family == "ordinal") fail("bayes_R2() needs a response that has a variance, and an ordinal one has none")
  if (!is.null(frequencies_name(object))) fail("bayes_R2() takes no fit with `weights`: repeat the rows instead")
  result <- each_draw(object, "mean", re_form = re.form, cell = cell)
  means <- result$values
  if (!family %in% c("linear", "logistic")) return(rstantools::bayes_R2(means, y = result$observed))
  if (family == "linear") {
    residual <- as.vector(as.matrix(object, cell = cell)[seq_len(nrow(means)), "sigma"])^2
  } else {
    probabilities <- means
    means <- sweep(probabilities, 2, trials_of(object, fitted_rows(object)), "*")
    residual <- rowMeans(means * (1 - probabilities))
  }
  explained <- apply(means, 1, stats::var)
  explained / (explained + residual)
}

# nolint end

bayesplot_name <- function(plotfun, prefix) {
  if (!requireNamespace("bayesplot", quietly = TRUE)) fail('plots need the package bayesplot: run install.packages("bayesplot")')
  if (!is_one_text(plotfun)) fail("plotfun must be the name of one of bayesplot's ", prefix, " functions")
  name <- if (startsWith(plotfun, prefix)) plotfun else paste0(prefix, plotfun)
  if (!name %in% getNamespaceExports("bayesplot")) fail('plotfun is "', plotfun, '", and bayesplot has no ', name)
  name
}

# Many of bayesplot's functions pass over an argument that they lack. One that they pass on to another function is allowed.
checked_for_bayesplot <- function(arguments, name) {
  related <- intersect(c(name, sub("_grouped$", "", name)), getNamespaceExports("bayesplot"))
  known <- c(unlist(lapply(related, function(name) names(formals(getExportedValue("bayesplot", name))))), "facet_args")
  if (name != "mcmc_combo") do.call(refuse_others, arguments[!(names(arguments) %||% character(length(arguments))) %in% known])
  arguments
}

usual_replications <- function(name, draws) {
  overlaid <- 50 # More curves hide the data's own.
  panels <- 8 # With the data's panel, these fill a grid of three by three.
  if (grepl("_overlay", name, fixed = TRUE)) return(min(overlaid, draws))
  if (grepl("^ppc_(hist|dens|freqpoly|boxplot|scatter|error_(hist|scatter|binned))(_grouped)?$", name)) min(panels, draws)
}

fitted_column <- function(run, name, rows) {
  column <- if (is.data.frame(run$data)) run$data[[name]][rows] else fitted_rows(run)[[name]]
  column %||% fail("the fitted data have no column ", name)
}
