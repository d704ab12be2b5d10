# A place says where runs are kept: it is the variables that name a store, or a server and its token.
#
# People save and share fits. So a fit holds its place without the token, and looks for a store that has been moved.

# The places that have answered this R process, with their tokens, under their servers' addresses.
places_with_tokens <- new.env()
# The stores that have been found after a move, so that each is announced once.
moved_stores <- new.env()

# The place is settled now, so that a run is found after setwd().
place_of <- function(store, server, api_token) {
  if (is.null(store)) server <- server %||% variable("MALTGRID_SERVER")
  if (!is.null(server)) return(c(MALTGRID_SERVER = server, MALTGRID_API_TOKEN = api_token))
  store <- store %||% variable("MALTGRID_STORE") %||% "maltgrid.db"
  c(MALTGRID_STORE = file.path(normalizePath(dirname(store), mustWork = FALSE), basename(store)))
}

is_server <- function(place) "MALTGRID_SERVER" %in% names(place)

# A link has its token after a question mark, and any URL may have a user and a password before an @.
without_credentials <- function(urls) sub("[?#].*", "", gsub("(^|,|://)[^/,@]*@", "\\1", urls))

address_of <- function(link) sub("/$", "", without_credentials(link))

# Returns MALTGRID_SERVER if it names the given server, since it may be a link that has the token. Otherwise it returns NULL.
link_in_environment <- function(server) {
  link <- Sys.getenv("MALTGRID_SERVER")
  if (!is.null(server) && identical(address_of(link), address_of(server))) link
}

# Returns a place without its token, which place_for() can put back for as long as this R process lasts.
remember_token <- function(place) {
  if (!is_server(place)) return(place)
  address <- address_of(place[["MALTGRID_SERVER"]])
  places_with_tokens[[address]] <- place
  c(MALTGRID_SERVER = address)
}

# Returns the path of a store from the working folder, or its bare name if it is outside that.
relative_store <- function(place) {
  if (is_server(place)) return(NULL)
  store <- place[["MALTGRID_STORE"]]
  working <- file.path(normalizePath("."), "")
  if (startsWith(store, working)) substring(store, nchar(working) + 1) else basename(store)
}

# Returns the place at which a run can be reached now.
place_for <- function(run) {
  if (!is_server(run$place)) return(c(MALTGRID_STORE = store_of(run)))
  address <- run$place[["MALTGRID_SERVER"]]
  places_with_tokens[[address]] %||% c(MALTGRID_SERVER = link_in_environment(address)) %||% run$place
}

# Returns the run's first store while that has it, and otherwise one of the same name that does.
store_of <- function(run) {
  first <- run$place[["MALTGRID_STORE"]]
  others <- setdiff(stores_after_move(first, run$relative_store %||% basename(first)), first)
  if (length(others) == 0 || holds(first, run)) return(first)
  found <- Find(function(store) holds(store, run), others)
  if (is.null(found)) return(first)
  if (!identical(moved_stores[[first]], found)) message("Run ", run$id, " is no longer in ", first, ", so ", found, " is used.")
  moved_stores[[first]] <- found
  found
}

# Returns the files that a store may have become.
stores_after_move <- function(store, relative) {
  paths <- c(relative, basename(store))
  if (!file.exists(store)) paths <- c(paths, variable("MALTGRID_STORE"))
  if (!dir.exists(dirname(store))) {
    # The folder may have been renamed where it stood, or moved into the working folder.
    lost <- dirname(store)
    while (!dir.exists(dirname(lost)) && lost != dirname(lost)) lost <- dirname(lost)
    paths <- c(paths, paste0(list.dirs(dirname(lost), recursive = FALSE), substring(store, nchar(lost) + 1)),
               file.path(list.dirs(".", recursive = FALSE), relative))
  }
  paths <- paths[file.exists(paths)]
  file.path(normalizePath(dirname(paths)), basename(paths))
}

holds <- function(store, run) {
  if (!file.exists(store)) return(FALSE)
  document <- tryCatch(ask(c(MALTGRID_STORE = store), c("status", run$id)), maltgrid_error = function(error) NULL)
  identical(identity_of(document), run$identity)
}
