#' Fit a model
#'
#' `maltgrid()` fits a regression, or a model of your own, with a sampler that tunes itself. `maltgrid_sweep()` runs a grid of
#' sampler settings, such as `gamma = c(1, 2)`, and ranks them. Both need the `coordinator` program: from
#' [install_maltgrid()], on the `PATH`, or named by the option `maltgrid.coordinator` or the variable `MALTGRID_COORDINATOR`.
#'
#' The draws stay in the store, and are read when they are asked for. An interrupt keeps those made so far, and
#' [maltgrid_resume()] goes on from them. Warnings have the class `maltgrid_warning`, and errors `maltgrid_error`.
#'
#' Unless `seed` is given, it is drawn from R's generator, so [set.seed()] fixes the draws. If that generator has been neither
#' seeded nor used, the seed is 1, as on the command line.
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
#' @param formula A formula, which may have group-level terms as in lme4. A variable that `data` lacks is taken from
#'   where the formula was written.
#' @param data A data frame, or the path of a file. For a model of your own, a list.
#' @param family A name such as `"negbinomial"`, or a family such as `binomial("probit")`. The default is `"gaussian"`.
#' @param ... Any other flag of `coordinator fit`, such as `stan = "model.stan"`, `include = "functions"`, `draws = 4000`,
#'   `until_ess = 2000`, `prior = c("b=normal(0,1)", "sd=exponential(1)")`, `seed = 2` or `detach = TRUE`.
#' @param weights How many times each row counts: a column, bare or as text, or a number for each row. They are frequencies,
#'   where those of [lm()] are precisions.
#' @param subset The rows to fit: a condition on the columns, or the rows' numbers or names.
#' @param store The file that keeps the runs. The default is `maltgrid.db`.
#' @param server,api_token The address of `coordinator serve`, which then keeps them, and its token.
#' @return A run, of class `maltgrid`.
#' @seealso [summary.maltgrid()], [predict.maltgrid()], [loo.maltgrid()], [as_draws.maltgrid()], [fixef.maltgrid()],
#'   [posterior_predict.maltgrid()], [pp_check.maltgrid()], [update.maltgrid()], [maltgrid_brm()]
#' @examples
#' \dontrun{
#' fit <- maltgrid(mpg ~ wt + (1 | cyl), mtcars)
#' summary(fit)
#' }
#' @export
maltgrid <- function(formula = NULL, data = NULL, family = NULL, ...,
                     weights = NULL, subset = NULL, store = NULL, server = NULL, api_token = NULL) {
  given <- list(command = "fit", formula = formula, data = data, family = family, settings = list(...),
                expressions = list(weights = substitute(weights), subset = substitute(subset)))
  start_from_call(given, weights, subset, parent.frame(), place_of(store, server, api_token))
}

#' @rdname maltgrid
#' @export
maltgrid_sweep <- function(formula = NULL, data = NULL, family = NULL, ...,
                           weights = NULL, subset = NULL, store = NULL, server = NULL, api_token = NULL) {
  given <- list(command = "sweep", formula = formula, data = data, family = family, settings = list(...),
                expressions = list(weights = substitute(weights), subset = substitute(subset)))
  start_from_call(given, weights, subset, parent.frame(), place_of(store, server, api_token))
}

# weights and subset are the call's own arguments, which have not been evaluated, as they may name columns.
start_from_call <- function(given, weights, subset, caller, place) {
  home <- if (inherits(given$formula, "formula")) environment(given$formula) %||% caller else caller
  given["formula"] <- list(formula_as_text(given$formula))
  given["data"] <- list(as_table(given$data, given$formula))
  given["weights"] <- list(weights_among_columns(given$expressions$weights, weights, given$data, caller, home))
  given["subset"] <- list(value_among_columns(given$expressions$subset, subset, given$data, caller, home))
  if (!is.null(names(given$settings))) names(given$settings) <- chartr(".-", "__", names(given$settings))
  start_run(given, home, place)
}

formula_as_text <- function(formula) {
  if (inherits(formula, "bform") || inherits(formula, "brmsformula")) {
    fail("formula is a brmsformula, from bf(): give maltgrid() a plain formula, or fit this one with maltgrid_brm()")
  }
  if (inherits(formula, "formula")) return(deparse1(formula))
  if (!is.null(formula) && !is_one_text(formula)) fail("formula must be one plain formula, and not of class ", class(formula)[1])
  formula
}

# Returns a regression's data as a frame, unless they are a path.
as_table <- function(data, formula) if (is.null(formula) || is.null(data) || is.character(data)) data else as_frame(data)

# Starts a run with the given arguments, which the run keeps for update(). home has the variables that the data lack.
start_run <- function(given, home, place) {
  is_regression <- !is.null(given$formula)
  if (is_regression && !is.character(given$data)) {
    given[c("formula", "data")] <- with_variables_of(home, given$formula, given$data, given$weights)
  }
  if (is_regression && !identical(unname(getOption("contrasts")), c("contr.treatment", "contr.poly"))) {
    warn_of(list(warnings = "options(contrasts) has no effect here: factors get R's usual contrasts."))
  }
  given <- with_plain_init(with_plain_family(given))
  settings <- c(given[c("formula", "family")], with_expanded_paths(given$settings))
  data <- given$data
  settings$weights <- given$weights
  if (!is.null(given$weights) && !is_one_text(given$weights)) {
    data <- with_weights(data, given$weights)
    settings$weights <- weights_column
  }
  if (!is.null(given$subset)) data <- rows_in(data, given$subset)
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  settings$init <- init_flags(settings[["init"]], settings[["chains"]], folder)
  settings$seed <- settings[["seed"]] %||% seed_from_generator()
  document <- with_errors_in_r_terms(send_with_data(ask, place, c(given$command, "--progress-json"), settings, data, is_regression))
  warn_in_r_terms(document)
  new_run(document, place, data, arguments_to_keep(given))
}

