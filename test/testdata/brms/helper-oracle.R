# The oracle shares no code with maltgrid: jsonlite writes the data, stanli's NUTS samples, and rstan reads the draws.

python <- "/usr/bin/python3" # Debian's, which has numpy

# Returns the draws of stanli's NUTS for a list of brm()'s arguments, under brms's names.
nuts_draws <- function(arguments, data) {
  folder <- withr::local_tempdir()
  # stanli has no QR decomposition. Under flat priors the posterior is the same without one.
  if (brms::is.brmsformula(arguments[[1]])) attr(arguments[[1]]$formula, "decomp") <- NULL
  fit <- brms::do_call(brms::brm, c(arguments, list(data = data, empty = TRUE)))
  paths <- file.path(folder, c("model.stan", "data.json", "settings.json"))
  program <- brms::stancode(fit)
  # brms 2.18 declares this function only for vectors, and calls it with numbers.
  if (!grepl("real inv_cauchit", program)) program <- sub("vector inv_cauchit(vector", "real inv_cauchit(real", program, fixed = TRUE)
  writeLines(program, paths[1])
  write <- function(values, path) {
    is_scalar <- vapply(values, function(x) is.null(dim(x)) && length(x) == 1 && !is.list(x), NA)
    values[is_scalar] <- lapply(values[is_scalar], function(x) jsonlite::unbox(unname(x)))
    jsonlite::write_json(values, path, digits = NA, na = "string")
  }
  write(unclass(brms::standata(fit)), paths[2])
  # An acceptance rate above Stan's 0.8 keeps the oracle itself clear of divergences.
  settings <- Filter(length, list(draws = 1000, delta = 0.95, init = arguments$init))
  jsonlite::write_json(settings, paths[3], auto_unbox = TRUE, digits = NA)
  processx::run(python, c("nuts.py", paths, folder))
  fit$fit <- rstan::read_stan_csv(file.path(folder, sprintf("chain_%d.csv", 1:4)))
  posterior::as_draws_array(brms::rename_pars(fit))
}

# Returns how far two sets of draws differ at three quantiles of each variable, in Monte Carlo standard errors. It compares the shares
# of the draws that lie below the pooled quantile, as the standard error of a share needs no estimate of a density or of a moment.
quantile_errors <- function(draws, reference) {
  error_at <- function(prob, both) {
    below <- lapply(both, `<=`, quantile(unlist(both), prob))
    difference <- mean(below[[1]]) - mean(below[[2]])
    if (difference == 0) return(0) # A constant has no standard error.
    difference / sqrt(prob * (1 - prob) * sum(1 / vapply(below, function(is_below) posterior::ess_mean(1 * is_below), 0)))
  }
  errors <- function(variable) {
    vapply(c(0.1, 0.5, 0.9), error_at, 0, lapply(list(draws, reference), posterior::extract_variable_matrix, variable))
  }
  # The samplers need not agree on which constants lp__ has.
  sapply(setdiff(posterior::variables(draws), "lp__"), errors)
}
