#' Install maltgrid's programs
#'
#' Installs `coordinator`, `worker` and stanli, which runs Stan programs, into a folder of this package's own. It needs pip or uv,
#' and no Go. The package uses them unless a recent `coordinator` is on the `PATH`, or is named by the option
#' `maltgrid.coordinator` or the variable `MALTGRID_COORDINATOR`.
#'
#' Building from a clone or a git URL takes a few minutes. If it fails, an earlier installation stays as it was.
#' To remove the programs, delete the folder `tools::R_user_dir("maltgrid")`.
#'
#' @param source The path of a clone, a git URL with `@REVISION` if you wish, or the path or URL of a wheel.
#'   The default is where the package remotes installed this package from.
#' @param quiet Whether to hide the installer's output. An error still has its last lines.
#' @return The path of `coordinator`, invisibly.
#' @examples
#' \dontrun{
#' install_maltgrid("~/src/maltgrid")
#' }
#' @export
install_maltgrid <- function(source = NULL, quiet = FALSE) {
  requirement <- requirement_for(source %||% recorded_source(utils::packageDescription("maltgrid")))
  installer <- find_installer()
  folder <- installation_folder()
  staging <- tempfile("installing-", dirname(folder))
  if (!dir.create(staging, showWarnings = FALSE, recursive = TRUE)) fail("the folder ", dirname(folder), " cannot be written")
  on.exit(unlink(staging, recursive = TRUE))
  # R needs none of the Python packages that the Python client depends on.
  run_installer(c(installer, "--no-deps", "--target", staging, requirement), quiet)
  coordinator <- coordinator_in(staging)
  if (!file.exists(coordinator) || !is_recent(coordinator)) fail(requirement, " is too old for this package, or is not maltgrid")
  # The programs run Stan only on Linux and macOS.
  if (.Platform$OS.type == "unix") run_installer(c(coordinator, "install-stanli", "--into", dirname(coordinator)), quiet)
  unlink(folder, recursive = TRUE)
  if (!file.rename(staging, folder)) fail("the folder ", folder, " cannot be replaced: end any program that runs from it")
  if (!quiet) message("The programs are in ", dirname(coordinator_in(folder)), ".")
  say_if_passed_over(coordinator_in(folder))
  invisible(coordinator_in(folder))
}

installation_folder <- function() file.path(path.expand(tools::R_user_dir("maltgrid")), "programs")

coordinator_in <- function(folder) file.path(folder, "bin", if (.Platform$OS.type == "windows") "coordinator.exe" else "coordinator")

say_if_passed_over <- function(installed) {
  used <- tryCatch(program(), maltgrid_error = function(error) "the coordinator that is named")
  if (normalizePath(used, mustWork = FALSE) != normalizePath(installed)) {
    message("The package still uses ", used, ". To change that, set options(maltgrid.coordinator = ", deparse1(installed), ").")
  }
}

# Returns the source of this very version, from the fields that remotes adds to a package's description.
recorded_source <- function(description) {
  at_revision <- function(url) paste(c(url, description[["RemoteSha"]]), collapse = "@")
  switch(description[["RemoteType"]] %||% "none",
    local = dirname(dirname(description[["RemoteUrl"]])), # The package is clients/r of a clone.
    xgit = ,
    git2r = at_revision(description[["RemoteUrl"]]),
    github = {
      host <- sub("^api[.]|/api/v3$", "", sub("^https?://", "", description[["RemoteHost"]]))
      at_revision(paste("https:/", host, description[["RemoteUsername"]], description[["RemoteRepo"]], sep = "/"))
    },
    fail("this package does not record where it came from: give source, which is a clone of maltgrid, its git URL or a wheel")
  )
}

# Returns what to ask pip for. It is always a path or a URL, because the name maltgrid on PyPI is not this project's.
requirement_for <- function(source) {
  if (!is_one_text(source)) fail("source must be one path or URL")
  is_wheel <- endsWith(source, ".whl")
  # git's short form user@host:path is no URL to pip.
  source <- sub("^([[:alnum:]_.-]+@[[:alnum:].-]+):/?", "ssh://\\1/", source)
  if (grepl("^[a-z+]+://", source)) {
    if (is_wheel) return(source)
    return(paste0("git+", sub("^git[+]", "", sub("#.*", "", source)), "#subdirectory=clients/python"))
  }
  if (is_wheel && file.exists(source)) return(normalizePath(source))
  package <- file.path(source, "clients", "python")
  if (!file.exists(file.path(package, "pyproject.toml"))) fail("source is ", source, ", which is no clone of maltgrid, git URL or wheel")
  normalizePath(package)
}

# Returns the first words of a command that installs a Python package.
find_installer <- function() {
  works <- function(words) nzchar(Sys.which(words[1])) && run_process(words[1], c(words[-1], "--version"))$status == 0
  pip <- Find(works, list(c("python3", "-m", "pip"), c("python", "-m", "pip"), "pip3", "pip"))
  if (!is.null(pip)) return(c(pip, "install"))
  if (works("uv")) return(c("uv", "pip", "install"))
  fail("neither pip nor uv is on the PATH: install one of them, or unpack a release archive of maltgrid")
}

run_installer <- function(words, quiet) {
  lines_shown <- 20 # pip puts the cause of a failure about this far from its end.
  # pip refuses --target beside a configured --user, and its other two remarks do not concern a folder of ours.
  variables <- c("current", PIP_USER = "0", PIP_DISABLE_PIP_VERSION_CHECK = "1", PIP_ROOT_USER_ACTION = "ignore")
  result <- run_process(words[1], words[-1], env = variables, echo = !quiet, stderr_to_stdout = TRUE)
  if (result$status != 0) {
    last_lines <- utils::tail(strsplit(result$stdout, "\n", fixed = TRUE)[[1]], lines_shown)
    fail("the installation failed, as ", basename(words[1]), " says:\n", paste(last_lines, collapse = "\n"))
  }
}
