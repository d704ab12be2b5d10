# Finds the coordinator program, and starts processes.

how_to_get <- paste(
  "Run install_maltgrid(). Or unpack a release archive of maltgrid, or run `go install ./cmd/...` in its source,",
  "and then put coordinator on the PATH, or set options(maltgrid.coordinator = ) to its path."
)
# A build from source has no version number, so a coordinator is recent enough if its fit has this flag.
newest_flag <- "--load-timeout"
recent_programs <- new.env()

# Returns the coordinator that the user named. If none is named, it is the first recent one on the PATH or from install_maltgrid().
program <- function() {
  named <- getOption("maltgrid.coordinator") %||% variable("MALTGRID_COORDINATOR")
  paths <- unname(Sys.which(path.expand(named %||% c("coordinator", coordinator_in(installation_folder())))))
  paths <- paths[nzchar(paths)]
  if (length(paths) == 0) fail(named %||% "coordinator", " was not found. ", how_to_get)
  Find(is_recent, paths) %||% fail(paths[1], " is too old for this package, or is not maltgrid's. ", how_to_get)
}

is_recent <- function(path) {
  if (isTRUE(recent_programs[[path]])) return(TRUE)
  recent_programs[[path]] <- grepl(newest_flag, run_process(path, c("fit", "--help"))$stdout, fixed = TRUE)
  recent_programs[[path]]
}

run_process <- function(command, arguments, ...) {
  leaving_generator(processx::run(command, arguments, error_on_status = FALSE, encoding = "UTF-8", ...))
}

generator_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# Evaluates an expression, and leaves R's generator as it was, even if it had no state. processx draws a name for each process.
leaving_generator <- function(expression) {
  state <- generator_state()
  on.exit({
    if (!is.null(state)) {
      assign(".Random.seed", state, globalenv()) # nolint: object_name_linter. The name is R's.
    } else if (!is.null(generator_state())) {
      rm(".Random.seed", envir = globalenv())
    }
  })
  expression
}

# processx takes over the signal by which the package parallel learns that a child has ended, so mclapply() would leave zombies.
# It passes the signal on only if this variable is set when it is loaded.
.onLoad <- function(libname, pkgname) {
  if (is.null(variable("PROCESSX_NOTIFY_OLD_SIGCHLD"))) {
    Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
    on.exit(Sys.unsetenv("PROCESSX_NOTIFY_OLD_SIGCHLD"))
  }
  loadNamespace("processx")
}
