# Runs the coordinator's commands.

error_prefix <- "coordinator: "
# These settings go by the environment, as other users of a machine can see flags.
secrets <- c(token = "MALTGRID_TOKEN", password = "MALTGRID_PASSWORD")

`%||%` <- function(given, otherwise) if (is.null(given)) otherwise else given

variable <- function(name) if (nzchar(Sys.getenv(name))) Sys.getenv(name)

fail <- function(...) stop(errorCondition(paste0(...), class = "maltgrid_error"))

warn_of <- function(document) {
  for (text in document$warnings) warning(warningCondition(text, class = "maltgrid_warning"))
}

# Is message(), with a class and further fields for a handler.
tell <- function(class, text, ...) message(structure(list(message = text, ...), class = c(class, "message", "condition")))

# A method must take ..., in which a misspelt argument would pass in silence.
refuse_others <- function(...) {
  if (...length() > 0) fail("unused argument: ", paste(...names() %||% "one without a name", collapse = ", "))
}

new_folder <- function() {
  folder <- tempfile()
  dir.create(folder)
  folder
}

# Turns until_ess = 400 into --until-ess=400. A vector repeats its flag, and the names of priors and of derived quantities are kept.
as_flags <- function(settings) {
  settings <- Filter(length, settings)
  if (length(settings) > 0 && (is.null(names(settings)) || !all(nzchar(names(settings))))) fail("every setting needs a name")
  spell <- function(value) {
    if (is.logical(value)) return(tolower(value))
    if (!is.double(value)) return(enc2utf8(as.character(value)))
    short <- sprintf("%.15g", value)
    ifelse(as.numeric(short) == value, short, sprintf("%.17g", value))
  }
  flag <- function(name, value) {
    targets <- if (name %in% c("prior", "derive")) enc2utf8(names(value) %||% "") else ""
    paste0("--", gsub("[._]", "-", name), "=", targets, ifelse(nzchar(targets), "=", ""), vapply(value, spell, ""))
  }
  as.character(unlist(Map(flag, names(settings), settings), use.names = FALSE))
}

# Runs a command, and returns its output. If there is a write_data, what it writes to a path is the command's --data.
call_coordinator <- function(place, words, settings = list(), write_data = NULL) {
  variables <- unclass(Sys.getenv())
  variables <- variables[!names(variables) %in% c("MALTGRID_STORE", "MALTGRID_SERVER")]
  variables[names(place)] <- place
  for (name in intersect(names(secrets), names(Filter(length, settings)))) {
    variables[secrets[[name]]] <- settings[[name]]
    settings[[name]] <- NULL
  }
  input <- tempfile()
  output <- tempfile()
  on.exit(unlink(c(input, output)))
  file.create(input)
  if (!is.null(write_data)) {
    write_data(input)
    settings$data <- "-"
  }
  arguments <- c(words, as_flags(settings))
  process <- leaving_generator(
    processx::process$new(program(), arguments, stdin = input, stdout = output, stderr = "|", env = variables, encoding = "UTF-8")
  )
  follow(process, relays = "--progress-json" %in% words)
  paste(readLines(output, encoding = "UTF-8"), collapse = "\n")
}

# Is call_coordinator for a JSON document, in which each list of objects becomes a data frame.
ask <- function(place, words, settings = list(), write_data = NULL) {
  jsonlite::parse_json(call_coordinator(place, c(words, "--json"), settings, write_data), simplifyVector = TRUE)
}

# Returns an environment that shows what the coordinator says while it runs, and keeps its error.
# Only a command that runs chains has remarks to relay, such as how workers join.
new_display <- function(relays) {
  display <- new.env()
  display$width <- 0
  display$show <- function(text) {
    # A document cannot redraw a line, and would keep every one.
    if (isTRUE(getOption("knitr.in.progress"))) return(invisible())
    if (nzchar(text) || display$width > 0) {
      message("\r", formatC(text, width = -display$width), if (!nzchar(text)) "\r", appendLF = FALSE)
    }
    display$width <- nchar(text)
  }
  display$take <- function(line) {
    if (startsWith(line, '{"run":')) {
      progress <- jsonlite::parse_json(line)
      display$run <- progress$run
      display$show(paste0("Run ", progress$run, ": ", progress$text))
    } else if (startsWith(line, error_prefix) || !is.null(display$error)) {
      display$error <- c(display$error, sub(paste0("^", error_prefix), "", line))
    } else if (relays) {
      display$show("")
      message(line)
    }
  }
  display
}

# A caller who has another way to go on can catch this message, and say that in its place.
say_kept <- function(id) {
  tell("maltgrid_kept", sprintf("Run %s is kept. maltgrid_resume(maltgrid_find(%1$s)) goes on with it.\n", id), run = id)
}

follow <- function(process, relays) {
  poll_ms <- 200 # An interrupt is noticed within this.
  display <- new_display(relays)
  on.exit({
    display$show("")
    if (process$is_alive()) {
      process$interrupt()
      process$read_all_error()
      process$wait()
      if (!is.null(display$run)) say_kept(display$run)
    }
  })
  while (process$is_incomplete_error()) {
    process$poll_io(poll_ms)
    for (line in process$read_error_lines()) display$take(line)
  }
  process$wait()
  status <- process$get_exit_status()
  if (status != 0) fail(paste(display$error %||% paste("the coordinator ended with status", status), collapse = "\n"))
}
