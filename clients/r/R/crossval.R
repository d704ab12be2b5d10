#' Cross-validate and compare fits
#'
#' `loo()` leaves out each row in turn, by Pareto-smoothed importance sampling. `kfold()` refits a regression without each
#' part of its rows. `maltgrid_compare()` ranks fits, and refuses those that are not of the same rows and response.
#'
#' @param x A run. `loo()` takes several, as in `loo(a, b)`.
#' @param folds How many parts to divide the rows into.
#' @param by The name of a column whose groups are each left out whole.
#' @param data The fitted data, if the run was found again and `by` is not in its formula.
#' @param ... For `kfold()`, other flags of `coordinator kfold`. For `maltgrid_compare()`, runs of one store or server, or
#'   results of `loo()` or `kfold()`.
#' @inheritParams summary.maltgrid
#' @return Objects of the package loo, which [loo::loo_compare()] also takes. They have no Monte Carlo errors.
#'   Their pointwise has a row for each group that was left out, or else for each observation that a weight counts.
#'   For several runs, `loo()` returns a list of them, whose attribute `comparison` is from `maltgrid_compare()`.
#'   `maltgrid_compare()` returns a data frame, the best fit first, whose attribute `verdict` says if the lead is clear.
#' @importFrom loo loo
#' @method loo maltgrid
#' @export
loo.maltgrid <- function(x, cell = NULL, ...) {
  if (inherits(cell, "maltgrid")) return(loo_of_several(list(x, cell, ...), substitute(list(x, cell, ...))))
  refuse_others(...)
  document <- send_about(ask, x, "loo", list(cell = cell))
  rows <- single_observations(document$pointwise)
  k <- as.double(rows$pareto_k)
  # JSON has no infinity. A row that has an elpd and no k has a tail that could not be fitted.
  k[is.na(k) & !is.na(rows$elpd)] <- Inf
  pointwise <- cbind(elpd_loo = rows$elpd, mcse_elpd_loo = NA, p_loo = rows$p, looic = -2 * rows$elpd, influence_pareto_k = k)
  rownames(pointwise) <- rows$row
  elpd <- c(document$elpd_loo, document$se_elpd_loo)
  result <- as_loo(x, document, pointwise, c("psis_loo", "importance_sampling_loo"),
                   rbind(elpd_loo = elpd, p_loo = c(document$p_loo, document$se_p_loo), looic = c(-2, 2) * elpd))
  result$diagnostics <- list(pareto_k = k, n_eff = rep(NA_real_, length(k)), r_eff = rows$r_eff)
  result$cell <- cell
  structure(result, dims = c(document$draws, length(k)))
}

# call is the list of the runs as the user wrote them, which gives their names.
loo_of_several <- function(runs, call) {
  is_run <- vapply(runs, inherits, NA, "maltgrid")
  do.call(refuse_others, runs[!is_run])
  names(runs) <- Map(function(run, written) if (is.name(written)) as.character(written) else paste("run", run$id), runs, as.list(call)[-1])
  results <- lapply(runs, loo)
  comparison <- do.call(maltgrid_compare, runs)
  row.names(comparison) <- names(runs)[match(comparison$id, vapply(runs, `[[`, "", "id"))]
  structure(results, comparison = comparison, class = "maltgrid_loos")
}

#' @export
print.maltgrid_loos <- function(x, ...) {
  for (name in names(x)) {
    cat(name, ":", sep = "")
    print(x[[name]], ...)
    cat("\n")
  }
  comparison <- attr(x, "comparison")
  print(comparison[c("id", "elpd_diff", "se_diff")], ...)
  cat(attr(comparison, "verdict"), "\n", sep = "")
  invisible(x)
}

#' @rdname loo.maltgrid
#' @importFrom loo kfold
#' @method kfold maltgrid
#' @export
kfold.maltgrid <- function(x, folds = 10, by = NULL, data = NULL, ...) {
  if (length(folds) != 1) fail("folds must be one number: to choose the rows that are left out together, give by")
  if (!is.null(by)) data <- data %||% x$data
  document <- send_about(ask, x, c("kfold", "--progress-json"), list(folds = folds, by = by, ...), data)
  rows <- document$pointwise
  if (is.null(rows$group)) {
    rows <- single_observations(rows)
    by_unit <- stats::setNames(rows$elpd, rows$row)
  } else {
    by_unit <- rowsum(as.double(rows$elpd), rows$group)[, 1]
  }
  pointwise <- cbind(elpd_kfold = by_unit, p_kfold = NA, kfoldic = -2 * by_unit)
  elpd <- c(document$elpd_kfold, document$se_elpd_kfold)
  structure(as_loo(x, document, pointwise, "kfold", rbind(elpd_kfold = elpd, p_kfold = NA, kfoldic = c(-2, 2) * elpd)),
            K = document$folds)
}

# Repeats a weighted row once for each of its observations, since loo_compare() takes its standard error over rows.
single_observations <- function(rows) {
  most_observations <- 1e6 # A result of this many takes about 100 MB.
  if (is.null(rows$observations)) return(rows)
  counts <- as.double(replace(rows$observations, is.na(rows$observations), 1))
  if (sum(counts) > most_observations) {
    warn_of(list(warnings = "there are too many observations to list, so loo_compare()'s se_diff is wrong. Use maltgrid_compare()."))
    return(rows)
  }
  totals <- intersect(c("elpd", "p"), names(rows))
  rows[totals] <- rows[totals] / counts
  lapply(rows, rep, times = counts)
}

as_loo <- function(run, document, pointwise, class, estimates) {
  warn_in_r_terms(document)
  colnames(estimates) <- c("Estimate", "SE")
  structure(list(estimates = estimates, pointwise = pointwise, id = document$id, place = run$place),
            run = run[c("id", "identity", "place", "relative_store")], class = c(class, "loo"), yhash = document$response_digest)
}

#' @rdname loo.maltgrid
#' @export
maltgrid_compare <- function(...) {
  fits <- list(...)
  places <- unique(lapply(fits, function(fit) if (is.list(fit) && !is.null(fit[["place"]])) place_for(attr(fit, "run") %||% fit)))
  if (length(places) != 1 || is.null(places[[1]])) fail("maltgrid_compare() takes two or more runs of one store or server")
  for (fit in fits) {
    if (!is.null(fit[["cell"]])) fail("maltgrid_compare() judges a run by its best cell: for another, use loo::loo_compare()")
    if (inherits(fit, "maltgrid")) maltgrid_status(fit)
  }
  document <- with_errors_in_r_terms(ask(places[[1]], c("compare", vapply(fits, `[[`, "", "id", USE.NAMES = FALSE))))
  warn_in_r_terms(document)
  structure(document$models[c("id", "elpd_diff", "se_diff", "elpd", "se_elpd", "method", "model")], verdict = document$verdict)
}

#' @export
loo::loo

#' @export
loo::kfold
