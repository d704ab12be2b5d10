# nolint start: object_name_linter. Other packages' generics fix the names of these methods and of their arguments.

#' Predictions under each draw, as in rstanarm
#'
#' The generics are those of rstantools, which rstanarm and brms also have. The values are those that [predict.maltgrid()] summarises.
#'
#' R's generator seeds the noise of new responses, so each call has its own, and `set.seed()` repeats it.
#'
#' @param object A run of a regression.
#' @param newdata A data frame, or the path of a file. The default is the fitted rows. For `log_lik()` it needs the response.
#'   The effects of a new group are drawn from the population.
#' @param draws How many of the draws to use, which R's generator chooses. The default is all, chain after chain.
#' @param re.form `NULL` to include all group-level effects, `NA` or `~0` to set them all to 0, or a formula with the terms of
#'   the groupings to include, such as `~ (1 | g)`.
#' @param transform Whether to apply the inverse link, as `posterior_epred()` does.
#' @param ... Unused.
#' @inheritParams summary.maltgrid
#' @return A matrix with a row for each draw, and a column for each fitted row or each row of `newdata`. A row of `newdata` that
#'   lacks a value gets `NA`. For a binomial response, `posterior_epred()` has probabilities and `posterior_predict()` counts.
#'   Ordinal categories count as their labels if those are numbers, and otherwise from 1.
#' @exportS3Method rstantools::posterior_predict
posterior_predict.maltgrid <- function(object, newdata = NULL, draws = NULL, re.form = NULL, ..., cell = NULL) {
  refuse_others(...)
  some_draws(each_draw(object, "response", newdata, re.form, cell)$values, draws, "draws")
}

#' @rdname posterior_predict.maltgrid
#' @exportS3Method rstantools::posterior_epred
posterior_epred.maltgrid <- function(object, newdata = NULL, draws = NULL, re.form = NULL, ..., cell = NULL) {
  refuse_others(...)
  some_draws(each_draw(object, "mean", newdata, re.form, cell)$values, draws, "draws")
}

#' @rdname posterior_predict.maltgrid
#' @exportS3Method rstantools::posterior_linpred
posterior_linpred.maltgrid <- function(object, transform = FALSE, newdata = NULL, draws = NULL, re.form = NULL, ..., cell = NULL) {
  refuse_others(...)
  some_draws(each_draw(object, if (transform) "mean" else "link", newdata, re.form, cell)$values, draws, "draws")
}

#' @rdname posterior_predict.maltgrid
#' @exportS3Method rstantools::log_lik
log_lik.maltgrid <- function(object, newdata = NULL, draws = NULL, re.form = NULL, ..., cell = NULL) {
  refuse_others(...)
  some_draws(each_draw(object, "log-lik", newdata, re.form, cell)$values, draws, "draws")
}

# nolint end

# Returns the header of `coordinator predict --each-draw`, with the matrix of its values.
each_draw <- function(run, type, newdata = NULL, re_form = NULL, cell = NULL) {
  path <- tempfile()
  on.exit(unlink(path))
  settings <- c(list(each_draw = TRUE, type = type, cell = cell, output = path), flags_for_re_form(run, re_form))
  # Each call has noise of its own, which would otherwise cancel in the difference of two.
  if (type == "response") settings$seed <- sample.int(.Machine$integer.max, 1)
  send_about(call_coordinator, run, "predict", settings, newdata, "newdata")
  result <- read_each_draw(path)
  warn_in_r_terms(result, "newdata")
  # The other notes repeat what the caller asked for, but a new group may be a misspelt one.
  for (note in grep("^The fit did not have", result$notes, value = TRUE)) message(in_r_terms(note, "newdata"))
  data <- if (is.list(newdata)) as_frame(newdata) else newdata %||% run$data
  colnames(result$values) <- if (is.data.frame(data)) row.names(data)[result$rows] else result$rows
  if (is.list(newdata)) {
    result$values <- result$values[, match(seq_len(nrow(data)), result$rows), drop = FALSE]
    colnames(result$values) <- row.names(data)
  }
  result
}

read_each_draw <- function(path) {
  file <- file(path, "rb")
  on.exit(close(file))
  result <- jsonlite::parse_json(readLines(file, 1, encoding = "UTF-8"), simplifyVector = TRUE)
  result$rows <- as.integer(result$rows)
  shape <- c(result$chains * result$draws, length(result$rows))
  result$values <- readBin(file, "double", prod(shape), endian = "little")
  dim(result$values) <- shape
  result
}

# name is the argument that gave the count.
some_draws <- function(values, count, name) {
  if (is.null(count)) return(values)
  if (!is.numeric(count) || !isTRUE(count %in% seq_len(nrow(values)))) fail(name, " must be a whole number from 1 to ", nrow(values))
  values[sort(sample.int(nrow(values), count)), , drop = FALSE]
}

# The coordinator keeps or leaves out a grouping whole, so re.form must have all of a grouping's terms or none.
flags_for_re_form <- function(run, re_form) {
  if (is.null(re_form)) return(list())
  if (!identical(re_form, NA) && !inherits(re_form, "formula")) fail("re.form must be NULL, NA or a formula such as ~ (1 | g)")
  fitted <- terms_by_grouping(formula(run)[[3]])
  kept <- if (inherits(re_form, "formula")) terms_by_grouping(re_form[[length(re_form)]])
  for (grouping in names(kept)) {
    if (is.null(fitted[[grouping]])) fail("re.form has the grouping ", grouping, ", which the model lacks")
    if (!setequal(kept[[grouping]], fitted[[grouping]])) {
      fail("re.form must have all the terms of ", grouping, " or none, and those are ", paste(fitted[[grouping]], collapse = " + "))
    }
  }
  if (length(kept) == 0) list(population = if (length(fitted) > 0) TRUE) else list(without = setdiff(names(fitted), names(kept)))
}

# Returns the labels of the terms that vary by each grouping, with "1" for an intercept.
terms_by_grouping <- function(right_side) {
  labels_of <- function(expression) {
    terms <- stats::terms(stats::as.formula(call("~", expression)))
    c(if (attr(terms, "intercept") == 1) "1", attr(terms, "term.labels"))
  }
  found <- list()
  for (bar in bars_in(right_side)) {
    # This turns a/b into a and a:b.
    for (grouping in gsub("`", "", labels_of(bar[[3]])[-1])) found[[grouping]] <- c(found[[grouping]], labels_of(bar[[2]]))
  }
  found
}

bars_in <- function(expression) {
  if (is_call_to(expression, c("|", "||"))) return(list(expression))
  if (is_call_to(expression, formula_operators)) unlist(lapply(as.list(expression)[-1], bars_in))
}