seed_from_generator <- function() if (!is.null(generator_state())) sample.int(.Machine$integer.max, 1)

# Turns a family into its name, and its link into a setting.
with_plain_family <- function(given) {
  family <- given$family %||% if (!is.null(given$formula)) "gaussian"
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) {
    refuse_family_options(family)
    given$settings$link <- given$settings[["link"]] %||% family$link
    family <- family$family
  }
  if (!is.null(family) && !is_one_text(family)) fail("family must be one name or one family: give a link as link = ")
  given["family"] <- list(family)
  given
}

with_plain_init <- function(given) {
  init <- given$settings[["init"]]
  if (is.function(init)) given$settings$init <- call_for_each_chain(init, given$settings[["chains"]])
  given
}

# A run keeps no formula, family or function as such, since saveRDS() would write all the variables around it, tokens among them.
arguments_to_keep <- function(given) {
  given$settings <- remember_secrets(given$settings)
  # Without a subset, the run's own data have all the rows.
  if (is.null(given$subset)) given["data"] <- list(NULL)
  given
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

new_run <- function(document, place, data = NULL, arguments = NULL) {
  run <- list(id = document$id, identity = identity_of(document), place = remember_token(place), relative_store = relative_store(place),
              data = data, arguments = arguments)
  structure(run, class = "maltgrid")
}

# Returns a document that describes a run, if that is still this run. In a store that has been made anew, its ID may be another's.
checked <- function(run, document) {
  if (!identical(identity_of(document), run$identity)) fail("run ", run$id, " is now another run: its store has been replaced")
  document
}

# Returns a run's ID after checking it, for a command that changes the run, or whose output does not identify it.
id_of <- function(run) maltgrid_status(run)$id

# Runs a command on a run, with call_coordinator or ask. data_name is the argument by which the user gave the data.
send_about <- function(send, run, words, settings = list(), data = NULL, data_name = "data") {
  words <- c(words, id_of(run))
  with_errors_in_r_terms(send_with_data(send, place_for(run), words, settings, data), data_name)
}

#' Find, follow and go on with runs
#'
#' `maltgrid_runs()` lists the runs of a store or a server, and `maltgrid_find()` returns one. `maltgrid_status()` says how a
#' run stands. `maltgrid_resume()` goes on with a run, or lengthens it, and waits for its end. `maltgrid_cancel()` stops one
#' at a server. `maltgrid_delete()` removes one that is not running, with its draws, for good.
#'
#' @section Saved runs:
#' A run that [saveRDS()] wrote names its store or its server, and holds no token. In a later R process the token comes from
#' `MALTGRID_API_TOKEN`, from a link in `MALTGRID_SERVER`, or from any call that gave it, such as `maltgrid_runs(server = link)`.
#' A store that has moved is looked for in the working folder, at `MALTGRID_STORE`, and in the folders that its own may have become.
#'
#' @param id A run's ID.
#' @param run A run.
#' @param draws The draws that each chain is to have.
#' @param ... Any other flag of `coordinator resume`.
#' @inheritParams maltgrid
#' @return A data frame from `maltgrid_runs()`. From `maltgrid_status()`, a list with the `state`, `progress`, `verdict`,
#'   `warnings` and a data frame of `cells`. From `maltgrid_delete()`, nothing. From the others, the run.
#' @export
maltgrid_find <- function(id = "latest", store = NULL, server = NULL, api_token = NULL) {
  place <- place_of(store, server, api_token)
  new_run(with_errors_in_r_terms(ask(place, c("status", format(id, scientific = FALSE)))), place)
}

#' @rdname maltgrid_find
#' @export
maltgrid_runs <- function(store = NULL, server = NULL, api_token = NULL) {
  place <- place_of(store, server, api_token)
  runs <- with_errors_in_r_terms(ask(place, "list"))$runs
  remember_token(place)
  as.data.frame(runs)
}

#' @rdname maltgrid_find
#' @export
maltgrid_status <- function(run) {
  if (!inherits(run, "maltgrid")) fail("run must be a run, such as maltgrid_find(3) returns, and not of class ", class(run)[1])
  checked(run, with_errors_in_r_terms(ask(place_for(run), c("status", run$id))))
}

#' @rdname maltgrid_find
#' @export
maltgrid_resume <- function(run, draws = NULL, ...) {
  warn_in_r_terms(send_about(ask, run, c("resume", "--progress-json"), list(draws = draws, ...)))
  invisible(run)
}

#' @rdname maltgrid_find
#' @export
maltgrid_cancel <- function(run) {
  send_about(call_coordinator, run, "cancel")
  invisible(run)
}

#' @rdname maltgrid_find
#' @export
maltgrid_delete <- function(run) {
  send_about(call_coordinator, run, "delete")
  invisible()
}
