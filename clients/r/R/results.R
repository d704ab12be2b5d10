#' Summarise a run
#'
#' `print()` shows the posterior, the checks of the model and the verdict. `summary()` returns the posterior's summary, and
#' `coef()` its means. `maltgrid_report()` writes the report, which is one HTML file.
#'
#' @param object,x,run A run.
#' @param probs Probabilities whose quantiles to add.
#' @param prob The mass of a central interval whose ends to add, as in brms. So 0.95 adds the quantiles 0.025 and 0.975.
#' @param derive Quantities to add, such as `c(odds = "exp(x)", positive = "x > 0")`.
#' @param effects Whether to include the effects of single levels.
#' @param cell The cell of a sweep, counted from 0. The default is the best.
#' @param file The file to write.
#' @param ... For `coef()`, passed to `summary()`. Otherwise unused.
#' @return `summary()` returns a data frame with a row for each parameter, and `coef()` a named vector.
#' @export
summary.maltgrid <- function(object, probs = NULL, derive = NULL, effects = FALSE, cell = NULL, ..., prob = NULL) {
  refuse_others(...)
  probs <- with_interval(probs, prob)
  chosen <- chosen_cell(object, cell, list(probs = probs, derive = derive))
  table <- chosen$parameters[[1]]
  if (length(table) == 0) fail("run ", object$id, " has no draws yet")
  if (!chosen$trusted) {
    warn_of(list(warnings = sprintf("the draws of run %s are not to be trusted (%s), and so nor is this.", object$id, chosen$verdict)))
  }
  stored <- which(!(table$derived %||% logical(nrow(table))) %in% TRUE)
  hidden <- if (effects) 0 else sum(chosen$group_effect_count, na.rm = TRUE)
  if (hidden %in% seq_len(length(stored) - 1)) table <- table[-stored[length(stored) + 1 - seq_len(hidden)], ]
  row.names(table) <- table$name
  figures(table, probs, c("name", "derived", "constant", "unjudged"))
}

# Returns probs, and the probabilities at the ends of the central interval of mass prob.
with_interval <- function(probs, prob) {
  if (is.null(prob)) return(probs)
  if (!is.numeric(prob) || !isTRUE(prob > 0 & prob < 1)) fail("prob must be one number between 0 and 1: for quantiles, give probs")
  digits <- 12 # Rounding makes (1 - 0.95) / 2 the same number as 0.025.
  union(probs, round(c(1 - prob, 1 + prob) / 2, digits))
}

chosen_cell <- function(run, cell, settings = list()) {
  if (!is.null(cell) && !is.numeric(cell)) fail("cell must be a number, and not of class ", class(cell)[1])
  # The summary identifies its run, so it needs no status before it. Only a refusal does, as its cause may be that the run is another.
  document <- withCallingHandlers(with_errors_in_r_terms(ask(place_for(run), c("summary", run$id), c(list(cell = cell), settings))),
                                  maltgrid_error = function(refusal) maltgrid_status(run))
  cells <- checked(run, document)$cells
  cells[if (is.null(cell)) which.min(cells$rank) else cell + 1, ]
}

# Returns a table's numbers, with a column such as q2.5 for each quantile that was asked for.
figures <- function(table, probs, others) {
  for (i in seq_along(probs)) {
    table[[paste0("q", 100 * probs[i])]] <- vapply(table$quantiles, function(q) as.double(q$value[i] %||% NA), 0)
  }
  table <- table[setdiff(names(table), c("quantiles", others))]
  table[] <- lapply(table, as.double)
  table
}

#' @rdname summary.maltgrid
#' @importFrom stats coef
#' @export
coef.maltgrid <- function(object, ...) {
  table <- summary(object, ...)
  stats::setNames(table$mean, row.names(table))
}

#' @rdname summary.maltgrid
#' @export
print.maltgrid <- function(x, ...) {
  refuse_others(...)
  lines <- strsplit(send_about(call_coordinator, x, "summary"), "\n", fixed = TRUE)[[1]]
  is_command <- grepl("coordinator (fit|sweep) ", lines)
  writeLines(ifelse(is_command, lines, in_r_terms(lines)))
  invisible(x)
}

