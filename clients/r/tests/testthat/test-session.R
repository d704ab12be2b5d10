skip_without_coordinator()
set.seed(3)
small_fit <- "suppressWarnings(maltgrid(mpg ~ wt, mtcars, chains = 2, warmup = 100, draws = 100))"

test_that("a saved fit holds no token, and takes one from a later process", {
  token <- "token-that-must-not-be-saved"
  folder <- new_test_folder()
  server <- processx::process$new("coordinator", c("serve", "--http", "127.0.0.1:0", "--store", file.path(folder, "served.db")),
                                  env = c(PATH = Sys.getenv("PATH"), MALTGRID_API_TOKEN = token), stdout = "|", stderr = "2>&1")
  on.exit(server$kill())
  said <- ""
  while (!grepl("Dashboard: .*\n", said) && server$is_alive()) {
    server$poll_io(-1)
    said <- paste0(said, server$read_output())
  }
  address <- regmatches(said, regexpr("http://127.0.0.1:[0-9]+", said))
  link <- paste0(address, "/?token=", token)
  # The formula and the function are made where the token is a variable.
  fit <- short_fit(y ~ x, frame, server = link, init = function() list(sigma = 1))
  other <- short_fit(y ~ 1, frame, server = address, api_token = token)
  saved <- quietly(list(fit, other, update(fit, draws = 20), loo(fit), maltgrid_find(server = link), formula(fit)))
  expect_length(grepRaw(token, serialize(saved, NULL), fixed = TRUE), 0)
  expect_equal(quietly(maltgrid_compare(fit, other))$id, c("1", "2"))

  saveRDS(fit, file.path(folder, "fit.rds"))
  state <- 'writeLines(tryCatch(maltgrid_status(readRDS("fit.rds"))$state, maltgrid_error = conditionMessage))'
  later <- in_new_process(c(state, sprintf('Sys.setenv(MALTGRID_API_TOKEN = "%s")', token), state, 'Sys.unsetenv("MALTGRID_API_TOKEN")',
                            sprintf('Sys.setenv(MALTGRID_SERVER = "%s")', link), state), folder)
  expect_match(later, "^unauthorized.*MALTGRID_API_TOKEN. A saved fit does not hold it[^\n]*\ndone\ndone\n$")
})

test_that("a fit finds its store after its folder has moved", {
  parent <- new_test_folder()
  dir.create(file.path(parent, "first", "runs"), recursive = TRUE)
  working <- setwd(file.path(parent, "first"))
  on.exit(setwd(working))
  fit <- short_fit(y ~ x, frame, store = "runs/fits.db")
  saveRDS(fit, "fit.rds")
  before <- rough_coef(fit)
  setwd(working)

  file.rename(file.path(parent, "first"), file.path(parent, "renamed"))
  expect_message(after <- rough_coef(readRDS(file.path(parent, "renamed", "fit.rds"))), "renamed/runs/fits.db is used")
  expect_identical(after, before)

  elsewhere <- file.path(new_test_folder(), "moved")
  file.rename(file.path(parent, "renamed"), elsewhere)
  expect_error(coef(fit), "if it has moved, work in its folder")
  # Another store now has the first one's path, and a run 1 of its own.
  dir.create(file.path(parent, "first", "runs"), recursive = TRUE)
  short_fit(y ~ 1, frame, store = file.path(parent, "first", "runs", "fits.db"))
  setwd(elsewhere)
  expect_identical(suppressMessages(rough_coef(readRDS("fit.rds"))), before)
})

test_that("a run is deleted", {
  kept <- short_fit(y ~ 1, frame)
  fit <- short_fit(y ~ x, frame)
  maltgrid_delete(fit)
  expect_equal(c(kept$id, fit$id) %in% maltgrid_runs()$id, c(TRUE, FALSE))
  expect_error(coef(fit), class = "maltgrid_error")
  expect_error(maltgrid_delete(kept$id), "run must be a run")
})

test_that("mclapply leaves no zombies after a fit", {
  skip_on_os("windows")
  skip_if_not_installed("ps")
  said <- in_new_process(c(
    "in_parallel <- function() invisible(parallel::mclapply(1:2, identity, mc.cores = 2))",
    "in_parallel()", paste("fit <-", small_fit), "in_parallel()",
    "children <- function() length(ps::ps_children(ps::ps_handle()))",
    "for (attempt in 1:100) if (children() > 0) Sys.sleep(0.1)",
    'cat("children:", children(), fill = TRUE)'
  ))
  expect_match(said, "children: 0\n$")
})

test_that("a knitted document has no progress", {
  skip_if_not_installed("knitr")
  # The fit is long enough to report its progress.
  chunk <- "fit <- suppressWarnings(maltgrid(target = 'gaussian', dim = 2, draws = 100, thin = 500))"
  expect_match(paste(capture_messages(eval(str2lang(chunk))), collapse = ""), "\rRun [0-9]+: ")
  document <- knitr::knit(text = c("```{r, echo = FALSE}", chunk, "maltgrid_status(fit)$state", "```"), quiet = TRUE)
  expect_equal(trimws(document), '```\n## [1] "done"\n```')
})
