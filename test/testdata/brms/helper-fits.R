# These tests need coordinator on the PATH, MALTGRID_STANLI, and stanli on the PYTHONPATH. See brms_test.go.

suppressPackageStartupMessages({
  library(brms)
  library(maltgrid)
})
Sys.setenv(MALTGRID_STORE = tempfile(fileext = ".db"))

quietly <- function(value) suppressMessages(suppressWarnings(value, "maltgrid_warning"))

# Is maltgrid_brm() for a test that needs draws, and not good ones.
short_fit <- function(...) quietly(maltgrid_brm(..., chains = 2, iter = 200))

# Runs R code in a new process that has attached no package, and returns its value. The code sees the given values.
in_new_r <- function(code, ...) {
  files <- c(input = withr::local_tempfile(), output = withr::local_tempfile())
  saveRDS(list(code = substitute(code), values = list(...)), files[["input"]])
  script <- "files <- commandArgs(TRUE); given <- readRDS(files[1]); saveRDS(eval(given$code, given$values), files[2])"
  processx::run("Rscript", c("-e", script, files), wd = withr::local_tempdir(), echo = TRUE)
  readRDS(files[["output"]])
}
