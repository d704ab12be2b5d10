# The repository's tests hold these methods against rstanarm's. Those here are for what rstanarm cannot show.
skip_without_coordinator()
for (package in c("bayesplot", "emmeans", "generics", "lme4", "rstantools")) skip_if_not_installed(package)
set.seed(4)
cities <- c("Paris, TX", "Z\u00fcrich [ZH]", "100%")
frame$city <- cities
frame$half <- rep(1:2, each = 45)
frame$band <- cut(frame$x, c(-9, 0, 9), include.lowest = TRUE)
frame$x[2] <- NA
fit <- short_fit(y ~ 0 + band + x + (x || city) + (1 | city:half), frame)
draws <- as.matrix(fit)

test_that("levels keep their commas, brackets and spaces", {
  effects <- quietly(nlme::ranef(fit))
  expect_setequal(row.names(effects$city), cities)
  expect_equal(effects$`city:half`["Paris, TX:2", "(Intercept)"], mean(draws[, "r_city:half[Paris,.TX_2,Intercept]"]))
  variables <- posterior::as_draws_rvars(fit, log_lik = TRUE)
  expect_equal(names(variables)[1:3], names(quietly(nlme::fixef(fit))))
  expect_equal(dim(variables$r_city), c(3, 2))
  expect_equal(as.vector(posterior::draws_of(variables$r_city["Paris,.TX", "x"])), unname(draws[, "r_city[Paris,.TX,x]"]))
  expect_false(anyNA(mean(variables$r_city)))
  expect_equal(quietly(nlme::VarCorr(fit))$city[, "x"], c(`(Intercept)` = 0, x = mean(draws[, "sd_city__x"]^2)))
})

test_that("rows that lack a value are left out of the fit, and keep their place among new ones", {
  expect_equal(nobs(fit), 89)
  expect_equal(quietly(residuals(fit)), frame$y - suppressMessages(quietly(fitted(fit))))
  means <- quietly(rstantools::posterior_epred(fit))
  expect_equal(colnames(means), row.names(frame)[-2])
  expect_equal(quietly(rstantools::posterior_epred(fit, frame[1:3, ])),
               cbind(means[, 1, drop = FALSE], `case 2` = NA, `case 3` = means[, 2]))
  expect_equal(quietly(rstantools::log_lik(fit))[, "case 3"], dnorm(frame$y[3], means[, 2], unname(draws[, "sigma"]), log = TRUE))
  simulate <- function(seed) {
    set.seed(seed)
    quietly(rstantools::posterior_predict(fit))
  }
  expect_identical(simulate(1), simulate(1))
  expect_false(any(simulate(1) == simulate(2)))
  expect_message(quietly(rstantools::posterior_predict(fit, transform(frame, city = "Rome"), re.form = ~ (x | city))), "did not have")
})

test_that("a run that was found again has the same answers", {
  found <- maltgrid_find(fit$id)
  expect_equal(formula(found), y ~ 0 + band + x + (x || city) + (1 | city:half), ignore_formula_env = TRUE)
  expect_equal(quietly(nlme::ranef(found)), quietly(nlme::ranef(fit)))
  expect_equal(unname(quietly(residuals(found))), unname(quietly(residuals(fit))))
  expect_equal(levels(quietly(bayesplot::pp_check(found, "violin_grouped", group = "city"))$data$group), levels(fitted_rows(fit)$city))
})

test_that("every way to write a binomial response has the same residuals and R-squared", {
  frame$n <- 4:6
  frame$k <- rbinom(90, frame$n, 0.4)
  frame$share <- frame$k / frame$n
  answers <- function(...) {
    fit <- short_fit(..., data = frame, family = binomial, seed = 1)
    quietly(list(residuals(fit) + suppressMessages(fitted(fit)), rstantools::bayes_R2(fit)))
  }
  expected <- answers(cbind(k, n - k) ~ g)
  expect_equal(unname(expected[[1]]), frame$share)
  expect_equal(answers(k | trials(n) ~ g), expected)
  expect_equal(answers(share ~ g, weights = n), expected)
  frame$answer <- factor(ifelse(frame$k > 1, "yes", "no"), c("yes", "no"))
  expect_equal(unname(answers(answer ~ g)[[1]]), as.double(frame$k <= 1))
})

test_that("emmeans knows offsets, factors, links, transformed responses and thresholds", {
  grid_of <- function(...) as.data.frame(summary(quietly(emmeans::emmeans(...)), point.est = mean))
  frame$time <- 1:2
  frame$count <- rpois(90, 3 * frame$time)
  counts <- short_fit(count ~ factor(half) + offset(log(time)), frame, poisson)
  b <- as.matrix(counts)
  expect_equal(grid_of(counts, "half", offset = 0, type = "response")$rate, c(mean(exp(b[, 1])), mean(exp(b[, 1] + b[, 2]))))
  expect_equal(grid_of(counts, "half", at = list(time = 2))$emmean[1], mean(b[, 1]) + log(2))

  logged <- short_fit(log(y + 20) ~ ns(x, df = 2), frame)
  expect_equal(grid_of(logged, "x", at = list(x = 1))$emmean, unname(suppressMessages(quietly(fitted(logged, data.frame(x = 1))))))
  expect_named(grid_of(logged, "x", type = "response"), c("x", "response", "lower.HPD", "upper.HPD"))

  frame$grade <- cut(frame$y, 3, ordered_result = TRUE)
  ordinal <- short_fit(grade ~ factor(half), frame, "ordinal")
  b <- rough_coef(ordinal)
  expect_equal(grid_of(ordinal, "half")$emmean, c(0, b[[1]]) - mean(b[2:3]))
  expect_error(emmeans::emmeans(ordinal, "half", mode = "prob"), 'mode = "prob" is not supported')
  expect_error(rstantools::bayes_R2(ordinal), "ordinal")
})

test_that("what cannot be answered is refused by name", {
  expect_error(rstantools::posterior_epred(fit, re.form = ~ (1 | city)), "all the terms of city")
  expect_error(rstantools::posterior_epred(fit, re.form = ~ (1 | g)), "grouping g, which the model lacks")
  expect_error(quietly(rstantools::posterior_predict(fit, draws = 201)), "draws must be a whole number from 1 to 200")
  expect_error(rstantools::posterior_predict(fit, seed = 1), "unused argument: seed")
  expect_error(bayesplot::pp_check(fit, ndraws = 5), "unused argument: ndraws")
  expect_error(plot(fit, "nothing"), "bayesplot has no mcmc_nothing")
  expect_error(residuals(fit, "pearson"), 'type = "pearson" is not supported')
  expect_error(quietly(confint(fit, "absent")), "no parameter absent")
  expect_error(quietly(generics::tidy(fit, "random")), 'effects has "random"')
  expect_error(quietly(nlme::VarCorr(short_fit(y ~ x + (x | g), frame, omit = "cor_*"))), "may be incomplete")
  expect_error(rstantools::bayes_R2(short_fit(y ~ x, frame, weights = g)), "`weights`")
  expect_error(nobs(short_fit(target = "gaussian", dim = 2)), "needs the fit of a formula")
})
