skip_without_coordinator <- function() testthat::skip_if_not(nzchar(Sys.which("coordinator")), "coordinator is not on the PATH")
Sys.setenv(MALTGRID_STORE = tempfile(fileext = ".db"))
at_a_server <- nzchar(Sys.getenv("MALTGRID_SERVER"))

set.seed(1)
frame <- data.frame(x = rnorm(90), g = 1:9, row.names = paste("case", 1:90))
frame$y <- 1 + 2 * frame$x + sin(frame$g) + rnorm(90)

quietly <- function(value) suppressWarnings(value, "maltgrid_warning")
short_fit <- function(...) quietly(maltgrid(..., chains = 2, warmup = 100, draws = 100))
rough_coef <- function(fit) quietly(coef(fit))

new_test_folder <- function() {
  folder <- tempfile()
  dir.create(folder)
  normalizePath(folder)
}

# Runs lines of R in a new process that has no default store or server, and returns its output and its messages together.
in_new_process <- function(lines, folder = new_test_folder(), variables = character()) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(maltgrid)", lines), script)
  variables <- c(variables, Sys.getenv())
  is_kept <- !duplicated(names(variables)) & !(names(variables) %in% c("MALTGRID_STORE", "MALTGRID_SERVER", "R_TESTS"))
  processx::run(file.path(R.home("bin"), "Rscript"), script, wd = folder, env = variables[is_kept], stderr_to_stdout = TRUE,
                error_on_status = FALSE)$stdout
}