#' @rdname summary.maltgrid
#' @export
maltgrid_report <- function(run, file = "report.html", cell = NULL) {
  send_about(call_coordinator, run, "report", list(cell = cell, output = path.expand(file)))
  invisible(file)
}

#' Predict from a regression
#'
#' @param newdata A data frame, or the path of a file. The default is the fitted rows.
#' @param type `"mean"` for the expected response, `"draw"` for a new response with its noise, or `"link"` for the linear
#'   predictor. `"response"` is the same as `"draw"`, while [predict.glm()] uses that word for the mean. So it warns for
#'   a binomial fit with trials, whose new responses are counts and whose mean is a probability.
#' @param population Whether to set all group-level effects to 0, as `re_formula = NA` does in brms.
#' @param without The names of groupings whose effects to set to 0.
#' @param object A run.
#' @param cell The cell of a sweep, counted from 0. The default is the best. For `fitted()`, a data frame in this place is `newdata`.
#' @param ... Unused.
#' @inheritParams summary.maltgrid
#' @return A data frame with a row for each of the data's, which is `NA` if that lacks a value. An ordinal model's has the
#'   probability of each category. `fitted()` returns the means. `residuals()` returns each fitted row's response less its
#'   mean, where a binomial response is the proportion of successes.
#' @importFrom stats predict
#' @export
predict.maltgrid <- function(object, newdata = NULL, type = c("mean", "response", "link", "draw"), probs = NULL, cell = NULL, ...,
                             prob = NULL, population = FALSE, without = NULL) {
  refuse_others(...)
  probs <- with_interval(probs, prob)
  type <- match.arg(type)
  settings <- list(type = sub("draw", "response", type), probs = probs, cell = cell, population = if (population) TRUE, without = without)
  document <- send_about(ask, object, "predict", settings, newdata, "newdata")
  warn_in_r_terms(document, "newdata")
  if (type == "response" && has_trials(object)) {
    warn_of(list(warnings = paste('type = "response" gives simulated counts of successes. For the probability, which glm() gives,',
                                  'use type = "mean". For the counts without this warning, use type = "draw".')))
  }
  for (note in document$notes) message(in_r_terms(note, "newdata"))
  table <- document$predictions
  for (k in seq_along(document$categories)) {
    table[[sprintf("P(%s)", document$categories[k])]] <- vapply(table$category_probabilities, function(p) as.double(p[k] %||% NA), 0)
  }
  rows <- newdata %||% object$data
  if (is.data.frame(rows)) row.names(table) <- row.names(rows)
  figures(table, probs, c("row", "category_probabilities"))
}

#' @rdname predict.maltgrid
#' @importFrom stats fitted
#' @export
fitted.maltgrid <- function(object, cell = NULL, ..., newdata = NULL) {
  refuse_others(...)
  table <- if (is.list(cell) && is.null(newdata)) predict(object, cell) else predict(object, newdata, cell = cell)
  stats::setNames(table$mean, row.names(table))
}

#' @rdname predict.maltgrid
#' @importFrom stats residuals
#' @export
residuals.maltgrid <- function(object, type = "response", cell = NULL, ...) {
  refuse_others(...)
  if (!identical(type, "response")) fail("type = ", deparse1(type), ' is not supported for residuals: only "response" is')
  rows <- fitted_rows(object)
  means <- suppressMessages(fitted(object, cell = cell))
  observed <- replace(rep(NA_real_, length(means)), rows$.row, response_per_trial(object, rows))
  observed - means
}

#' The draws of a run
#'
#' These make a run work with the packages posterior and bayesplot, as in `bayesplot::mcmc_trace(fit)`.
#'
#' @param x A run.
#' @param log_lik Whether to add the log-likelihood of each row.
#' @param ... Passed to `as_draws()`.
#' @inheritParams summary.maltgrid
#' @return The draws in one of posterior's formats, or as a plain matrix or array.
#' @importFrom posterior as_draws
#' @method as_draws maltgrid
#' @export
as_draws.maltgrid <- function(x, log_lik = FALSE, cell = NULL, ...) {
  refuse_others(...)
  chosen <- chosen_cell(x, cell)
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  with_errors_in_r_terms(call_coordinator(place_for(x), c("export", x$id), list(cell = chosen$cell, log_lik = log_lik, output = path)))
  draws <- read_exactly(path)
  # The file's header escapes some names.
  counters <- 3
  parameters <- chosen$parameters[[1]]$name
  names(draws)[counters + seq_along(parameters)] <- parameters
  posterior::as_draws_df(draws)
}

