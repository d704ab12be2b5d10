fit <- quietly(maltgrid_brm(grouped ~ x + (1 + x | g), rows, prior = prior(normal(0, 2)), sample_prior = "yes", iter = 3000, warmup = 1000))
line <- quietly(maltgrid_brm(y ~ x + z, rows))

test_that("the summary has brms's names, and names the sampler and the verdict", {
  expect_s3_class(fit, "brmsfit")
  expect_no_warning(shown <- paste(capture.output(print(fit)), collapse = "\n"))
  for (text in c("Data: rows", "cor(Intercept,x)", "post-warmup draws = 8000", "sampling(MALT)", ": Converged: ")) {
    expect_match(shown, text, fixed = TRUE)
  }
  expect_no_match(shown, "NUTS")
  expect_equal(grep("^(z|L|Cor|r)_1", variables(fit), value = TRUE), character())
  expect_equal(dim(coef(fit)$g), c(10, 4, 2))
  expect_equal(sum(nuts_params(fit, pars = "divergent__")$Value), 0)
  expect_equal(log_posterior(fit)$Value, as.vector(as.matrix(fit, variable = "lp__")))
  expect_equal(sort(as.vector(rstan::extract(fit$fit, "sigma")$sigma)), sort(as.vector(as.matrix(fit, variable = "sigma"))))
})

test_that("brms's predictions, plots and tests use the draws", {
  draws <- as_draws_df(fit)
  new <- data.frame(x = 2, g = "c")
  by_hand <- draws$b_Intercept + draws$`r_g[c,Intercept]` + 2 * (draws$b_x + draws$`r_g[c,x]`)
  expect_equal(as.vector(posterior_epred(fit, new)), by_hand)
  expect_gt(predict(fit, new)[, "Est.Error"], fitted(fit, new)[, "Est.Error"])
  expect_equal(nrow(pp_check(fit, ndraws = 5)$data), 6 * nrow(rows))
  effect <- conditional_effects(fit, "x", int_conditions = list(x = c(0, 1)))$x
  expect_equal(effect$estimate__[1], median(draws$b_Intercept))
  expect_equal(hypothesis(fit, "x > 0.5")$hypothesis$Post.Prob, mean(draws$b_x > 0.5))
  expect_gt(hypothesis(fit, "x = 0")$hypothesis$Evid.Ratio, 0)
  means <- summary(emmeans::emmeans(fit, "x", at = list(x = 1)), point.est = mean)
  expect_equal(means$emmean, mean(draws$b_Intercept + draws$b_x))
})

test_that("each element, chain and thinned draw is in its place", {
  code <- "array[2] matrix[3, 4] cube; for (i in 1:2) for (j in 1:3) for (k in 1:4) cube[i, j, k] = 100 * i + 10 * j + k + 0 * sigma;"
  thinned <- quietly(maltgrid_brm(y ~ x, rows, stanvars = stanvar(scode = code, block = "genquant"), chains = 11, iter = 300, thin = 4))
  expect_equal(rstan::extract(thinned$fit, "cube")$cube[1, , , ], outer(outer(100 * 1:2, 10 * 1:3, "+"), 1:4, "+"), ignore_attr = TRUE)
  expect_equal(unique(as_draws_df(thinned)$`cube[2,1,3]`), 213)
  run <- maltgrid_find(thinned$maltgrid$run)
  expect_equal(unlist(maltgrid_status(run)$cells[c("warmup", "draws", "thin")]), c(warmup = 38, draws = 38, thin = 4))
  expect_equal(c(ndraws(thinned), quietly(summary(thinned))$thin), c(11 * 38, 4))
  expect_identical(unname(as.array(thinned)[, , "b_x"]), unname(as.array(run)[, , "b[1]"]))
})

test_that("the verdict has brms's names and arguments", {
  said <- capture_warnings(poor <- suppressMessages(maltgrid_brm(grouped ~ x + (1 + x | g), rows, iter = 120, warmup = 100)))
  expect_false(poor$maltgrid$trusted)
  expect_match(said, "iter", all = FALSE)
  expect_no_match(said, "--|_1|cell 0")
  expect_true(any(vapply(variables(poor), function(name) any(grepl(paste0(" ", name, " "), said, fixed = TRUE)), NA)))
  expect_match(capture_warnings(expect_output(print(poor), "Not to be trusted")), "Not to be trusted", all = FALSE)
  expect_warning(summary(combine_models(line, line)), "some chains are copies")
})

test_that("update() changes what it is told to, and keeps the rest", {
  first <- short_fit(y ~ x, rows, prior = prior(normal(5, 0.001), coef = x), thin = 2, normalize = FALSE, seed = 3)
  half <- rows[1:40, ]
  second <- quietly(update(first, . ~ . + z, newdata = half, family = student()))
  expect_s3_class(second, "maltgrid_brmsfit")
  expect_equal(c(nobs(second), nchains(second), ndraws(second)), c(40, 2, 100))
  direct <- short_fit(y ~ x + z, half, student(), prior = second$prior, thin = 2, normalize = FALSE, seed = 3)
  expect_equal(direct$maltgrid$run, second$maltgrid$run)
  expect_equal(fixef(second)["x", "Estimate"], 5, tolerance = 0.001)
  expect_equal(attr(second$data, "data_name"), "half")
  expect_equal(ndraws(quietly(update(first, iter = 400))), 200)
  expect_error(update(first, data = half), "newdata")
  expect_error(update(first, algorithm = "meanfield"), "argument algorithm")
})

