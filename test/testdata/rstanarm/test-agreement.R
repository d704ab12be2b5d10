# Holds each method of a fit against rstanarm's, on two multilevel models.
#
# rstanarm's decov() is a prior on a grouping's total sd τ and on the shares of its variance, where ours are on each sd.
# These two cases make them the same. The scale of 100 is so wide that what differs is under 1% across the posterior.
#   One term:  the sd is τσ, so τ ~ exponential(1/100) gives the density exp(-sd/100σ)/σ. Its 1/σ is our gamma(0, 1) for σ.
#   Two terms: with τ ~ gamma(2) and shares ~ Dirichlet(1/2), the density is flat in the two sds, but for exp(-τ/100).
suppressPackageStartupMessages({
  library(maltgrid)
  library(rstanarm)
  library(testthat)
})
Sys.setenv(MALTGRID_STORE = tempfile(fileext = ".db"))

chains <- 4
draws <- 1000
# About 2,500 figures are compared. One of so many is this far out by chance in about one run of a thousand.
most_errors <- 5

set.seed(1)
rows <- expand.grid(visit = 1:5, g = sprintf("site %02d", 1:12))
rows$x <- rnorm(60)
rows$arm <- factor(sample(c("a", "b", "c"), 60, replace = TRUE))
rows$y <- 1 + rows$x + (rows$arm == "b") + rnorm(12)[rows$g] + rnorm(60)
rows$n <- 20
rows$k <- rbinom(60, rows$n, plogis(0.5 * rows$x + rnorm(12, sd = 0.8)[rows$g] + rnorm(12, sd = 0.6)[rows$g] * rows$x))
new_rows <- transform(rows[c(1, 7, 13), ], x = c(-1, 0, 2))

our_priors <- c(b = "normal(0,2)", intercept = "normal(0,3)")
ours <- function(...) maltgrid(..., chains = chains, draws = draws, seed = 1)
theirs <- function(formula, family, covariance) {
  # The call holds values, so that rstanarm's update() can repeat it anywhere.
  do.call("stan_glmer", list(formula, quote(rows), family, prior = normal(0, 2), prior_intercept = normal(0, 3), prior_aux = exponential(1),
                             prior_covariance = covariance, chains = chains, warmup = 500, iter = 500 + draws, seed = 1, refresh = 0))
}

# Returns a Monte Carlo error for each column of a matrix of draws, which are chain after chain.
errors_of <- function(values, error = posterior::mcse_mean, ...) apply(as.matrix(values), 2, function(v) error(matrix(v, draws), ...))

# To first order, the error of a sample's median is the mean of these.
influence_on_median <- function(values) sign(values - median(values)) / (2 * approx(density(values), xout = median(values))$y)

# The two estimates are independent, so the variances of their errors add.
expect_agreement <- function(our, their, our_error, their_error) {
  expect_equal(length(unlist(our)), length(unlist(their)))
  distance <- abs(as.vector(unlist(our)) - as.vector(unlist(their))) / sqrt(as.vector(our_error)^2 + as.vector(their_error)^2)
  distances <<- c(distances, distance)
  expect_lt(max(distance), most_errors)
}
distances <- numeric()

# The estimates are of the same function of two matrices of draws, whose columns are in the same order.
expect_same_estimates <- function(our, their, our_draws, their_draws, ...) {
  expect_agreement(our, their, errors_of(our_draws, ...), errors_of(their_draws, ...))
}

expect_same_distributions <- function(our, their) {
  our <- as.matrix(our)
  their <- as.matrix(their)
  expect_equal(dim(our), dim(their))
  expect_same_estimates(colMeans(our), colMeans(their), our, their)
  squares <- function(values) sweep(values, 2, colMeans(values))^2
  expect_same_estimates(colMeans(squares(our)), colMeans(squares(their)), squares(our), squares(their))
}

