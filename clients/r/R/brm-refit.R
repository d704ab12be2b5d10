#' Refit and cross-validate a brms model
#'
#' These methods take the arguments of brms's own, and have maltgrid sample each refit. A refit has the fit's settings, length,
#' seed and starting points unless it is given others. The refits of `kfold()` must all have one length, so in place of `until_ess`
#' they get the length that the fit reached.
#'
#' With a server, `kfold()` and `reloo()` submit all their refits before they wait for any. They warn of each refit that is not to
#' be trusted, and so does printing their result. Its attribute `maltgrid_refits` is a data frame with each refit's `run`,
#' `trusted`, `verdict` and `warnings`.
#'
#' Moment matching and bridge sampling need a model that rstan has compiled, so they end with an error that says what to use.
#'
#' @param object,x A fit from [maltgrid_brm()].
#' @param formula.,newdata,model_names,... As in [brms::update.brmsfit()], [brms::kfold.brmsfit()] and [brms::reloo.brmsfit()].
#' @param recompile Has no effect, since the program is always written anew and never compiled.
#' @param maltgrid Changes to the fit's settings, such as `list(server = link)`. A change to `NULL` removes a setting.
#' @return What brms's methods return.
#' @importFrom stats update
#' @export
update.maltgrid_brmsfit <- function(object, formula., # nolint: object_name_linter. The name is that of stats::update().
                                    newdata = NULL, recompile = NULL, ..., maltgrid = list()) {
  need_brms()
  if ("data" %in% ...names()) fail("update() takes new data as newdata, and not as data")
  if (sum(nzchar(...names())) < ...length()) fail("every argument of update() after recompile needs a name")
  changes <- checked_brm_arguments(named_as_in_brm(list(...)))
  for (name in intersect(c("fit", "formula"), names(changes))) fail("update() has no argument ", name)
  plan <- object$maltgrid$refit_plan
  arguments <- arguments_for_refit(object$maltgrid$arguments, changes)
  settings <- plan$settings %||% settings_for_refit(object, checked_settings(maltgrid))
  data_name <- if (is.null(newdata)) attr(object$data, "data_name") else name_of_data(substitute(newdata))
  formula <- if (!missing(formula.)) formula.
  make_model <- function() model_of(changed_model(object, formula, newdata, arguments), data_name)
  if (is.null(plan)) return(fit_or_read(make_model, arguments, settings))

  if (!is.null(arguments[["file"]])) fail("the argument file cannot go to the refits, which would all read the first one's")
  arguments$silent <- 1 # with_refits() needs the verdict's message, and shows it or not.
  if (!plan$only_submits) return(fit_or_read(make_model, arguments, settings))
  tell("maltgrid_submitted", "", run = with_request(make_model(), sampling_of(arguments), settings, submit_run))
  object
}

arguments_for_refit <- function(inherited, changes) {
  # As in brms, a new iter brings its own default for warmup, and a new control adds to the old.
  if ("iter" %in% names(changes)) inherited$warmup <- NULL
  if (any(c("init", "init_r") %in% names(changes))) inherited[c("init", "init_r")] <- NULL
  if (isTRUE(inherited[["chains"]] == 0)) inherited$chains <- NULL
  if (is.list(changes[["control"]])) changes$control <- utils::modifyList(as.list(inherited[["control"]]), changes$control)
  inherited[names(changes)] <- changes
  inherited
}

# Returns the arguments of brm() that describe a fit's model after the changes.
changed_model <- function(fit, formula, newdata, arguments) {
  described <- arguments[names(arguments) %in% model_arguments]
  for_brm <- names(described) %in% c("cov_ranef", "sparse", "stan_funs", "normalize", "save_model")
  # With testmode, brms merges the formulas, priors and data by its own rules, and stops before it would sample.
  merging <- list(object = fit, formula. = formula, newdata = newdata, recompile = FALSE, testmode = TRUE, silent = arguments[["silent"]])
  merged <- brms::do_call(brms_method("update"), c(Filter(Negate(is.null), merging), described[!for_brm]))
  result <- c(merged[c("formula", "data", "prior", "data2", "stanvars", "save_pars")], list(
    sample_prior = attr(merged$prior, "sample_prior"), knots = attr(merged$data, "knots"),
    drop_unused_levels = attr(merged$data, "drop_unused_levels") %||% TRUE,
    normalize = utils::getFromNamespace("is_normalized", "brms")(fit$model)
  ))
  result[names(described)[for_brm]] <- described[for_brm]
  result
}
