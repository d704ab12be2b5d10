#' Fit a model
#'
#' `maltgrid()` fits a regression, or a model of your own, with a sampler that tunes itself. `maltgrid_sweep()` runs a grid of
#' sampler settings, such as `gamma = c(1, 2)`, and ranks them. Both need the `coordinator` program: on the `PATH`, or named
#' by the option `maltgrid.coordinator` or the variable `MALTGRID_COORDINATOR`.
#'
#' The draws stay in the store, and are read when they are asked for. An interrupt keeps those made so far, and
#' [maltgrid_resume()] goes on from them. Warnings have the class `maltgrid_warning`, and errors `maltgrid_error`.
#'
#' @section Starting points:
#' `init` says where the chains start. Values have the model's own names and scales, and may leave parameters out.
#'
#' | `init` | Meaning |
#' | --- | --- |
#' | A number | The radius of random starts on the unconstrained scale. With 0, every chain starts at the origin. |
#' | A named list, or the path of a JSON file | The values for every chain |
#' | A list of those | The values for each chain in turn |
#' | A function that returns a named list | It is called once for each chain, with `chain_id` if it has that argument. |
#'
#' @param formula A formula, which may have group-level terms as in lme4. Its variables must all be in `data`.
#' @param data A data frame, or the path of a file. For a model of your own, a list.
#' @param family A name such as `"negbinomial"`, or a family such as `binomial("probit")`. The default is `"gaussian"`.
#' @param ... Any other flag of `coordinator fit`, such as `stan = "model.stan"`, `include = "functions"`, `draws = 4000`,
#'   `until_ess = 2000`, `prior = c("b=normal(0,1)", "sd=exponential(1)")`, `weights = "n"` or `detach = TRUE`.
#' @param store The file that keeps the runs. The default is `maltgrid.db`.
#' @param server,api_token The address of `coordinator serve`, which then keeps them, and its token.
#' @return A run, of class `maltgrid`.
#' @seealso [summary.maltgrid()], [predict.maltgrid()], [loo.maltgrid()], [as_draws.maltgrid()], [maltgrid_brm()]
#' @examples
#' \dontrun{
#' fit <- maltgrid(mpg ~ wt + (1 | cyl), mtcars)
#' summary(fit)
#' }
#' @export
maltgrid <- function(formula = NULL, data = NULL, family = NULL, ..., store = NULL, server = NULL, api_token = NULL) {
  start_run("fit", formula, data, family, list(...), place_of(store, server, api_token))
}

#' @rdname maltgrid
#' @export
maltgrid_sweep <- function(formula = NULL, data = NULL, family = NULL, ..., store = NULL, server = NULL, api_token = NULL) {
  start_run("sweep", formula, data, family, list(...), place_of(store, server, api_token))
}

start_run <- function(command, formula, data, family, settings, place) {
  if (inherits(formula, "formula")) formula <- deparse1(formula)
  if (!is.null(formula) && !is_one_text(formula)) fail("formula must be one plain formula, and not of class ", class(formula)[1])
  if (!is.null(formula)) family <- family %||% "gaussian"
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) {
    refuse_family_options(family)
    settings$link <- settings[["link"]] %||% family$link
    family <- family$family
  }
  if (!is.null(family) && !is_one_text(family)) fail("family must be one name or one family: give a link as link = ")
  if (is.numeric(settings[["weights"]])) fail("weights must be the name of a column, as text")
  if (!is.null(formula) && !identical(unname(getOption("contrasts")), c("contr.treatment", "contr.poly"))) {
    warn_of(list(warnings = "options(contrasts) has no effect here: factors get R's usual contrasts."))
  }
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  settings$init <- init_flags(settings[["init"]], settings[["chains"]], folder)
  settings <- c(list(formula = formula, family = family), with_expanded_paths(settings))
  document <- ask_with_data(place, c(command, "--progress-json"), settings, data, is_table = !is.null(formula))
  warn_of(document)
  new_run(document, place, data)
}

# No shell stands between R and the coordinator, so R must expand a leading ~.
with_expanded_paths <- function(settings) {
  paths <- names(settings) %in% c("stan", "python", "include") & vapply(settings, is.character, NA)
  settings[paths] <- lapply(settings[paths], path.expand)
  settings
}

is_one_text <- function(x) is.character(x) && length(x) == 1

# A family of brms holds options beside its link. The models here are those of its defaults.
refuse_family_options <- function(family) {
  defaults <- c(threshold = "flexible", link_sigma = "log", link_shape = "log", link_phi = "log", link_disc = "log", link_nu = "logm1")
  for (option in intersect(names(defaults), names(family))) {
    if (!identical(family[[option]], defaults[[option]])) {
      fail("the family's ", option, " = ", deparse1(family[[option]]), ' is not supported: only "', defaults[[option]], '" is')
    }
  }
}

identity_of <- function(document) document[c("created", "model", "seed")]

new_run <- function(document, place, data = NULL) {
  structure(list(id = document$id, identity = identity_of(document), place = place, data = data), class = "maltgrid")
}

# Returns a document that describes a run, if that is still this run. In a store that has been made anew, its ID may be another's.
checked <- function(run, document) {
  if (!identical(identity_of(document), run$identity)) fail("run ", run$id, " is now another run: its store has been replaced")
  document
}

# Returns a run's ID after checking it, for a command that changes the run, or whose output does not identify it.
id_of <- function(run) maltgrid_status(run)$id

#' Find, follow and go on with runs
#'
#' `maltgrid_runs()` lists the runs of a store or a server, and `maltgrid_find()` returns one. `maltgrid_status()` says how a
#' run stands. `maltgrid_resume()` goes on with a run, or lengthens it, and waits for its end. `maltgrid_cancel()` stops one
#' at a server.
#'
#' @param id A run's ID.
#' @param run A run.
#' @param draws The draws that each chain is to have.
#' @param ... Any other flag of `coordinator resume`.
#' @inheritParams maltgrid
#' @return A data frame from `maltgrid_runs()`. From `maltgrid_status()`, a list with the `state`, `progress`, `verdict`,
#'   `warnings` and a data frame of `cells`. From the others, the run.
#' @export
maltgrid_find <- function(id = "latest", store = NULL, server = NULL, api_token = NULL) {
  place <- place_of(store, server, api_token)
  new_run(ask(place, c("status", format(id, scientific = FALSE))), place)
}

#' @rdname maltgrid_find
#' @export
maltgrid_runs <- function(store = NULL, server = NULL, api_token = NULL) {
  as.data.frame(ask(place_of(store, server, api_token), "list")$runs)
}

#' @rdname maltgrid_find
#' @export
maltgrid_status <- function(run) checked(run, ask(run$place, c("status", run$id)))

#' @rdname maltgrid_find
#' @export
maltgrid_resume <- function(run, draws = NULL, ...) {
  warn_of(ask(run$place, c("resume", id_of(run), "--progress-json"), list(draws = draws, ...)))
  invisible(run)
}

#' @rdname maltgrid_find
#' @export
maltgrid_cancel <- function(run) {
  call_coordinator(run$place, c("cancel", id_of(run)))
  invisible(run)
}
