# There are about 800 comparisons. A normal error passes 4.5 in one of them with a probability of 0.5%.
most_standard_errors <- 4.5
# With this ESS on each side, that bound is about 0.2 posterior sds at a median.
least_ess <- 1000

# nolint start: object_usage_linter. lintr does not see what testthat loads from the helper files.
expect_agreement <- function(arguments) {
  # An acceptance rate above the default is what users of brms ask for with smooths, GPs and horseshoes, to avoid divergences.
  settings <- list(data = rows, control = list(adapt_delta = 0.9), maltgrid = list(until_ess = least_ess))
  fit <- quietly(do_call(maltgrid_brm, c(arguments, settings)))
  expect_true(fit$maltgrid$trusted, label = paste(fit$maltgrid$warnings, collapse = " "))
  draws <- as_draws_array(fit)
  reference <- nuts_draws(arguments, rows)
  # The oracle also has the variables that brms discards, which have names of the Stan program.
  expect_equal(setdiff(variables(draws), variables(reference)), character())
  lacking <- setdiff(variables(reference), variables(draws))
  expect_equal(grep("^(b|bs|bsp|bcs|sd|sds|cor|r|s|simo)_[A-Za-z]", lacking, value = TRUE), character())
  errors <- abs(quantile_errors(draws, reference))
  expect_equal(colnames(errors)[colSums(errors < most_standard_errors, na.rm = TRUE) < nrow(errors)], character())
  message(sprintf("%d comparisons at %d draws, of which the worst is %.2f standard errors", length(errors), ndraws(fit), max(errors)))
}
# nolint end

for (name in names(models)) {
  test_that(paste("the model", name, "agrees with NUTS"), {
    expect_agreement(models[[name]])
  })
}

for (name in names(models_that_need_inits)) {
  test_that(paste("the model", name, "needs inits, and agrees with NUTS from them"), {
    arguments <- models_that_need_inits[[name]]
    expect_agreement(arguments)
    without <- c(arguments[names(arguments) != "init"], list(data = rows))
    is_trusted <- tryCatch(quietly(do_call(maltgrid_brm, without))$maltgrid$trusted, maltgrid_error = function(error) {
      expect_match(conditionMessage(error), "init")
      FALSE
    })
    expect_false(is_trusted)
  })
}

test_that("the prior draws of a correlation are those of a Wishart matrix", {
  # The correlations of a K x K Wishart matrix with 2 eta + K - 1 degrees of freedom have the distribution LKJ(eta).
  fit <- quietly(maltgrid_brm(y ~ (1 + x + z | g), rows, prior = prior(lkj(2), class = cor), sample_prior = "yes", chains = 2))
  set.seed(1)
  reference <- apply(rWishart(20000, 2 * 2 + 3 - 1, diag(3)), 3, function(matrix) cov2cor(matrix)[1, 2])
  expect_gt(ks.test(as.vector(as.matrix(fit, variable = "prior_cor_g")), reference)$p.value, 0.001)
})
