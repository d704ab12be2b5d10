# BRMS_TEST_SERVER is the link of a coordinator that has no worker. Workers join it at BRMS_TEST_BROKER, with MALTGRID_TOKEN.
link <- Sys.getenv("BRMS_TEST_SERVER")
token <- sub(".*token=", "", link)

await <- function(is_ready) {
  patience <- Sys.time() + 240 # It guards against a hang, and is no measure of speed.
  while (!is_ready()) {
    if (Sys.time() > patience) stop("gave up waiting")
    Sys.sleep(0.2)
  }
}

# Starts R code in a new process. The code sees the given values.
start_r <- function(code, ..., envir = parent.frame()) {
  input <- withr::local_tempfile(.local_envir = envir)
  saveRDS(list(code = substitute(code), values = list(...)), input)
  script <- "given <- readRDS(commandArgs(TRUE)); eval(given$code, given$values)"
  child <- processx::process$new("Rscript", c("-e", script, input), stderr = "|", env = c("current", TMPDIR = tempdir()))
  withr::defer(child$kill(), envir)
  child
}

# Interrupts a process once it has shown progress, and returns all that it said.
interrupt_at <- function(child, pattern) {
  said <- ""
  await(function() {
    said <<- paste0(said, child$read_error())
    grepl(pattern, said) || !child$is_alive()
  })
  child$interrupt()
  paste0(said, child$read_all_error())
}

with_worker <- function(value) {
  worker <- processx::process$new("worker", c("--allow-native", "--nats", Sys.getenv("BRMS_TEST_BROKER")))
  on.exit({
    worker$interrupt()
    worker$wait()
  })
  value
}

formula <- as.formula("y ~ x", globalenv()) # One made here would take the link with it.

test_that("the same call goes on with an interrupted fit", {
  store <- withr::local_tempfile()
  # With no worker the run cannot end before the interrupt.
  idle <- list(store = store, workers = 0, listen = "127.0.0.1:0")
  child <- start_r(maltgrid::maltgrid_brm(formula, rows, maltgrid = idle), formula = formula, rows = rows, idle = idle)
  expect_match(interrupt_at(child, "Run 1: "), "Run 1 is kept. The same call goes on with it.")
  expect_equal(maltgrid_runs(store)$state, "interrupted")
  said <- capture_messages(fit <- maltgrid_brm(formula, rows, maltgrid = list(store = store)))
  expect_match(said, "Run 1 is this same fit, unfinished", all = FALSE)
  expect_equal(maltgrid_runs(store)$state, "done")
  expect_identical(as.array(fit), as.array(quietly(maltgrid_brm(formula, rows))))
})

test_that("a fit at a server is found again, keeps no token, and has all its refits there at once", {
  child <- start_r(maltgrid::maltgrid_brm(formula, rows, maltgrid = list(server = link)), formula = formula, rows = rows, link = link)
  expect_match(interrupt_at(child, "Run 1: "), "Run 1 is kept")
  expect_equal(maltgrid_runs(server = link)$state, "running")
  fit <- with_worker(quietly(maltgrid_brm(formula, rows, cores = 2, maltgrid = list(server = link))))
  expect_equal(maltgrid_runs(server = link)$id, "1")
  expect_length(grepRaw(token, serialize(fit, NULL), fixed = TRUE), 0)

  # With no worker no refit can end, so the runs that appear were all submitted before any was waited for.
  doubtful <- loo(fit)
  doubtful$diagnostics$pareto_k[1:2] <- 1
  running <- function() sum(maltgrid_runs(server = link)$state == "running")
  child <- start_r(fit = fit, link = link, {
    set.seed(1)
    Sys.setenv(MALTGRID_SERVER = link)
    loo::kfold(fit, K = 3)
  })
  expect_match(interrupt_at(child, "Run 2: "), "as runs 2, 3, 4")
  expect_equal(running(), 3)
  child <- start_r(brms::reloo(fit, doubtful, maltgrid = list(api_token = token)), fit = fit, doubtful = doubtful, token = token)
  expect_match(interrupt_at(child, "Run 5: "), "as runs 5, 6")
  expect_equal(running(), 5)

  with_worker({
    set.seed(1)
    folded <- quietly(kfold(fit, K = 3, save_fits = TRUE))
    mended <- quietly(reloo(fit, doubtful))
  })
  expect_equal(c(attr(folded, "maltgrid_refits")$run, attr(mended, "maltgrid_refits")$run), as.character(2:6))
  expect_equal(nrow(maltgrid_runs(server = link)), 6)
  expect_length(grepRaw(token, serialize(folded, NULL), fixed = TRUE), 0)
  set.seed(1)
  expect_identical(folded$pointwise, quietly(kfold(fit, K = 3, maltgrid = list(server = NULL)))$pointwise)
})
