# Gathers a regression's variables as lm() does: from the data first, and then from where the formula was written.

weights_column <- "(weights)" # as in a model frame

# Returns a formula as a call, or NULL if it is text that R cannot parse. The coordinator then says what is wrong with it.
parse_formula <- function(text) {
  parsed <- tryCatch(str2lang(text), error = function(error) NULL)
  if (is_call_to(parsed, "~") && length(parsed) == 3) parsed
}

is_call_to <- function(expression, names) is.call(expression) && deparse1(expression[[1]]) %in% names

# Returns the value of an argument such as subset, whose expression may name columns. value is the argument itself, not yet evaluated.
value_among_columns <- function(expression, value, data, caller, home) {
  variables <- all.vars(expression)
  if (!any(variables %in% names(data))) return(value)
  # An argument that came through a wrapper's ... was not written in the caller, but most likely beside the formula.
  is_callers <- all(vapply(setdiff(variables, names(data)), exists, NA, envir = caller))
  eval(expression, data, if (is_callers) caller else home)
}

# Returns the name of a column, or numbers, or NULL.
weights_among_columns <- function(expression, value, data, caller, home) {
  if (!is.name(expression)) return(value_among_columns(expression, value, data, caller, home))
  name <- as.character(expression)
  value <- tryCatch(value, error = function(undefined) name)
  # A variable that holds a column's name means that column, even if another column is called as the variable is.
  holds_name <- is_one_text(value) && value %in% names(data)
  if (is.function(value) || (name %in% names(data) && !holds_name)) name else value
}

# Returns the formula and the data with the variables that only home has. One with a value for each row becomes a column.
# A shorter one, such as the degree of a polynomial, is written into the formula, so that new rows do not need it.
with_variables_of <- function(home, text, data, weights) {
  formula <- parse_formula(text)
  values <- mget(setdiff(all.vars(formula), c(names(data), ".")), home, ifnotfound = list(NULL), inherits = TRUE)
  values <- Filter(function(value) length(value) > 0 && (is.atomic(value) || inherits(value, "POSIXlt")), values)
  if (length(values) == 0) return(list(formula = text, data = data))
  formula <- without_dot(formula, setdiff(names(data), c(weights_column, if (is.character(weights)) weights)))
  data <- data %||% data.frame(row.names = seq_len(max(vapply(values, NROW, 0))))
  is_column <- vapply(values, NROW, 0) == nrow(data)
  for (name in names(values)[is_column]) data[[name]] <- values[[name]]
  for (name in intersect(names(values)[!is_column], bare_terms(formula))) {
    fail(name, " is not in data, and the variable of that name has ", NROW(values[[name]]), " values for ", nrow(data), " rows")
  }
  list(formula = deparse1(with_values(formula, lapply(values[!is_column], as_constant)), control = "digits17"), data = data)
}

# Dates count in days, as their columns do.
as_constant <- function(value) {
  if (is.factor(value) || is.character(value)) return(as.character(value))
  if (is.logical(value)) as.vector(value) else encode_column(value)$values
}

# Is substitute(), but for the names of functions: in scale(x) > scale, only the last is a variable.
with_values <- function(expression, values) {
  if (is.name(expression) && nzchar(expression)) return(values[[as.character(expression)]] %||% expression)
  if (!is.call(expression)) return(expression)
  as.call(c(expression[[1]], lapply(as.list(expression)[-1], with_values, values)))
}

formula_operators <- c("~", "+", "-", "*", ":", "/", "%in%", "(", "|", "||")

# Returns the names that stand in a formula as terms, outside any function.
bare_terms <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  if (is_call_to(expression, formula_operators)) unlist(lapply(as.list(expression)[-1], bare_terms))
}

# Writes out the columns that a dot stands for.
without_dot <- function(formula, columns) {
  columns <- lapply(setdiff(columns, all.vars(formula[[2]])), as.name)
  if (length(columns) == 0) return(formula)
  all <- Reduce(function(left, right) call("+", left, right), columns)
  formula[[3]] <- if (identical(formula[[3]], quote(.))) all else with_values(formula[[3]], list(. = call("(", all)))
  formula
}

with_weights <- function(data, weights) {
  if (!is.data.frame(data)) fail("weights must be the name of a column, unless data is a data frame")
  if (!is.numeric(weights) || length(weights) != nrow(data)) {
    fail("weights must be a column, or a number for each of the ", nrow(data), " rows")
  }
  data[[weights_column]] <- weights
  data
}

# As in lm(), a row whose condition is missing is left out.
rows_in <- function(data, subset) {
  if (!is.data.frame(data)) fail("subset needs a formula, and data that are a data frame")
  if (is.logical(subset) && length(subset) == nrow(data)) subset <- which(subset)
  if (is.character(subset)) subset <- match(subset, row.names(data))
  if (!is.numeric(subset) || anyNA(subset) || any(abs(subset) > nrow(data))) {
    fail("subset must be a condition on each of the ", nrow(data), " rows, or the numbers or names of some of them")
  }
  with_attributes_of(data, data[subset, , drop = FALSE])
}

# Indexing drops the attributes of a plain column, which may say that it cannot be used or which of its values are missing.
with_attributes_of <- function(data, rows) {
  for (j in which(vapply(data, function(x) is.atomic(x) && is.null(dim(x)) && is.null(names(x)), NA))) {
    mostattributes(rows[[j]]) <- attributes(data[[j]])
  }
  rows
}
