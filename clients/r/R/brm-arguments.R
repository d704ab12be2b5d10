# Sorts the arguments of brm() into those that are honoured and those that are refused.

# These describe the model, and go to brms as they are.
model_arguments <- c(
  "formula", "data", "family", "prior", "autocor", "data2", "cov_ranef", "sample_prior", "sparse", "knots", "drop_unused_levels",
  "stanvars", "stan_funs", "save_pars", "save_ranef", "save_mevars", "save_all_pars", "normalize", "save_model"
)
# A refit takes these from its fit, unless it is given others.
inherited_arguments <- c("chains", "iter", "warmup", "thin", "seed", "init", "init_r", "control", "cores", "silent", "refresh")
single_call_arguments <- c("fit", "file", "file_refit", "file_compress", "empty", "rename")

# Each of these is refused for the given reason, unless its value asks for nothing.
idle_only_arguments <- list(
  algorithm = list(is_idle = function(x) identical(x, "sampling"), reason = 'maltgrid only samples, so it must be "sampling"'),
  backend = list(is_idle = is.null, reason = "maltgrid takes the place of the backend"),
  threads = list(
    is_idle = function(x) is.null(x) || is.list(x) && is.null(x$threads),
    reason = "each chain runs on one core. To use more cores, run more chains"
  ),
  opencl = list(is_idle = function(x) is.null(x) || is.list(x) && is.null(x$ids), reason = "the model runs only on the processor"),
  future = list(is_idle = isFALSE, reason = "the chains already run at once. For other machines, give maltgrid = list(server = )"),
  stan_model_args = list(is_idle = function(x) length(x) == 0, reason = "no model is compiled"),
  save_warmup = list(is_idle = isFALSE, reason = "the draws of warm-up are not stored")
)

# Gives each argument the full name that brm() would match it to, by its position or by the start of its name.
named_as_in_brm <- function(given) {
  positions <- stats::setNames(as.list(seq_along(given)), names(given))
  call <- tryCatch(match.call(brms::brm, as.call(c(quote(brm), positions))), error = function(cause) fail(conditionMessage(cause)))
  matched <- unlist(as.list(call)[-1])
  stats::setNames(given[matched], names(matched))
}

# Returns the arguments that have an effect, after refusing any that cannot have the effect that it has in brms.
checked_brm_arguments <- function(arguments) {
  known <- c(model_arguments, inherited_arguments, single_call_arguments, names(idle_only_arguments), "inits")
  for (name in setdiff(names(arguments), known)) {
    fail("the argument ", name, " is not supported. Remove it, or if it is a setting of maltgrid, put it in maltgrid = list()")
  }
  refuse_unless_idle(arguments)
  refuse_beside_fit(arguments)
  for (name in intersect(c("empty", "rename"), names(arguments))) {
    if (!isTRUE(arguments[[name]]) && !isFALSE(arguments[[name]])) fail(name, " must be TRUE or FALSE")
  }
  if (all(c("init", "inits") %in% names(arguments))) fail("give init or its old name inits, and not both")
  names(arguments)[names(arguments) == "inits"] <- "init"
  arguments[!names(arguments) %in% names(idle_only_arguments)]
}

refuse_unless_idle <- function(arguments) {
  for (name in intersect(names(arguments), names(idle_only_arguments))) {
    rule <- idle_only_arguments[[name]]
    if (!rule$is_idle(arguments[[name]])) fail("the argument ", name, " is not supported: ", rule$reason, ". Remove it")
  }
  # brm() takes the defaults of these from options, and they would change the model or the kind of result.
  for (name in setdiff(c("algorithm", "threads", "opencl"), names(arguments))) {
    rule <- idle_only_arguments[[name]]
    value <- getOption(paste0("brms.", name))
    if (!is.null(value) && !rule$is_idle(value)) fail("the option brms.", name, " is not supported: ", rule$reason, ". Set it to NULL")
  }
}

refuse_beside_fit <- function(arguments) {
  fit <- arguments[["fit"]]
  if (is.null(fit) || identical(fit, NA)) return()
  if (!inherits(fit, "brmsfit")) fail("fit must be a brmsfit, and not of class ", class(fit)[1])
  for (name in intersect(names(arguments), model_arguments)) {
    fail("the argument ", name, " cannot go with fit, which has its own model and data. To change those, use update()")
  }
}

# Returns how to sample, with brm()'s defaults.
sampling_of <- function(arguments) {
  given <- function(name, default, least) whole_number(arguments[[name]] %||% default, name, least)
  iter <- given("iter", getOption("brms.iter", 2000), 1)
  warmup <- given("warmup", iter %/% 2, 0)
  if (warmup >= iter) fail("iter counts the warm-up, so it must be more than warmup, which is ", warmup)
  silent <- given("silent", getOption("brms.silent", 1), 0)
  if (isTRUE(is.na(arguments[["seed"]]))) arguments$seed <- NULL
  cores <- arguments[["cores"]] %||% getOption("mc.cores")
  list(
    chains = given("chains", default_chains, 0), iter = iter, warmup = warmup, thin = given("thin", 1, 1), seed = given("seed", 1, 0),
    init = init_of(arguments), tuning = tuning_of(arguments[["control"]]), rename = arguments[["rename"]] %||% TRUE,
    cores = if (!is.null(cores)) whole_number(cores, "cores", 1), cores_were_given = !is.null(arguments[["cores"]]),
    silent = silent, shows_progress = silent < 2 && given("refresh", 1, -Inf) > 0
  )
}

whole_number <- function(value, name, least) {
  number <- if (is.atomic(value) && length(value) == 1) suppressWarnings(as.numeric(value)) else NA
  if (!is.finite(number) || number != round(number) || number < least) {
    fail(name, " must be one whole number", if (is.finite(least)) paste0(", ", least, " or more"))
  }
  number
}

# Returns the starting points in a form that init_flags() takes.
init_of <- function(arguments) {
  init <- arguments[["init"]] %||% "random"
  radius <- arguments[["init_r"]]
  if (identical(init, "random")) {
    if (!is.null(radius) && !is_radius(radius)) fail("init_r must be one number")
    return(radius)
  }
  if (!is.null(radius)) fail("the argument init_r cannot go with init: give one of them")
  if (identical(init, "0")) return(0)
  if (is_one_text(init)) get0(init, globalenv(), mode = "function", ifnotfound = init) else init
}

# Returns the flags that stand for the entries of control.
tuning_of <- function(control) {
  if (length(control) == 0) return(list())
  if (!is.list(control) || is.null(names(control))) fail("control must be a list with names")
  for (name in setdiff(names(control), c("adapt_delta", "metric"))) {
    fail("control's ", name, " is not supported: it tunes Stan's own sampler, which does not run here. Remove it")
  }
  rate <- control[["adapt_delta"]]
  if (!is.null(rate) && !(is.numeric(rate) && isTRUE(rate > 0 & rate < 1))) fail("control's adapt_delta must be between 0 and 1")
  Filter(length, list(acceptance = rate, metric = metric_of(control[["metric"]])))
}

metric_of <- function(stan_name) {
  if (is.null(stan_name)) return(NULL)
  metrics <- c(unit_e = "identity", diag_e = "diag", dense_e = "dense")
  if (!isTRUE(stan_name %in% names(metrics))) fail('control\'s metric must be "unit_e", "diag_e" or "dense_e"')
  metrics[[stan_name]]
}
