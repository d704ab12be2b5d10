skip_without_coordinator()
set.seed(1)

test_that("a multilevel analysis works with posterior, loo and bayesplot", {
  fit <- maltgrid(y ~ x + (1 | g), frame)
  expect_output(print(fit), "Converged")
  expect_named(coef(fit), c("(Intercept)", "x", "sd_g__Intercept", "sigma"))
  draws <- posterior::as_draws_df(fit)
  expect_equal(posterior::variables(draws), row.names(summary(fit, effects = TRUE)))
  expect_equal(summary(fit)["x", "rhat"], posterior::rhat(posterior::extract_variable_matrix(draws, "x")))
  expect_equal(summary(fit, 0.025, c(twice = "2 * x"))["twice", "q2.5"], 2 * unname(quantile(draws$x, 0.025)))

  predicted <- predict(fit, data.frame(x = c(0.5, NA), g = 3), probs = 0.1)
  expect_equal(predicted$mean, c(mean(draws$`(Intercept)` + 0.5 * draws$x + draws$`r_g[3,Intercept]`), NA))
  expect_equal(row.names(predict(fit)), row.names(frame))
  expect_equal(suppressMessages(predict(fit, data.frame(x = 0), population = TRUE))$mean, mean(draws$`(Intercept)`))
  expect_equal(suppressMessages(predict(fit, data.frame(x = 0), without = "g"))$mean, mean(draws$`(Intercept)`))

  flat <- maltgrid(y ~ 1, frame, gaussian)
  expect_no_warning(expect_output(print(loo(fit)), "8000 by 90"))
  ranked <- maltgrid_compare(flat, fit)
  expect_equal(ranked$id, c(fit$id, flat$id))
  expect_equal(ranked$se_diff, unname(loo::loo_compare(loo(flat), loo(fit))[, "se_diff"]))
  expect_output(print(kfold(flat, 3, by = "g")), "3-fold")
  expect_equal(ncol(posterior::as_draws(flat, log_lik = TRUE)), 2 + 90 + 3)
  expect_match(readLines(maltgrid_report(fit, tempfile())), "<svg", all = FALSE)

  skip_if_not_installed("bayesplot")
  expect_equal(nrow(bayesplot::mcmc_trace(fit, pars = "x")$data), 8000)
})

test_that("a frame keeps its levels and kinds", {
  odd <- c("NA", ' a,"b"\n', "\u5e74\u9f62")
  frame$f <- factor(odd, c("unused", rev(odd)))
  frame$dose <- ordered(rep(c("low", "mid", "high"), each = 30), c("low", "mid", "high"))
  frame$flag <- c(TRUE, FALSE, FALSE, NA, TRUE)
  frame$id <- c("007", "7")
  frame$lists <- as.list(1:90)
  fit <- short_fit(y ~ f + dose + flag + id, frame)
  least_squares <- lm(y ~ f + dose + flag + id, frame)
  expect_named(rough_coef(fit), c(names(coef(least_squares)), "sigma"))
  expect_lt(max(abs(head(rough_coef(fit), -1) - coef(least_squares)) / sqrt(diag(vcov(least_squares)))), 0.5)
  expect_equal(is.na(suppressWarnings(predict(fit))$mean), is.na(frame$flag))

  frame$answer <- factor(ifelse(frame$x + rnorm(90) > 0, "yes", "no"), c("yes", "no"))
  expect_lt(rough_coef(short_fit(answer ~ x, frame, binomial("probit")))[["x"]], 0) # As in glm, the first level is failure.
  ordinal <- suppressWarnings(predict(short_fit(dose ~ x, frame, "ordinal")))
  expect_equal(unname(rowSums(ordinal[c("P(low)", "P(mid)", "P(high)")])), rep(1, 90))
  expect_error(maltgrid(y ~ lists, frame), 'column "lists" cannot be used')
})

test_that("every bit of a float and a date arrives", {
  frame$day <- as.Date("1970-01-01") + 1:90
  frame$time <- as.POSIXct("1970-01-01", "UTC") + 6 * 3600
  fit <- short_fit(y ~ 0 + g + offset(x) + offset(day) + offset(time), frame)
  link <- function(...) suppressWarnings(predict(fit, transform(frame, g = 0, ...), "link"))$q50
  expect_identical(link(day = 0, time = 0), frame$x)
  expect_identical(link(x = 0), 1:90 + 0.25)
  expect_identical(link(x = 0, day = 0, time = as.difftime(36, units = "hours")), rep(1.5, 90))
})

