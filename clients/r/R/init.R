# Turns the starting points that rstan takes into the values of the flag --init.

default_chains <- 4 # as for coordinator fit

# Returns a radius or the paths of files. Values that R holds are written to files in folder.
init_flags <- function(init, chains, folder) {
  if (is.function(init)) init <- call_for_each_chain(init, chains)
  if (length(init) == 0 || identical(init, "random")) return(NULL)
  if (is_radius(init)) return(init)
  starts <- if (is.character(init) || is_list_without_names(init)) init else list(init)
  paths <- file.path(folder, sprintf("init-%d.json", seq_along(starts)))
  unlist(Map(start_file, starts, paths), use.names = FALSE)
}

is_radius <- function(init) is.numeric(init) && length(init) == 1 && is.null(names(init))

is_list_without_names <- function(x) is.list(x) && is.null(names(x))

call_for_each_chain <- function(init, chains) {
  takes_id <- "chain_id" %in% names(formals(init))
  lapply(seq_len(as.numeric(chains %||% default_chains)), function(chain) if (takes_id) init(chain_id = chain) else init())
}

# Returns the path of a file that has one chain's start. Unless the start is itself a path, it is written to the given one.
start_file <- function(start, path) {
  if (is_one_text(start)) return(path.expand(start))
  if (length(start) == 0) start <- stats::setNames(list(), character())
  if (is.null(names(start)) || !all(nzchar(names(start)))) {
    fail("init must be one number, a path, a list with a name for each value, a list of those, or a function that returns one")
  }
  for (name in names(start)) {
    values <- unlist(start[[name]])
    if (!is.numeric(values) || !all(is.finite(values))) fail("in init, ", name, " must hold only finite numbers")
  }
  write_json(as.list(start), path)
  path
}
