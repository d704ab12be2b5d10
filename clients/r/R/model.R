#' Describe a fitted regression
#'
#' These also work on a run that was found again, as its store has the formula, the rows and the priors.
#'
#' @param x,object A run of a regression.
#' @param ... Unused.
#' @return `formula()` returns the formula, with the columns that a dot stood for. `nobs()` returns the number of rows that were
#'   fitted, whatever their weights. `prior_summary()` returns the priors in force, as one text for each.
#' @importFrom stats formula
#' @export
formula.maltgrid <- function(x, ...) {
  refuse_others(...)
  text <- regression_of(x)$formula
  formula <- parse_formula(text) %||% fail("R cannot parse the run's formula, ", text)
  if ("." %in% all.vars(formula)) formula <- without_dot(formula, setdiff(names(fitted_rows(x)), c(".row", weights_name(x))))
  stats::as.formula(formula, globalenv())
}

#' @rdname formula.maltgrid
#' @importFrom stats nobs
#' @export
nobs.maltgrid <- function(object, ...) {
  # stats passes use.fallback, which allows a guess where the number is not known.
  do.call(refuse_others, list(...)[names(list(...)) != "use.fallback"])
  regression_of(object)$rows
}

#' @rdname formula.maltgrid
#' @exportS3Method rstantools::prior_summary
prior_summary.maltgrid <- function(object, ...) { # nolint: object_name_linter. It is a method.
  refuse_others(...)
  regression_of(object)
  notes <- maltgrid_status(object)$notes
  clauses <- function(opening) {
    sentences <- notes[startsWith(notes, opening)]
    unlist(strsplit(sub("[.]$", "", substring(sentences, nchar(opening) + 1)), "; ", fixed = TRUE))
  }
  of_groups <- clauses("Group-level prior, with sds truncated at 0: ")
  is_truncated <- startsWith(as.character(of_groups), "sd_") & !grepl("~ (exponential|gamma)\\(", of_groups)
  structure(c(clauses("Prior: "), paste0(of_groups, ifelse(is_truncated, ", truncated at 0", ""))), class = "maltgrid_priors")
}

#' @export
print.maltgrid_priors <- function(x, ...) {
  refuse_others(...)
  writeLines(unclass(x))
  invisible(x)
}

# Reads a run's title, such as "logistic(probit) regression, 60 rows of d.csv: y ~ x". It returns NULL for another kind of model.
regression_in <- function(title) {
  parts <- regmatches(title, regexec("^(\\w+)(?:\\((\\w+)\\))? regression, (\\d+) rows of .*?: (.*)$", title, perl = TRUE))[[1]]
  if (length(parts) == 0) return(NULL)
  list(family = parts[2], link = if (nzchar(parts[3])) parts[3], rows = as.integer(parts[4]), formula = parts[5])
}

# Each family's default link, and its auxiliary parameters.
families <- list(
  linear = list(link = "identity", auxiliary = "sigma"),
  student = list(link = "identity", auxiliary = c("sigma", "nu")),
  logistic = list(link = "logit"),
  ordinal = list(link = "logit"),
  beta = list(link = "logit", auxiliary = "phi"),
  poisson = list(link = "log"),
  negbinomial = list(link = "log", auxiliary = "shape"),
  gamma = list(link = "log", auxiliary = "shape")
)

# Returns a regression's family, link, auxiliary parameters, number of rows and formula.
regression_of <- function(run) {
  model <- regression_in(run$identity$model)
  if (is.null(model)) fail("this needs the fit of a formula, and run ", run$id, " is ", run$identity$model)
  family <- families[[model$family]] %||% fail("the family ", model$family, " is newer than this package: update the package")
  utils::modifyList(family, Filter(length, model))
}

# Returns the rows that were fitted, with the columns that the model uses, and their numbers in the column .row.
fitted_rows <- function(run) {
  regression_of(run)
  path <- tempfile()
  on.exit(unlink(path))
  send_about(call_coordinator, run, "export", list(format = "data", output = path))
  read_frame(path)
}

# Returns the column whose numbers were given as weights, or NULL. They may be frequencies, or the trials of a proportion.
weights_name <- function(run) frequencies_name(run) %||% in_notes(run, trials_note)

frequencies_name <- function(run) in_notes(run, "^Each row counts as many times as (.*) says")

trials_note <- "^Modelling the probability .* and \\(1 - .*\\) \\* (.*) as the failures"

# Returns what a pattern's one group matches in the run's notes, or NULL.
in_notes <- function(run, pattern) {
  notes <- maltgrid_status(run)$notes
  Find(Negate(is.na), vapply(regmatches(notes, regexec(pattern, notes)), `[`, "", 2))
}

has_trials <- function(run) {
  identical(regression_in(run$identity$model)$family, "logistic") && !is.null(in_notes(run, "^Modelling .* (as the failures)"))
}

# Evaluates the left side of the formula. Each way to write successes and trials gives a matrix of successes and failures.
left_side <- function(run, rows) {
  counts <- function(successes, trials) cbind(successes, trials - successes)
  spellings <- list(`|` = counts, p = counts, prop = counts, proportion = counts, trials = identity, relevel = function(x, ...) factor(x))
  eval(formula(run)[[2]], rows, list2env(spellings, parent = baseenv()))
}

# Returns each fitted row's number of trials, which is 1 for any response but a binomial one.
trials_of <- function(run, rows) {
  if (!has_trials(run)) return(rep(1, nrow(rows)))
  response <- left_side(run, rows)
  if (NCOL(response) == 2) rowSums(response) else rows[[in_notes(run, trials_note)]]
}

# Returns the fitted rows' responses on the scale of their means.
response_per_trial <- function(run, rows) {
  # Only the coordinator knows how it coded labels, and what scale() learnt from rows that were then dropped.
  response <- if (!"scale" %in% all.names(formula(run)[[2]])) left_side(run, rows)
  if (!is.numeric(response)) return(suppressWarnings(each_draw(run, "link"), "maltgrid_warning")$observed)
  if (NCOL(response) == 2) response[, 1] / rowSums(response) else as.vector(response)
}