test_that("warnings and errors keep their messages", {
  expect_warning(maltgrid(y ~ x, frame, chains = 2, draws = 100), "ESS|R-hat", class = "maltgrid_warning")
  expect_error(maltgrid(y ~ X, frame), 'unknown column "X": did you mean "x"', class = "maltgrid_error")
  expect_error(maltgrid(exp(y) ~ x, frame, Gamma), 'no link "inverse"')
  on.exit(options(maltgrid.coordinator = NULL))
  options(maltgrid.coordinator = tempfile())
  expect_error(maltgrid_runs(), "was not found.*go install")
  options(maltgrid.coordinator = "true")
  expect_error(maltgrid_runs(), "too old.*go install")
})

test_that("no argument is passed over", {
  frame$yes <- frame$y > 1
  expect_output(print(short_fit(yes ~ x, frame, binomial, link = "probit")), "probit")
  pinned <- rough_coef(short_fit(y ~ x, frame, prior = c(x = "normal(0,0.001)")))
  expect_true(abs(pinned[["x"]]) < 0.01 && pinned[["(Intercept)"]] > 0.5)
  frame$x[1] <- -99
  fit <- short_fit(y ~ x, frame, na = -99)
  expect_equal(which(is.na(suppressWarnings(fitted(fit)))), c(`case 1` = 1))
  expect_error(predict(fit, re.form = NA), "unused argument: re.form")
  expect_error(posterior::as_draws_df(fit, cell = 5), "no cell 5")
  expect_error(maltgrid(y ~ x, frame, weights = 1:2), "a number for each of the 90 rows")
  frame$g <- C(factor(frame$g), contr.sum)
  expect_error(maltgrid(y ~ g, frame), "contrasts of its own")
})

test_that("a run is not taken for another in a new store", {
  store <- tempfile()
  fit <- short_fit(y ~ x, frame, store = store)
  unlink(store)
  short_fit(y ~ 1, frame, store = store)
  expect_error(coef(fit), "store has been replaced")
  expect_error(summary(fit, derive = c(twice = "2 * x")), "store has been replaced")
  expect_error(predict(fit), "store has been replaced")
})

test_that("a model's data keep their shapes and digits", {
  path <- tempfile()
  write_json(list(N = 2, one = as.array(0.1), m = matrix(1:4, 2), f = factor(c("b", "a")), yes = TRUE), path)
  expect_equal(readLines(path), '{"N":2,"one":[0.10000000000000001],"m":[[1,3],[2,4]],"f":[2,1],"yes":1}')
  write_json(list(column = matrix(c(-Inf, 2)), cube = array(1:4, c(2, 1, 2)), none = numeric()), path)
  expect_equal(readLines(path), '{"column":[[-Infinity],[2]],"cube":[[[1,3]],[[2,4]]],"none":[]}')
  write_json(list(no_rows = matrix(0, 0, 2), no_columns = matrix(0, 2, 0)), path)
  expect_equal(readLines(path), '{"no_rows":[],"no_columns":[[],[]]}')
})

test_that("each form of init sets the starts", {
  # Steps this small leave a chain where it started.
  first_draws <- function(init) {
    fit <- suppressWarnings(maltgrid(y ~ x, frame, chains = 2, warmup = 0, draws = 10, step_size = 1e-9, steps = 1, gamma = 1, init = init))
    as.vector(as.array(fit)[1, , "sigma"])
  }
  path <- tempfile()
  writeLines('{"sigma": 5}', path)
  expect_equal(first_draws(list(sigma = 2)), c(2, 2), tolerance = 1e-6)
  expect_equal(first_draws(list(c(sigma = 2), path)), c(2, 5), tolerance = 1e-6)
  expect_equal(first_draws(function(chain_id) list(sigma = 3 * chain_id)), c(3, 6), tolerance = 1e-6)
  expect_equal(diff(first_draws(0)), 0, tolerance = 1e-6)
  expect_error(first_draws(c(1, 2)), "init must be")
  expect_error(first_draws(list(sigma = NA)), "in init, sigma")
})

test_that("a sweep is found again and lengthened", {
  sweep <- suppressWarnings(maltgrid_sweep(y ~ x, frame, gamma = c(1, 2), steps = 3, draws = 100, detach = at_a_server))
  found <- suppressWarnings(maltgrid_resume(maltgrid_find(sweep$id)))
  expect_equal(maltgrid_status(found)$cells$gamma, c(1, 2))
  expect_equal(subset(maltgrid_runs(), id == sweep$id)$state, "done")
  first <- as.array(sweep, cell = 1)
  suppressWarnings(maltgrid_resume(found, draws = 150))
  expect_identical(as.array(found, cell = 1)[1:100, , ], first)
})

