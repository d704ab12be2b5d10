#' Fit a brms model
#'
#' `maltgrid_brm()` takes the arguments of [brms::brm()] and returns a `brmsfit`. brms writes the Stan program and its data, and
#' maltgrid samples them, here or on a fleet, with no compiler. It needs brms 2.18 or later, and the `coordinator` program.
#'
#' The fit holds its draws, so it outlives its store. `print()` and `summary()` give maltgrid's verdict. `fit$maltgrid` has it too,
#' as `trusted`, `verdict`, `warnings` and `notes`, beside the ID of the `run`.
#'
#' A call that repeats an earlier one finds that run in the store or at the server. It goes on with a run that was interrupted,
#' and reads the draws of one that has finished. The default `seed` is 1, so give another to get other draws.
#'
#' @section Arguments of brm():
#' Every argument that describes the model goes to brms. So do `save_pars` and `save_model`. The arguments `chains`, `iter`,
#' `warmup`, `thin`, `seed`, `init`, `init_r`, `fit`, `file`, `file_refit`, `file_compress`, `empty` and `rename` mean what they
#' do in brms.
#'
#' | Argument | Here |
#' | --- | --- |
#' | `cores` | How many chains run at once on this machine. The default is the option `mc.cores`, or else all cores. |
#' | `control` | `adapt_delta` is the target acceptance rate, and `metric` the kind of metric. Any other is refused. |
#' | `silent`, `refresh` | `refresh = 0` hides the progress. `silent = 2` also hides the messages. |
#' | `backend`, `threads`, `opencl`, `future`, `stan_model_args` | Refused, as no compiled Stan model runs |
#' | `algorithm` | Refused, unless it is `"sampling"` |
#' | Any other argument for rstan or cmdstanr | Refused |
#'
#' @param formula,data,... The arguments of [brms::brm()].
#' @param maltgrid A list of maltgrid's own settings. It may have `store`, `server` and `api_token`, as in [maltgrid()], and the flags
#'   of `coordinator fit` for the sampler and the fleet, such as `until_ess = 2000`, `sampler = "nuts"` or `listen = ":4222"`.
#'   The fit keeps them for its refits, but for tokens and passwords, which are remembered only until R ends.
#' @return A `brmsfit`, which also has the class `maltgrid_brmsfit`.
#' @seealso [update.maltgrid_brmsfit()] for refits and cross-validation.
#' @examples
#' \dontrun{
#' fit <- maltgrid_brm(brms::bf(mpg ~ s(wt), sigma ~ wt), mtcars)
#' summary(fit)
#' brms::conditional_effects(fit)
#' }
#' @export
maltgrid_brm <- function(formula, data, ..., maltgrid = list()) {
  need_brms()
  given <- list(...)
  if (!missing(data)) given <- c(list(data = data), given)
  if (!missing(formula)) given <- c(list(formula = formula), given)
  arguments <- checked_brm_arguments(named_as_in_brm(given))
  settings <- checked_settings(maltgrid)
  if (inherits(arguments[["fit"]], "brmsfit")) settings <- settings_for_refit(arguments$fit, settings)
  data_name <- if (!missing(data)) name_of_data(substitute(data))
  fit_or_read(function() model_of(arguments, data_name), arguments, settings)
}

need_brms <- function() {
  oldest <- "2.18.0" # the oldest that is tested
  if (!requireNamespace("brms", quietly = TRUE)) fail('this needs the package brms: run install.packages("brms")')
  if (utils::packageVersion("brms") < oldest) fail("this needs brms ", oldest, " or later, and not ", utils::packageVersion("brms"))
}

# Returns one of brms's own methods for a brmsfit.
brms_method <- function(generic) {
  need_brms()
  utils::getS3method(generic, "brmsfit", envir = asNamespace("brms"))
}

name_of_data <- function(expression) {
  longest <- 50 # as in a summary of brms
  substr(deparse(expression, nlines = 1), 1, longest)
}

# Returns a brmsfit with the program and the data that the arguments describe, and no draws.
model_of <- function(arguments, data_name) {
  model <- arguments[["fit"]]
  if (inherits(model, "brmsfit")) {
    model <- brms::restructure(model)
  } else {
    # The backend only decides the dialect of the program, and rstan's needs no other package.
    described <- arguments[names(arguments) %in% model_arguments]
    model <- brms::do_call(brms::brm, c(described, list(empty = TRUE, backend = "rstan")))
    attr(model$data, "data_name") <- data_name
  }
  model[c("criteria", "file", "backend", "algorithm", "stan_args")] <- list(list(), NULL, "rstan", "sampling", list())
  model$fit <- stanfit_without_draws(model$model)
  model
}

# Returns the fit in the file that the arguments name if that may be used, and otherwise samples the model and saves it there.
fit_or_read <- function(make_model, arguments, settings) {
  path <- path_of_fit(arguments[["file"]])
  when <- file_refit_of(arguments)
  saved <- if (when != "always") read_fit(path)
  if (!is.null(saved) && when == "never") return(saved)
  sampling <- sampling_of(arguments)
  fit <- as_maltgrid_brmsfit(make_model(), arguments, settings)
  if (isTRUE(arguments[["empty"]]) || sampling$chains == 0) return(fit)
  if (!is.null(saved) && !has_changed(saved, fit, sampling$silent)) return(saved)
  write_fit(sample_model(fit, sampling, settings), path, arguments[["file_compress"]] %||% TRUE)
}

as_maltgrid_brmsfit <- function(model, arguments, settings) {
  model$maltgrid <- list(
    arguments = arguments[names(arguments) %in% inherited_arguments],
    settings = remember_secrets(settings),
    # readRDS() loads each namespace that an object refers to. Without ours, update() would hand the fit to rstan.
    # rstan cannot be loaded in the middle of a method's dispatch, which is when the draws would first need it.
    namespaces = list(asNamespace("rstan"), asNamespace("brms"), topenv())
  )
  class(model) <- c("maltgrid_brmsfit", "brmsfit")
  model
}

sample_model <- function(fit, sampling, settings) {
  result <- with_request(fit, sampling, settings, finish_run)
  fit$fit <- stanfit_of(result$chains, result$document, sampling, fit$model)
  renamed <- if (sampling$rename) with_brms_names(fit) else list(fit = fit, names = character())
  fit <- renamed$fit
  verdict <- verdict_of(result$document, renamed$names, sampling)
  fit$maltgrid[names(verdict)] <- verdict
  announce(verdict, sampling)
  fit
}
