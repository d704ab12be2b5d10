#' Fit a changed model
#'
#' Fits again with the arguments that are given, and the run's own for the rest. The first run is kept as it is.
#'
#' @param object A run of [maltgrid()] or [maltgrid_sweep()].
#' @param formula. A formula, in which a dot stands for that side of the run's own, as in `. ~ . + x`.
#' @param ... Other arguments of [maltgrid()], such as `draws` or `prior`. `NULL` restores an argument's default.
#' @inheritParams maltgrid
#' @return A new run.
#' @importFrom stats update
#' @export
update.maltgrid <- function(object, formula. = NULL, ..., # nolint: object_name_linter. The name is that of update().
                            data = NULL, family = NULL, weights = NULL, subset = NULL, store = NULL, server = NULL, api_token = NULL) {
  given <- object$arguments %||% fail("run ", object$id, " was found again, and so lacks the arguments that made it: call maltgrid()")
  caller <- parent.frame()
  home <- environment(formula.) %||% caller
  if (!is.null(formula.)) given$formula <- deparse1(update(formula(object), stats::as.formula(formula.)), control = "digits17")
  given$family <- family %||% given$family
  if (!is.null(family)) given$settings$link <- NULL
  given$data <- as_table(data, given$formula) %||% given$data %||% object$data
  if (!is.null(data)) given <- evaluated_again(given, caller)
  if (!missing(weights)) {
    given$expressions["weights"] <- list(substitute(weights))
    given["weights"] <- list(weights_among_columns(substitute(weights), weights, given$data, caller, home))
  }
  if (!missing(subset)) {
    given$expressions["subset"] <- list(substitute(subset))
    given["subset"] <- list(value_among_columns(substitute(subset), subset, given$data, caller, home))
  }
  given$settings <- changed_settings(given$settings, list(...))
  start_run(given, home, changed_place(object, store, server, api_token))
}

# Evaluates the run's weights and subset among new data.
evaluated_again <- function(given, caller) {
  columns <- if (is.data.frame(given$data)) given$data
  if (!is.character(given$weights)) given["weights"] <- list(eval(given$expressions$weights, columns, caller))
  given["subset"] <- list(eval(given$expressions$subset, columns, caller))
  given
}

changed_settings <- function(settings, changes) {
  if (sum(nzchar(names(changes))) < length(changes)) fail("every setting needs a name")
  names(changes) <- chartr(".-", "__", names(changes))
  private <- settings_with_secrets[[addresses_of(settings)]]
  settings[names(private)] <- private
  settings[names(changes)] <- changes
  settings
}

changed_place <- function(run, store, server, api_token) {
  if (!is.null(store) || !is.null(server)) return(place_of(store, server, api_token))
  if (is.null(api_token) || !is_server(run$place)) return(place_for(run))
  place_of(NULL, run$place[["MALTGRID_SERVER"]], api_token)
}
