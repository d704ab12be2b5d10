skip_without_coordinator()
set.seed(2)
draws_of <- function(fit) unname(as.matrix(fit))

test_that("subset and weights are evaluated among the columns", {
  frame$n <- 1:3
  least <- 3
  expected <- draws_of(short_fit(y ~ x, frame[frame$g > 3, ], weights = "n", seed = 1))
  fit <- short_fit(y ~ x, frame, weights = n, subset = g > least, seed = 1)
  expect_identical(draws_of(fit), expected)
  expect_named(quietly(fitted(fit)), row.names(frame)[frame$g > 3])
  expect_identical(draws_of(short_fit(y ~ x, frame, weights = 2 * n / 2, subset = which(frame$g > 3), seed = 1)), expected)
  g <- "n" # A variable that holds a column's name keeps that meaning, though the data have a column g too.
  expect_identical(draws_of(short_fit(y ~ x, frame[frame$g > 3, ], weights = g, seed = 1)), expected)
  expect_equal(row.names(rows_in(frame[1:3, ], c(TRUE, NA, FALSE))), "case 1")
  expect_error(maltgrid(y ~ x, frame, subset = c(TRUE, FALSE)), "subset must be")
  expect_error(maltgrid(y ~ x, "rows.csv", subset = 1:3), "subset needs")
  expect_error(maltgrid(y ~ x, frame, weights = absent), '"absent"')
  frame$x <- structure(frame$x, na_values = 999, class = "declared")
  expect_equal(attributes(rows_in(frame, 1:2)$x), attributes(frame$x))
})

test_that("a formula sees the variables around it", {
  z <- frame$x
  degree <- 2
  x <- "The column comes first."
  expected <- short_fit(y ~ poly(x, 2), frame, seed = 1)
  fit <- short_fit(y ~ poly(z, degree), frame, seed = 1)
  expect_identical(draws_of(fit), draws_of(expected))
  expect_identical(quietly(fitted(fit, data.frame(z = 1))), quietly(fitted(expected, data.frame(x = 1))))
  y <- frame$y
  expect_identical(draws_of(short_fit(y ~ poly(z, 2), seed = 1)), draws_of(expected))
  expect_named(rough_coef(short_fit(y ~ . + I(z^2), frame)), c("(Intercept)", "x", "g", "I(z^2)", "sigma"))
  expect_error(maltgrid(y ~ x + degree, frame), "degree is not in data, and the variable of that name has 1 values for 90 rows")
})

test_that("set.seed fixes the draws, and reading them leaves the generator alone", {
  after <- function(seed, ...) {
    set.seed(seed)
    draws_of(short_fit(y ~ x, frame, ...))
  }
  first <- after(1)
  expect_identical(after(1), first)
  expect_false(identical(after(2), first))
  state <- .Random.seed
  fit <- short_fit(y ~ x, frame, seed = 5)
  rough_coef(fit)
  expect_identical(.Random.seed, state)
  rm(".Random.seed", envir = globalenv())
  expect_equal(replicate(2, short_fit(y ~ x, frame)$identity$seed), c(1, 1))
  set.seed(3)
})

test_that("update changes only what it is given", {
  frame$n <- 1:3
  frame$yes <- frame$y > 1
  fit <- short_fit(yes ~ x, frame, binomial("probit"), weights = n, subset = g > 2, seed = 3)
  same <- function(updated, ...) expect_identical(draws_of(quietly(updated)), draws_of(short_fit(..., seed = 3)))
  same(update(fit, . ~ . + (1 | g)), yes ~ x + (1 | g), frame, binomial("probit"), weights = n, subset = g > 2)
  same(update(fit, data = frame[1:60, ], weights = NULL), yes ~ x, frame[1:60, ], binomial("probit"), subset = g > 2)
  same(update(fit, y ~ ., family = gaussian, subset = NULL, prior = "flat"), y ~ x, frame, weights = n, prior = "flat")
  expect_equal(nrow(as.matrix(quietly(update(fit, draws = 20)))), 40)
  expect_error(update(maltgrid_find(fit$id)), "found again")
  expect_error(update(fit, newdata = 1), "unknown argument `newdata`")
})

test_that("errors, warnings and print speak of arguments", {
  said <- function(call) tryCatch(call, maltgrid_error = conditionMessage, maltgrid_warning = conditionMessage)
  fit <- short_fit(y ~ x + (1 | g), frame)
  expect_equal(said(maltgrid(y ~ x, frame, until_es = 1)), "unknown argument `until_es`: did you mean `until_ess`?")
  expect_match(said(maltgrid(y ~ x, frame, max_draws = 10)), "^`max_draws` is the cap for `until_ess`")
  expect_match(said(maltgrid(y ~ absent, frame)), '^data: unknown column "absent"')
  expect_match(said(predict(fit, data.frame(g = 1))), "^newdata: ")
  expect_match(said(kfold(fit, folds = 1)), "^`folds` is 1")
  expect_match(said(maltgrid(y ~ x, frame, chains = 2, draws = 20)), "`draws|draws = ")
  expect_no_match(capture.output(print(fit)), "--[a-z]|standard input")
  expect_equal(in_r_terms("Use --refine on, or a longer --warmup than y ~ a--b has. About --draws 4000 should do."),
               'Use `refine = "on"`, or a longer `warmup` than y ~ a--b has. About `draws = 4000` should do.')
  expect_equal(in_r_terms("start serve with --allow-native"), "start serve with --allow-native")
})

test_that("several fits, new rows and bf() are honoured or refused by name", {
  sloped <- short_fit(y ~ x, frame)
  flat <- short_fit(y ~ 1, frame)
  both <- quietly(loo(flat, sloped))
  expect_identical(both$sloped, quietly(loo(sloped)))
  expect_equal(rownames(loo::loo_compare(both)), c("sloped", "flat"))
  expect_output(print(both), "sloped +[0-9]+ +0")
  expect_error(loo(flat, sloped, reloo = TRUE), "unused argument: reloo")
  expect_equal(quietly(fitted(sloped, frame[2:3, ])), quietly(fitted(sloped))[2:3])
  expect_equal(quietly(fitted(sloped, newdata = frame[2:3, ])), quietly(fitted(sloped))[2:3])
  expect_error(maltgrid(structure(list(formula = y ~ x), class = c("brmsformula", "bform")), frame), "bf\\(\\).*maltgrid_brm")
})

test_that('type = "response" warns where glm() would give a probability', {
  frame$k <- rbinom(90, 20, 0.5)
  fit <- maltgrid(cbind(k, 20 - k) ~ x, frame, binomial)
  expect_warning(counts <- predict(fit, type = "response"), 'For the probability.*type = "mean"', class = "maltgrid_warning")
  expect_identical(expect_no_warning(predict(fit, type = "draw")), counts)
  expect_equal(counts$mean / 20, unname(suppressMessages(fitted(fit))), tolerance = 0.01)
})
