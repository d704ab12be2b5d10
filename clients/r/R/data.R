# Writes and reads data in the coordinator's forms. That of a frame is described in maltgrid's docs/clients.md.

seconds_per_day <- 86400

column <- function(type, values, levels = character(), reason = "") {
  list(type = type, values = as.double(values), levels = I(enc2utf8(levels)), reason = reason)
}

is_usable <- function(x) {
  typeof(x) %in% c("logical", "integer", "double", "character") && NCOL(x) == 1 && !inherits(x, "integer64")
}

encode_column <- function(x) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (!is_usable(x)) {
    reason <- paste0("it is of class ", class(x)[1], ": make it one column of numbers or of text")
    return(column("unusable", numeric(NROW(x)), reason = reason))
  }
  if (!is.null(attr(x, "contrasts"))) {
    return(column("unusable", numeric(length(x)), reason = "it has contrasts of its own: remove them, or code it as numbers"))
  }
  # A class may declare values missing that are stored as any other, as haven's labelled_spss does.
  is_missing <- as.vector(is.na(x))
  plain <- function(values) replace(as.vector(unclass(values)), is_missing, NA)
  if (is.factor(x)) {
    labels <- levels(x)
    labels[is.na(labels)] <- "NA" # addNA() makes this a level like any other.
    return(column(if (is.ordered(x)) "ordered" else "factor", plain(x) - 1, labels))
  }
  if (is.character(x)) {
    x <- enc2utf8(plain(x))
    labels <- unique(x[!is.na(x)])
    return(column("text", match(x, labels) - 1, labels))
  }
  if (inherits(x, "POSIXct")) x <- as.double(x) / seconds_per_day
  if (inherits(x, "difftime")) x <- as.double(x, units = "days")
  column(if (is.logical(x)) "logical" else "number", plain(x))
}

write_frame <- function(frame, path) {
  columns <- unname(lapply(frame, encode_column))
  describe <- function(column, name) c(list(name = name), column[c("type", "levels", "reason")])
  header <- list(rows = nrow(frame), columns = Map(describe, columns, enc2utf8(names(frame))))
  file <- file(path, "wb")
  on.exit(close(file))
  writeLines(c("maltgrid frame 1", jsonlite::toJSON(header, auto_unbox = TRUE)), file, useBytes = TRUE)
  for (column in columns) writeBin(column$values, file, endian = "little")
}

read_frame <- function(path) {
  file <- file(path, "rb")
  on.exit(close(file))
  header <- jsonlite::parse_json(readLines(file, 2, encoding = "UTF-8")[2])
  columns <- lapply(header$columns, function(column) decode_column(column, readBin(file, "double", header$rows, endian = "little")))
  list2DF(stats::setNames(columns, vapply(header$columns, `[[`, "", "name")))
}

decode_column <- function(column, values) {
  if (column$type == "number") return(values)
  if (column$type == "logical") return(as.logical(values))
  labels <- unlist(column$levels)
  factor(labels[values + 1], labels, ordered = column$type == "ordered")
}

refuse_missing <- function(x) {
  if (any(is.na(x) & !is.nan(unclass(x)))) fail("the data of a model cannot hold missing values")
}

# Returns the JSON of a number, a vector or an array. The first index is the outermost, as in Stan's JSON.
spell_numbers <- function(x) {
  texts <- sub("Inf", "Infinity", sprintf("%.17g", as.double(x)), fixed = TRUE)
  if (length(x) == 1 && is.null(dim(x))) return(texts)
  extents <- dim(x) %||% length(x)
  # Each turn joins the texts along the last index that is left. R varies that index slowest, so it is a matrix's column.
  for (last in rev(seq_along(extents))) {
    by_row <- matrix(texts, nrow = prod(extents[seq_len(last - 1)]), ncol = extents[last])
    texts <- vapply(seq_len(nrow(by_row)), function(row) paste0("[", paste(by_row[row, ], collapse = ","), "]"), "")
  }
  texts
}

# As for rstan, a vector of one element needs as.array().
write_json <- function(data, path) {
  # Numbers are spelt here, because jsonlite keeps only 15 digits.
  spell <- function(x) {
    if (is.data.frame(x)) {
      lapply(x, refuse_missing) # data.matrix() drops the classes that say what is missing.
      x <- data.matrix(x)
    }
    if (is.list(x)) return(lapply(x, spell))
    refuse_missing(x)
    if (is.character(x)) return(x)
    structure(spell_numbers(x), class = "json")
  }
  writeLines(jsonlite::toJSON(lapply(data, spell), auto_unbox = TRUE, json_verbatim = TRUE), path, useBytes = TRUE)
}

# Is call_coordinator or ask, with data that are a path, a frame, or the list for a model of one's own.
send_with_data <- function(send, place, words, settings, data, is_table = TRUE) {
  if (is.null(data)) return(send(place, words, settings))
  if (is.character(data)) return(send(place, words, c(settings, data = path.expand(data))))
  if (!is_table) return(send(place, words, settings, function(path) write_json(data, path)))
  frame <- as_frame(data)
  send(place, words, settings, function(path) write_frame(frame, path))
}

as_frame <- function(data) if (is.data.frame(data)) data else as.data.frame(data, check.names = FALSE)