expect_same_coefficients <- function(our, their) {
  names <- names(fixef(their))
  expect_named(fixef(our), names)
  b <- list(our = as.matrix(our)[, names], their = as.matrix(their)[, names])
  expect_same_estimates(fixef(our), colMeans(b$their), b$our, b$their)
  expect_same_estimates(fixef(our, robust = TRUE), fixef(their), b$our, b$their, posterior::mcse_median)

  pairs <- expand.grid(seq_along(names), seq_along(names))
  products <- lapply(b, function(values) scale(values, scale = FALSE)[, pairs[[1]]] * scale(values, scale = FALSE)[, pairs[[2]]])
  expect_equal(dimnames(vcov(our)), dimnames(vcov(their)))
  expect_same_estimates(vcov(our), vcov(their), products$our, products$their)

  # rstanarm's confint() refuses a sampled fit, and names posterior_interval().
  intervals <- posterior_interval(their, 0.8, pars = names)
  tidied <- generics::tidy(our, conf.int = TRUE, conf.level = 0.8, robust = TRUE)
  for (found in list(confint(our, names, 0.8), posterior_interval(our, 0.8, names), tidied[c("conf.low", "conf.high")])) {
    expect_same_estimates(found[, 1], intervals[, 1], b$our, b$their, posterior::mcse_quantile, probs = 0.1)
    expect_same_estimates(found[, 2], intervals[, 2], b$our, b$their, posterior::mcse_quantile, probs = 0.9)
  }
  expect_equal(tidied$term, names)
  expect_same_estimates(tidied$estimate, fixef(their), b$our, b$their, posterior::mcse_median)
  expect_same_estimates(tidied$std.error^2, diag(vcov(their)), scale(b$our, scale = FALSE)^2, scale(b$their, scale = FALSE)^2)
}

expect_same_groups <- function(our, their) {
  expect_equal(dimnames(ranef(our)$g), dimnames(ranef(their)$g))
  terms <- names(ranef(their)$g)
  our_effects <- as.matrix(our)[, grep("^r_", colnames(as.matrix(our)))]
  their_effects <- as.matrix(their)[, sprintf("b[%s g:%s]", rep(terms, each = 12), chartr(" ", "_", levels(rows$g)))]
  expect_same_estimates(ranef(our, robust = TRUE)$g, ranef(their)$g, our_effects, their_effects, posterior::mcse_median)
  expect_same_estimates(ranef(our)$g, colMeans(their_effects), our_effects, their_effects)
  expect_same_estimates(generics::tidy(our, "ran_vals")$estimate, colMeans(their_effects), our_effects, their_effects)

  covariance <- as.matrix(their, regex_pars = "^Sigma")
  sds <- as.matrix(our)[, grep("^sd_", colnames(as.matrix(our))), drop = FALSE]
  entries <- if (ncol(sds) == 1) sds^2 else cbind(sds[, 1]^2, sds[, 1] * sds[, 2] * as.matrix(our)[, "cor_g__Intercept__x"], sds[, 2]^2)
  lower <- function(fit) VarCorr(fit)$g[lower.tri(VarCorr(fit)$g, diag = TRUE)]
  expect_same_estimates(lower(our), lower(their), entries, covariance)
  expect_equal(as.data.frame(VarCorr(our))[1:3], as.data.frame(VarCorr(their))[1:3])
}

expect_same_predictions <- function(our, their) {
  for (form in list(NULL, NA)) {
    for (method in list(posterior_epred, posterior_linpred, posterior_predict)) {
      expect_same_distributions(method(our, re.form = form), method(their, re.form = form))
      expect_same_distributions(method(our, newdata = new_rows, re.form = form), method(their, newdata = new_rows, re.form = form))
    }
    expect_same_distributions(bayes_R2(our, re.form = form), bayes_R2(their, re.form = form))
  }
  new_group <- transform(new_rows, g = "another site")
  expect_same_distributions(suppressMessages(posterior_epred(our, new_group)), posterior_epred(their, new_group))
  expect_same_distributions(log_lik(our), log_lik(their))
  expect_same_distributions(log_lik(our, new_rows), log_lik(their, new_rows))
  expect_equal(dim(posterior_predict(our, draws = 7)), dim(posterior_predict(their, draws = 7)))
}

expect_same_description <- function(our, their) {
  expect_equal(nobs(our), nobs(their))
  expect_equal(formula(our), formula(their), ignore_formula_env = TRUE)
  stated <- prior_summary(their)
  expect_match(prior_summary(our), sprintf("^\\(Intercept\\).* ~ normal\\(0, %g\\)", stated$prior_intercept$scale), all = FALSE)
  expect_match(prior_summary(our), sprintf("^x.* ~ normal\\(0, %g\\)", stated$prior$scale[1]), all = FALSE)

  expect_equal(dim(pp_check(our)$data), dim(pp_check(their)$data))

  names <- names(fixef(their))
  plotted <- lapply(list(our, their), function(fit) plot(fit, pars = names)$data)
  expect_equal(plotted[[1]]$parameter, plotted[[2]]$parameter)
  expect_same_estimates(plotted[[1]]$m, plotted[[2]]$m, as.matrix(our)[, names], as.matrix(their)[, names], posterior::mcse_median)
}