test_that("a refit keeps special priors, knots and known covariances", {
  for (model in list(models$horseshoe, models$known_covariance, list(wave ~ s(z, bs = "cr", k = 4), knots = list(z = c(-1, 0, 0.2, 1))))) {
    first <- do_call(short_fit, c(model, list(data = rows)))
    expect_equal(quietly(update(first))$maltgrid$run, first$maltgrid$run)
  }
})

test_that("loo(), reloo() and kfold() agree with the closed form", {
  # Under flat priors a left-out response has a t distribution. The weak priors here move its log density by less than 0.02.
  exact <- function(out) {
    predicted <- predict(lm(y ~ x + z, rows[-out, ]), rows[out, ], se.fit = TRUE)
    scale <- sqrt(predicted$se.fit^2 + predicted$residual.scale^2)
    dt((rows$y[out] - predicted$fit) / scale, predicted$df, log = TRUE) - log(scale)
  }
  tolerance <- 0.15 # those 0.02, and four Monte Carlo errors of the worst row
  approximate <- loo(line)
  expect_lt(max(abs(approximate$pointwise[, "elpd_loo"] - sapply(seq_len(n), exact))), tolerance)
  approximate$diagnostics$pareto_k[c(2, 9)] <- 1
  approximate$pointwise[c(2, 9), "elpd_loo"] <- 0
  expect_no_warning(mended <- suppressMessages(reloo(line, approximate)))
  expect_lt(max(abs(mended$pointwise[c(2, 9), "elpd_loo"] - sapply(c(2, 9), exact))), tolerance)
  expect_equal(attr(mended, "maltgrid_refits")$trusted, c(TRUE, TRUE))

  folds <- rep(1:2, n / 2)
  folded <- suppressMessages(kfold(line, folds = folds, recompile = TRUE))
  expect_lt(max(abs(folded$pointwise[, "elpd_kfold"] - unsplit(lapply(split(seq_len(n), folds), exact), folds))), tolerance)
  expect_equal(attr(folded, "model_name"), "line")
})

test_that("the verdicts on refits are not lost", {
  other <- short_fit(y ~ 1, rows)
  said <- capture_warnings(both <- suppressMessages(kfold(line, other, K = 2, chains = 2, iter = 120, warmup = 100)))
  expect_match(said, "4 of 4 refits are not to be trusted.*Run [0-9]+: .*(b_|sigma|lprior|Intercept)", all = FALSE)
  expect_named(both$loos, c("line", "other"))
  expect_output(print(both), "4 of 4 refits")
  said <- capture_warnings(stored <- suppressMessages(add_criterion(other, "kfold", K = 2)))
  expect_match(said, "2 of 2 refits", all = FALSE)
  expect_output(print(stored$criteria$kfold), "2-fold.*2 of 2 refits")
})

test_that("the refits of kfold() have the length that until_ess gave the fit", {
  lengthened <- short_fit(y ~ x, rows, maltgrid = list(until_ess = 600))
  expect_gt(ndraws(lengthened), 200)
  refits <- quietly(kfold(lengthened, K = 2, save_fits = TRUE))$fits[, "fit"]
  expect_equal(vapply(refits, ndraws, 0), rep(ndraws(lengthened), 2))
  expect_error(kfold(line, maltgrid = list(until_ess = 600)), "takes no until_ess")
})

test_that("what needs a compiled model says what to use", {
  outlier <- short_fit(y ~ 1, data.frame(y = c(1, 30)), poisson())
  expect_warning(loo(outlier), "pareto_k.*reloo = TRUE", class = "maltgrid_warning")
  expect_error(loo(outlier, moment_match = TRUE), "moment matching.*reloo = TRUE")
  expect_gte(nrow(attr(quietly(loo(outlier, reloo = TRUE)), "maltgrid_refits")), 1)
  expect_error(bridge_sampler(line), "bridge sampling.*hypothesis")
  expect_error(bayes_factor(line, line), "bridge sampling")
})

test_that("a saved fit works in a new R, without its store", {
  folder <- withr::local_tempdir()
  formula <- as.formula("y ~ x", globalenv()) # One made here would take this test's variables with it.
  saved <- short_fit(formula, rows, maltgrid = list(store = file.path(folder, "runs.db")))
  unlink(folder, recursive = TRUE)
  found <- in_new_r(saved = saved, suppressWarnings(suppressMessages(list(
    shown = capture.output(print(saved)), fitted = fitted(saved), refit = as.array(update(saved)), folded = loo::kfold(saved, K = 2)
  ))))
  expect_match(found$shown, "maltgrid run 1: ", all = FALSE)
  expect_identical(found$fitted, fitted(saved))
  expect_identical(found$refit, as.array(saved))
  expect_equal(nrow(attr(found$folded, "maltgrid_refits")), 2)
})

test_that("the package does not load brms until it is needed", {
  expect_false(in_new_r(isNamespaceLoaded(getNamespaceName(loadNamespace("maltgrid"))) && isNamespaceLoaded("brms")))
})
