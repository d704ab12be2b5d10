# Lets emmeans take a regression. The coordinator gives the linear predictor at each point of the grid under each draw,
# with all group-level effects at 0. So the "coefficients" here are those points, and R builds no design matrix.

# nolint start: object_name_linter. The generics of emmeans fix the names of these methods.

#' @exportS3Method emmeans::recover_data
recover_data.maltgrid <- function(object, data = NULL, ...) {
  formula <- formula(object)
  terms <- stats::terms(stats::as.formula(call("~", terms_for_grid(formula[[3]])), asNamespace("stats")))
  rows <- fitted_rows(object)
  frequencies <- frequencies_name(object)
  # emmeans reads a transformation of the response, such as log(y), from the call.
  recovered <- emmeans::recover_data(call("maltgrid", formula = formula), terms, na.action = NULL, data = data %||% rows, ...)
  if (is.null(data) && !is.null(frequencies)) recovered[[weights_column]] <- rows[[frequencies]]
  recovered
}

#' @exportS3Method emmeans::emm_basis
emm_basis.maltgrid <- function(object, trms, xlev, grid, mode = "latent", ...) {
  if (!identical(mode, "latent")) fail("mode = ", deparse1(mode), " is not supported: for the probabilities of categories, use predict()")
  for (name in intersect(c("re.form", "re_formula", "epred", "cell"), ...names())) fail(name, " is not supported in emmeans")
  model <- regression_of(object)
  result <- each_draw(object, "link", grid, NA)
  # emmeans adds the offset itself, so that its own argument offset can replace it.
  offsets <- lapply(as.list(attr(trms, "variables"))[1 + attr(trms, "offset")], eval, grid, environment(trms))
  draws <- sweep(unname(result$values), 2, Reduce(`+`, offsets, numeric(nrow(grid))))
  if (model$family == "ordinal") {
    # As for MASS's polr, the latent variable is measured from the mean of the thresholds.
    draws <- draws - mean_threshold(object, length(result$categories) - 1)[seq_len(nrow(draws))]
    labels <- list()
  } else {
    labels <- emmeans::.std.link.labels(list(family = sub("logistic", "binomial", model$family), link = model$link), list())
  }
  attr(draws, "n.chains") <- result$chains
  all_are_estimable <- matrix(NA)
  list(X = diag(nrow(grid)), bhat = colMeans(draws), nbasis = all_are_estimable, V = stats::cov(draws),
       dffun = function(k, dfargs) Inf, dfargs = list(), misc = labels, post.beta = draws)
}

# nolint end

mean_threshold <- function(run, count) {
  draws <- as.matrix(run)
  rowMeans(draws[, utils::tail(roles_of(run, colnames(draws))$coefficients, count), drop = FALSE])
}

# Returns a formula's right side with only what emmeans needs: which variables there are, which are factors, and how they nest.
# R may lack a function such as ns(), so any but factor() and offset() gives way to its variables.
terms_for_grid <- function(expression) {
  if (!is.call(expression) || is_call_to(expression, "offset")) return(expression)
  if (is_call_to(expression, c("|", "||"))) return(1)
  if (is_call_to(expression, c(formula_operators, "^"))) {
    return(as.call(c(expression[[1]], lapply(as.list(expression)[-1], terms_for_grid))))
  }
  variables <- lapply(all.vars(expression), as.name)
  if (any(c("factor", "as.factor", "ordered", "as.ordered", "relevel") %in% all.names(expression))) {
    variables <- lapply(variables, function(variable) call("factor", variable))
  }
  Reduce(function(left, right) call(":", left, right), variables)
}
