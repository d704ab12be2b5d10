# Finds or starts the run of a brms model, and reads its draws.
#
# A request is all that the coordinator is told: the place, the flags of `coordinator fit`, and the title that the run will have.
# The title has a digest of everything that decides the draws, so the same request finds the same run.

# Writes the files of a request, and returns what use() makes of it.
with_request <- function(fit, sampling, settings, use) {
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  program <- file.path(folder, "brms.stan")
  writeLines(enc2utf8(program_for_stanli(fit$model)), program, useBytes = TRUE)
  data <- file.path(folder, "data.json")
  write_json(Filter(Negate(is.null), unclass(brms::standata(fit))), data)
  init <- with_seed(sampling$seed, init_flags(sampling$init, sampling$chains, folder))
  flags <- c(sampler_flags(sampling, settings), list(omit = discarded_variables(fit)))
  name <- paste0("brms-", digest_of(c(program, data), init, flags, folder), ".stan")
  file.rename(program, file.path(folder, name))
  place <- place_in(settings)
  request <- list(
    place = place, title = paste("Stan model", name), flags = c(flags, list(stan = file.path(folder, name), data = data, init = init)),
    fleet = fleet_flags(sampling, settings, place), shows_progress = sampling$shows_progress, silent = sampling$silent
  )
  tryCatch(use(request), maltgrid_error = function(error) fail(in_terms_of_brm(conditionMessage(error), sampling)))
}

# Evaluates an expression with R's generator seeded, and leaves the generator as it was. So a function for init repeats its values.
with_seed <- function(seed, expression) {
  leaving_generator({
    set.seed(seed %% .Machine$integer.max)
    expression
  })
}

sampler_flags <- function(sampling, settings) {
  own <- Filter(length, settings[names(settings) %in% sampler_settings])
  for (name in intersect(names(own), names(sampling$tuning))) fail("both control and maltgrid = set the ", name, ": remove one")
  # brms counts iterations, and the coordinator counts draws, in warm-up too.
  lengths <- list(warmup = ceiling(sampling$warmup / sampling$thin), draws = ceiling((sampling$iter - sampling$warmup) / sampling$thin))
  c(sampling[c("chains", "thin", "seed")], lengths, sampling$tuning, own)
}

fleet_flags <- function(sampling, settings, place) {
  flags <- settings[names(settings) %in% fleet_settings]
  if (!is_server(place)) {
    flags$workers <- flags[["workers"]] %||% sampling$cores
  } else if (sampling$cores_were_given && sampling$shows_progress) {
    message("cores has no effect at a server, whose workers run the chains.")
  }
  flags
}

digest_of <- function(files, init, flags, folder) {
  digits <- 20 # With 80 bits, no two runs of a store share a digest by chance.
  if (is.character(init)) {
    for (path in init[!file.exists(init)]) fail("init names ", path, ", which is neither a file nor a function")
    init <- unname(tools::md5sum(init))
  }
  contents <- file.path(folder, "contents")
  writeLines(c(tools::md5sum(files), sort(as_flags(flags), method = "radix"), as_flags(list(init = init))), contents)
  substr(unname(tools::md5sum(contents)), 1, digits)
}

# Returns the status of the latest run that the same request started, or NULL.
earlier_run <- function(request) {
  if (!is_server(request$place) && !file.exists(request$place[["MALTGRID_STORE"]])) return(NULL)
  runs <- ask(request$place, "list")$runs
  for (id in sort(as.numeric(runs$id[runs$model == request$title]), decreasing = TRUE)) {
    status <- ask(request$place, c("status", format(id, scientific = FALSE)))
    # A run that has been lengthened since has more draws than were asked for.
    if (!is.null(request$flags[["until_ess"]]) || status$cells$goal == request$flags$draws) return(status)
  }
  NULL
}

# Sees to it that the server has the request's run, and returns its ID without waiting.
submit_run <- function(request) {
  earlier <- earlier_run(request)
  if (is.null(earlier)) return(ask(request$place, "fit", c(request$flags, request$fleet, detach = TRUE))$id)
  if (!earlier$state %in% c("running", "done")) ask(request$place, c("resume", earlier$id), list(detach = TRUE))
  earlier$id
}

# Takes the request's run to its end, and returns its document and its chains.
finish_run <- function(request) {
  earlier <- earlier_run(request)
  say <- function(...) if (request$silent < 2) message(...)
  if (is.null(earlier)) {
    document <- wait_for(request, "fit", c(request$flags, request$fleet))
  } else if (earlier$state == "done") {
    if (request$shows_progress) say("Run ", earlier$id, " is this same fit, so its draws are used. Another seed gives other draws.")
    document <- ask(request$place, c("summary", earlier$id))
  } else {
    say("Run ", earlier$id, " is this same fit, unfinished, so it goes on.")
    document <- wait_for(request, c("resume", earlier$id), request$fleet)
  }
  list(document = document, chains = read_chains(request$place, document))
}

# Runs a command that follows a run to its end.
wait_for <- function(request, words, flags) {
  withCallingHandlers(
    ask(request$place, c(words, if (request$shows_progress) "--progress-json"), flags),
    maltgrid_kept = function(kept) {
      message("Run ", kept$run, " is kept. The same call goes on with it.")
      invokeRestart("muffleMessage")
    }
  )
}

# Returns a data frame for each chain, in order, with the columns of Stan's CSV.
read_chains <- function(place, document) {
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  call_coordinator(place, c("export", document$id), list(format = "stan-csv", output = folder))
  lapply(file.path(folder, sprintf("chain_%d.csv", seq_len(document$cells$chains))), read_exactly, comment = "#")
}