#' @rdname as_draws.maltgrid
#' @importFrom posterior as_draws_df
#' @method as_draws_df maltgrid
#' @export
as_draws_df.maltgrid <- function(x, ...) as_draws_df(as_draws(x, ...))

#' @rdname as_draws.maltgrid
#' @importFrom posterior as_draws_array
#' @method as_draws_array maltgrid
#' @export
as_draws_array.maltgrid <- function(x, ...) as_draws_array(as_draws(x, ...))

#' @rdname as_draws.maltgrid
#' @importFrom posterior as_draws_matrix
#' @method as_draws_matrix maltgrid
#' @export
as_draws_matrix.maltgrid <- function(x, ...) as_draws_matrix(as_draws(x, ...))

#' @rdname as_draws.maltgrid
#' @importFrom posterior as_draws_list
#' @method as_draws_list maltgrid
#' @export
as_draws_list.maltgrid <- function(x, ...) as_draws_list(as_draws(x, ...))

#' @rdname as_draws.maltgrid
#' @importFrom posterior as_draws_rvars
#' @method as_draws_rvars maltgrid
#' @export
as_draws_rvars.maltgrid <- function(x, ...) {
  draws <- as_draws(x, ...)
  if (is.null(regression_in(x$identity$model))) return(as_draws_rvars(draws))
  # posterior takes every comma and bracket for part of an index, and a level such as "Paris, TX" may hold them.
  escape <- function(texts) vapply(texts, utils::URLencode, "", reserved = TRUE, repeated = TRUE, USE.NAMES = FALSE)
  restore <- function(texts) if (!is.null(texts)) `Encoding<-`(vapply(texts, utils::URLdecode, "", USE.NAMES = FALSE), "UTF-8")
  names <- posterior::variables(draws)
  effects <- split_effects(names)
  indexed <- sprintf("r_%s[%s,%s]", escape(effects$group), escape(effects$level), escape(effects$term))
  escaped <- ifelse(grepl("^log_lik\\[[0-9]+\\]$", names), names, escape(names))
  posterior::variables(draws) <- replace(escaped, match(effects$name, names), indexed)
  variables <- as_draws_rvars(draws)
  for (i in seq_along(variables)) {
    if (!is.null(dimnames(variables[[i]]))) dimnames(variables[[i]]) <- lapply(dimnames(variables[[i]]), restore)
  }
  stats::setNames(variables, restore(names(variables)))
}

#' @rdname as_draws.maltgrid
#' @export
as.matrix.maltgrid <- function(x, ...) unclass(as_draws_matrix(x, ...))

#' @rdname as_draws.maltgrid
#' @export
as.array.maltgrid <- function(x, ...) unclass(as_draws_array(x, ...))

# Reads a CSV file of numbers as JSON, because R's own parser can be wrong in the last bit.
# If comment is given, the lines that start with it are left out.
read_exactly <- function(path, comment = NULL) {
  values_at_a_time <- 1e6
  file <- file(path, "r", encoding = "UTF-8")
  on.exit(close(file))
  is_comment <- function(lines) if (is.null(comment)) logical(length(lines)) else startsWith(lines, comment)
  first <- readLines(file, 1)
  while (is_comment(first)) first <- readLines(file, 1)
  pushBack(first, file, encoding = "UTF-8")
  header <- scan(file, "", sep = ",", quote = "\"", nlines = 1, na.strings = character(), quiet = TRUE)
  pieces <- list()
  while (length(lines <- readLines(file, ceiling(values_at_a_time / length(header)))) > 0) {
    numbers <- gsub("[+]?(-?Inf|NaN|NA)", '"\\1"', paste(lines[!is_comment(lines)], collapse = ","), perl = TRUE)
    pieces <- c(pieces, list(as.double(jsonlite::parse_json(paste0("[", numbers, "]"), simplifyVector = TRUE))))
  }
  as.data.frame(matrix(unlist(pieces), ncol = length(header), byrow = TRUE, dimnames = list(NULL, header)))
}
