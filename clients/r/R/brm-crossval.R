# Cross-validates a brms model. brms chooses the rows and scores them, and calls update() for each refit.

#' @rdname update.maltgrid_brmsfit
#' @method kfold maltgrid_brmsfit
#' @export
kfold.maltgrid_brmsfit <- function(x, ..., model_names = NULL, recompile = NULL, maltgrid = list()) {
  arguments <- list(x, ...)
  is_model <- vapply(arguments, inherits, NA, "brmsfit")
  if (is.null(model_names)) {
    labels <- vapply(as.list(substitute(list(x, ...)))[-1], function(expression) deparse(expression, nlines = 1), "")
    model_names <- unname(ifelse(nzchar(names(labels) %||% character(length(labels))), names(labels), labels)[is_model])
  }
  if (!is.null(checked_settings(maltgrid)[["until_ess"]])) fail("kfold() takes no until_ess, as its refits must have one length: give iter")
  ours <- vapply(arguments, inherits, NA, "maltgrid_brmsfit")
  arguments[ours] <- lapply(arguments[ours], with_fixed_length)
  with_refits(brms_method("kfold"), c(arguments, list(model_names = model_names)), maltgrid)
}

# brms's kfold() needs the same number of draws from every refit. So in place of until_ess they get the length that the fit reached.
with_fixed_length <- function(fit) {
  if (is.null(fit$maltgrid$settings[["until_ess"]])) return(fit)
  fit$maltgrid$settings[c("until_ess", "max_draws")] <- NULL
  fit$maltgrid$arguments[c("iter", "warmup")] <- fit$fit@sim[c("iter", "warmup")]
  fit
}

#' @rdname update.maltgrid_brmsfit
#' @exportS3Method brms::reloo
reloo.maltgrid_brmsfit <- function(x, ..., recompile = NULL, maltgrid = list()) { # nolint: object_name_linter. It is a method.
  with_refits(brms_method("reloo"), list(x, ...), maltgrid)
}

# Calls a method of brms that refits the models among its arguments, and adds the refits' verdicts to its result.
with_refits <- function(method, arguments, changes) {
  ours <- vapply(arguments, inherits, NA, "maltgrid_brmsfit")
  settings <- lapply(arguments[ours], settings_for_refit, checked_settings(changes))
  silent <- arguments[["silent"]] %||% arguments[[1]]$maltgrid$arguments[["silent"]] %||% getOption("brms.silent", 1)
  # The plan travels in the fit, since brms may call update() in another process, through the package future.
  call_method <- function(only_submits) {
    arguments[ours] <- Map(function(fit, settings) {
      fit$maltgrid$refit_plan <- list(settings = settings, only_submits = only_submits)
      fit
    }, arguments[ours], settings)
    brms::do_call(method, arguments)
  }
  places <- unique(lapply(settings, place_in))
  all_are_ours <- all(ours == vapply(arguments, inherits, NA, "brmsfit"))
  if (all_are_ours && length(places) == 1 && is_server(places[[1]])) run_all_at_once(call_method, places[[1]], silent)

  verdicts <- list()
  result <- withCallingHandlers(call_method(only_submits = FALSE), maltgrid_verdict = function(told) {
    verdicts[[length(verdicts) + 1]] <<- told$verdict
    if (silent >= 2) invokeRestart("muffleMessage")
  })
  with_verdicts(result, verdicts)
}

# brms waits for each refit before it asks for the next. So its method is first rehearsed with an update() that only submits the run
# and returns the old fit. The real call then draws the same folds, and finds their runs finished.
run_all_at_once <- function(call_method, place, silent) {
  runs <- character()
  if (is.null(generator_state())) stats::runif(1) # Both calls must start from one state, which R makes when it first needs it.
  leaving_generator(suppressWarnings(suppressMessages(
    withCallingHandlers(call_method(only_submits = TRUE), maltgrid_submitted = function(told) runs <<- c(runs, told$run))
  )))
  if (length(runs) > 0 && silent < 2) message("The refits are at the server, as runs ", paste(runs, collapse = ", "), ".")
  following <- list(place = place, shows_progress = silent < 2)
  for (id in runs) wait_for(following, c("resume", id), list())
}

with_verdicts <- function(result, verdicts) {
  if (length(verdicts) == 0) return(result)
  row_of <- function(verdict) data.frame(verdict[c("run", "trusted", "verdict")], warnings = paste(verdict$warnings, collapse = " "))
  refits <- do.call(rbind, lapply(verdicts, row_of))
  attr(result, "maltgrid_refits") <- refits
  if (all(refits$trusted)) return(result)
  warn_of(list(warnings = paste(doubts_of(refits), collapse = "\n")))
  class(result) <- union("maltgrid_doubted", class(result))
  result
}

doubts_of <- function(refits) {
  doubted <- refits[!refits$trusted, ]
  c(sprintf("The draws of %d of %d refits are not to be trusted, and so nor is this.", nrow(doubted), nrow(refits)),
    sprintf("Run %s: %s", doubted$run, doubted$warnings))
}

#' @export
print.maltgrid_doubted <- function(x, ...) {
  NextMethod()
  cat("", strwrap(doubts_of(attr(x, "maltgrid_refits")), exdent = 2), sep = "\n")
  invisible(x)
}