test_that("too few draws give an infinite Pareto k", {
  result <- suppressWarnings(loo(maltgrid(y ~ x, frame, chains = 2, draws = 10)))
  expect_equal(loo::pareto_k_values(result), rep(Inf, 90))
  expect_output(print(result), "very bad\\) +90 ")
})

test_that("a summary warns until the run is trusted", {
  fit <- suppressWarnings(maltgrid(y ~ x, frame, draws = 10))
  expect_warning(summary(fit), "not to be trusted", class = "maltgrid_warning")
  expect_warning(coef(fit), "not to be trusted", class = "maltgrid_warning")
  expect_no_warning(summary(maltgrid_resume(fit, 2000)))
})

test_that("whatever is.na() finds is missing", {
  # This class behaves as haven's labelled_spss does.
  registerS3method("is.na", "declared", function(x) unclass(x) %in% c(NA, attr(x, "na_values")))
  frame$x <- structure(replace(frame$x, 2, 999), na_values = 999, class = "declared")
  frame$reply <- structure(replace(rep(c("yes", "no"), 45), 5, "refused"), na_values = "refused", class = "declared")
  fit <- short_fit(y ~ x + reply, frame)
  expect_named(rough_coef(fit), c("(Intercept)", "x", "replyyes", "sigma"))
  expect_equal(which(is.na(suppressWarnings(predict(fit))$mean)), c(2, 5))
  expect_error(write_json(list(rows = frame["x"]), tempfile()), "missing values")
})

test_that("an argument that is meant for brms is honoured or refused", {
  cumulative <- function(threshold = "flexible", link_disc = "log") {
    structure(list(family = "cumulative", link = "probit", link_disc = link_disc, threshold = threshold), class = c("brmsfamily", "family"))
  }
  frame$grade <- cut(frame$y, 3, ordered_result = TRUE)
  expect_output(print(short_fit(grade ~ x, frame, cumulative)), "probit")
  expect_error(maltgrid(grade ~ x, frame, cumulative("equidistant")), 'threshold = "equidistant" is not supported')
  expect_error(maltgrid(grade ~ x, frame, cumulative(link_disc = "identity")), "link_disc")
  expect_error(maltgrid(y ~ x, frame, c("gaussian", "log")), "family must be one")
  expect_error(maltgrid(structure(list(y ~ x, sigma ~ x), class = "brmsformula"), frame), "brmsformula")

  fit <- maltgrid(y ~ x, frame)
  expect_identical(summary(fit, prob = 0.95), summary(fit, probs = c(0.025, 0.975)))
  expect_identical(predict(fit, prob = 0.8), predict(fit, probs = c(0.1, 0.9)))
  expect_error(summary(fit, prob = c(0.1, 0.9)), "prob must be one number")
  expect_error(print(fit, digits = 2), "unused argument: digits")
  expect_error(kfold(fit, folds = frame$g), "folds must be one number")
})

test_that("loo_compare warns of another response, and has the coordinator's standard errors", {
  frame$y <- frame$y + 20
  frame$n <- 1:3
  fits <- lapply(c(y ~ x, y ~ 1, log(y) ~ x), short_fit, frame, weights = "n")
  loos <- quietly(lapply(fits, loo))
  expect_warning(loo::loo_compare(loos[-2]), "same y variable")
  expect_equal(nrow(loos[[1]]$pointwise), sum(frame$n))
  for (results in quietly(list(loos[1:2], lapply(fits[1:2], kfold, 3, by = "g")))) {
    expect_no_warning(ranked <- loo::loo_compare(results))
    expect_equal(unname(ranked[, "se_diff"]), quietly(do.call(maltgrid_compare, results))$se_diff)
  }
  # A weighted row's observations may be in different folds, and only their total is known here.
  folded <- quietly(lapply(fits[1:2], kfold, 3))
  share <- loo::loo_compare(folded)[2, "se_diff"] / quietly(do.call(maltgrid_compare, folded))$se_diff[2]
  expect_true(share > 0.99 && share <= 1)
  expect_warning(kept <- single_observations(data.frame(elpd = -1, observations = 2e6)), "too many observations")
  expect_equal(kept$elpd, -1)
})

test_that("an interrupt leaves the run resumable", {
  script <- "maltgrid::maltgrid(target = 'gaussian', dim = 2, thin = 1000, draws = 1e6)"
  child <- processx::process$new(file.path(R.home("bin"), "Rscript"), c("-e", script), stderr = "|")
  child$poll_io(-1)
  child$interrupt()
  said <- child$read_all_error()
  run <- maltgrid_find()
  expect_match(said, sprintf("maltgrid_resume(maltgrid_find(%s))", run$id), fixed = TRUE)
  expect_equal(maltgrid_status(run)$state, if (at_a_server) "running" else "interrupted")
  maltgrid_cancel(run)
})