expect_same_marginal_means <- function(our, their, ...) {
  grids <- lapply(list(our, their), emmeans::emmeans, ...)
  expect_equal(names(summary(grids[[1]], type = "response")), names(summary(grids[[2]], type = "response")))
  for (change in list(identity, pairs, emmeans::regrid)) {
    expect_same_distributions(change(grids[[1]])@post.beta %*% t(change(grids[[1]])@linfct),
                              change(grids[[2]])@post.beta %*% t(change(grids[[2]])@linfct))
  }
}

test_that("a linear model agrees, after an update and with a subset and a variable of the caller's", {
  priors <- c(our_priors, sigma = "gamma(0.001,1)", sd = "exponential(0.01)")
  our <- ours(y ~ x + arm + (1 | g), rows, prior = priors)
  their <- theirs(y ~ x + arm + (1 | g), gaussian(), decov(scale = 100))
  expect_same_coefficients(our, their)
  expect_same_groups(our, their)
  expect_same_predictions(our, their)
  expect_same_description(our, their)
  expect_same_marginal_means(our, their, "arm")
  expect_equal(pp_check(our, "intervals")$data$y_obs, suppressMessages(pp_check(their, "intervals"))$data$y_obs)
  statistic <- function(fit) pp_check(fit, "stat", stat = "sd")$data$value
  expect_same_distributions(statistic(our), statistic(their))
  sigmas <- lapply(list(our, their), function(fit) as.matrix(fit)[, "sigma"])
  expect_same_estimates(sigma(our, robust = TRUE), sigma(their), sigmas[[1]], sigmas[[2]], posterior::mcse_median)

  # rstanarm's residuals are taken at each parameter's median, which is near the mean only where the posterior is nearly symmetric.
  errors <- lapply(list(our, their), function(fit) -sweep(posterior_epred(fit), 2, rows$y))
  expect_same_estimates(residuals(our), colMeans(errors[[2]]), errors[[1]], errors[[2]])
  # Their Monte Carlo error is that of a sum of medians, and not that of the median of the sum.
  design <- cbind(get_x(their), model.matrix(~ 0 + g, rows))
  influences <- apply(as.matrix(their)[, seq_len(ncol(design))], 2, influence_on_median)
  expect_same_estimates(residuals(our), residuals(their), errors[[1]], influences %*% t(design))
  # rstanarm's log_lik() has no re.form.
  without_groups <- t(dnorm(rows$y, t(posterior_epred(their, re.form = NA)), rep(sigmas[[2]], each = 60), log = TRUE))
  expect_same_distributions(log_lik(our, re.form = NA), without_groups)

  z <- rows$x^2
  our <- update(our, y ~ z + (1 | g), subset = visit > 1)
  their <- update(their, y ~ z + (1 | g), data = cbind(rows, z), subset = visit > 1)
  expect_same_coefficients(our, their)
  expect_equal(nobs(our), nobs(their))
})

test_that("a binomial model with correlated effects agrees, with its trials as bare weights", {
  priors <- c(our_priors, sd = "normal(0,100)", cor = "lkj(2)")
  our <- ours(cbind(k, n - k) ~ x + (x | g), rows, binomial, prior = priors)
  their <- theirs(cbind(k, n - k) ~ x + (x | g), binomial(), decov(regularization = 2, concentration = 0.5, shape = 2, scale = 100))
  expect_same_coefficients(our, their)
  expect_same_groups(our, their)
  expect_same_predictions(our, their)
  expect_same_description(our, their)
  expect_same_marginal_means(our, their, "x", at = list(x = 0:1))
  expect_same_distributions(posterior_epred(our, re.form = ~ (x | g)), posterior_epred(their, re.form = ~ (x | g)))
  errors <- lapply(list(our, their), function(fit) -sweep(posterior_epred(fit), 2, rows$k / rows$n))
  expect_same_estimates(residuals(our), colMeans(errors[[2]]), errors[[1]], errors[[2]])

  expect_same_coefficients(ours(I(k / n) ~ x + (x | g), rows, binomial, weights = n, prior = priors), their)
})

cat(sprintf("\nOf %d differences, the largest is %.2f Monte Carlo errors.\n", length(distances), max(distances)))
