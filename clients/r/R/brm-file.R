# Keeps a fit in the file that brm()'s argument file names.

path_of_fit <- function(file) {
  if (is.null(file)) return(NULL)
  if (!is_one_text(file)) fail("file must be one path")
  if (!dir.exists(dirname(file))) fail("file is in the folder ", dirname(file), ", which does not exist")
  if (grepl("[.]rds$", file, ignore.case = TRUE)) file else paste0(file, ".rds")
}

file_refit_of <- function(arguments) {
  choices <- c("never", "always", "on_change")
  given <- arguments[["file_refit"]] %||% getOption("brms.file_refit", "never")
  if (!is_one_text(given) || is.na(pmatch(given, choices))) fail('file_refit must be "never", "always" or "on_change"')
  match.arg(given, choices)
}

# Returns NULL if there is no such file yet.
read_fit <- function(path) {
  if (is.null(path) || !file.exists(path)) return(NULL)
  fit <- tryCatch(readRDS(path), error = function(cause) fail("the file ", path, " cannot be read: ", conditionMessage(cause)))
  if (!inherits(fit, "brmsfit")) fail("the file ", path, " holds no brmsfit")
  fit$file <- path
  fit
}

write_fit <- function(fit, path, compress) {
  if (is.null(path)) return(fit)
  fit$file <- path
  saveRDS(fit, path, compress = compress)
  fit
}

has_changed <- function(saved, model, silent) {
  brms::brmsfit_needs_refit(saved, sdata = brms::standata(model), scode = brms::stancode(model), data = model$data,
                            algorithm = model$algorithm, silent = silent > 0)
}
