cell_of <- function(fit) maltgrid_status(maltgrid_find(fit$maltgrid$run))$cells

test_that("every argument of brm() is known", {
  own <- asNamespace("maltgrid")
  known <- c(own$model_arguments, own$inherited_arguments, own$single_call_arguments, names(own$idle_only_arguments), "inits", "...")
  expect_equal(setdiff(names(formals(brm)), known), character())
})

test_that("an argument that cannot be honoured is refused by name", {
  refused <- list(
    algorithm = "meanfield", backend = "cmdstanr", threads = threading(2), opencl = opencl(c(0, 0)), future = TRUE, save_warmup = TRUE,
    stan_model_args = list(verbose = TRUE), sample_file = "draws.csv", server = "here", chains = 1.5, thin = 0, warmup = 2000, seed = "a",
    init = list(1, 2), init_r = "wide", cores = 0, file_refit = "sometimes", file = "no/such/folder/fit", fit = "one", empty = NA,
    control = 0.9, maltgrid = list(draws = 10)
  )
  for (name in names(refused)) {
    expect_error(do_call(maltgrid_brm, c(list(y ~ x, rows), refused[name])), name, class = "maltgrid_error", label = name)
  }
  expect_error(maltgrid_brm(y ~ x, rows, control = list(max_treedepth = 12)), "max_treedepth")
  expect_error(maltgrid_brm(y ~ x, rows, control = list(adapt_delta = 0.9), maltgrid = list(acceptance = 0.8)), "both control and")
  expect_error(maltgrid_brm(y ~ x, rows, init = "no_such_function"), "no_such_function, which is neither")
  expect_error(quietly(maltgrid_brm(y ~ x, rows, init = list(sigmas = 1))), "sigmas")
  expect_error(maltgrid_brm(y ~ x, rows, prior = prior(normall(0, 1))), "^stancode\\(\\), line [0-9]+: .*normall")
  expect_error(maltgrid_brm(y ~ x, rows, prior = prior(skew_normal(0, 1, 1)), sample_prior = "yes"), "skew_normal_rng.*with brm\\(\\)")
  withr::local_options(brms.algorithm = "fullrank")
  expect_error(maltgrid_brm(y ~ x, rows), "option brms.algorithm")
})

test_that("the arguments of the sampler reach the run", {
  fit <- short_fit(count ~ x, rows, poisson(), warm = 150, seed = 9, cores = 1, control = list(metric = "diag_e"), algorithm = "sampling",
                   maltgrid = list(sampler = "nuts"))
  expect_equal(family(fit)$family, "poisson")
  expect_equal(as.list(cell_of(fit)[c("chains", "warmup", "draws", "metric")]), list(chains = 2, warmup = 150, draws = 50, metric = "diag"))
  expect_equal(maltgrid_status(maltgrid_find(fit$maltgrid$run))$seed, 9)
  expect_equal(quietly(summary(fit))$sampler, "sampling(NUTS)")
  careful <- quietly(update(fit, control = list(adapt_delta = 0.99)))
  expect_lt(cell_of(careful)$step_size, cell_of(fit)$step_size)
  expect_equal(cell_of(careful)$metric, "diag")
})

test_that("each chain starts where init says", {
  # Steps this small leave a chain where it started.
  first_draws <- function(...) {
    fit <- short_fit(y ~ x, rows, warmup = 0, ..., maltgrid = list(step_size = 1e-9, steps = 1, gamma = 1))
    as.vector(as.array(fit, variable = "sigma")[1, , ])
  }
  expect_equal(first_draws(init = list(list(sigma = 2, b = 1), list(sigma = 3))), c(2, 3), tolerance = 1e-6)
  expect_equal(first_draws(inits = function(chain_id) list(sigma = 4 * chain_id)), c(4, 8), tolerance = 1e-6)
  expect_equal(first_draws(init = "0"), c(1, 1), tolerance = 1e-6)
  expect_lt(max(abs(log(first_draws(init_r = 0.01)))), 0.011)
})

test_that("the same call finds its run, and any other makes a new one", {
  random_start <- function() list(sigma = rexp(1))
  first <- short_fit(y ~ x, rows, init = random_start)
  set.seed(1)
  state <- .Random.seed
  expect_equal(short_fit(y ~ x, rows, init = random_start, cores = 1)$maltgrid$run, first$maltgrid$run)
  expect_identical(.Random.seed, state)
  others <- list(
    short_fit(y ~ x, rows), short_fit(y ~ x, rows, init = random_start, seed = 2),
    short_fit(y ~ x, transform(rows, y = y + 1e-12), init = random_start)
  )
  quietly(maltgrid_resume(maltgrid_find(first$maltgrid$run), draws = 150))
  again <- short_fit(y ~ x, rows, init = random_start)
  expect_equal(anyDuplicated(vapply(c(list(first, again), others), function(fit) fit$maltgrid$run, "")), 0)
  expect_identical(as.array(again), as.array(first))
})

test_that("file, fit, empty, rename, save_pars and save_model mean what they do in brms", {
  path <- withr::local_tempfile(fileext = ".rds")
  code <- withr::local_tempfile()
  first <- short_fit(y ~ x, rows, file = sub("[.]rds$", "", path), save_model = code, file_compress = FALSE)
  expect_equal(readChar(code, 1e5), as.character(stancode(first)))
  expect_equal(readChar(path, 2), "X\n")
  expect_identical(as.array(short_fit(y ~ z, rows, file = path)), as.array(first))
  expect_identical(as.array(short_fit(y ~ x, rows, file = path, file_refit = "on_change", seed = 2)), as.array(first))
  expect_true("b_z" %in% variables(short_fit(y ~ z, rows, file = path, file_refit = "on_change")))
  expect_true("b_z" %in% variables(readRDS(path)))

  expect_identical(as.array(short_fit(fit = brm(y ~ x, rows, empty = TRUE))), as.array(first))
  expect_error(maltgrid_brm(y ~ z, fit = first), "formula cannot go with fit")
  for (empty in list(maltgrid_brm(y ~ x, rows, empty = TRUE), maltgrid_brm(y ~ x, rows, chains = 0))) {
    expect_output(print(empty), "does not contain posterior draws")
    expect_identical(as.array(quietly(update(empty, chains = 2, iter = 200))), as.array(first))
  }
  expect_true("z_1[1,2]" %in% variables(short_fit(y ~ (1 | g), rows, save_pars = save_pars(all = TRUE), rename = FALSE)))
  expect_no_match(variables(short_fit(y ~ (1 | g), rows, save_pars = save_pars(group = FALSE))), "^[rz]_")
  expect_silent(maltgrid_brm(y ~ x, rows, silent = 2))
})

test_that("only the variables that a program reports are found", {
  program <- "data { int N; } parameters { vector<lower=0, upper=min(y[1:2])>[K] b; // real no;
    cholesky_factor_corr[M] L[2]; } transformed parameters { array[2, N] real<lower=(0)> a = f(b); { real local; }
    for (n in 1:N) { real inner; } matrix[2, 2] m; realm = 1; /* real none; */ } model { real mu; }
    generated quantities { print(\"; real text\"); int k; }"
  expect_equal(asNamespace("maltgrid")$reported_variables(program), c("b", "L", "a", "m", "k"))
})
