# Rewrites what the coordinator says of its flags and commands in terms of R's arguments and functions.

# These patterns are replaced in order, before any single flag is.
phrases_in_r <- c(
  " \\(see --help\\)" = "",
  'unknown flag (--[\\w-]+): did you mean "(--[\\w-]+)"' = "unknown argument \\1: did you mean \\2",
  "unknown flag" = "unknown argument",
  "(?:coordinator )?resume --draws (\\w+)" = "maltgrid_resume(fit, draws = \\1)",
  "coordinator resume (\\d+)(?: --(?:store|server) \\S+)?" = "maltgrid_resume(maltgrid_find(\\1))",
  "(Use|run) kfold \\d+" = "\\1 kfold()",
  "summary --effects" = "summary(fit, effects = TRUE)",
  "--json has them all" = "summary() has them all",
  "which --json has" = "which maltgrid_status() has",
  "start a run with sweep or fit, or name the store with --store" =
    "if it has moved, work in its folder, or name it with `store` in maltgrid_find()",
  "with --api-token or as a bearer token" = "as `api_token` or in MALTGRID_API_TOKEN. A saved fit does not hold it",
  "[^ (]*init-(\\d+)[.]json" = "(start \\1)"
)
# A word after a flag is its value only if it is one of these. Any other belongs to the sentence.
values_of_flags <- c(
  "\\d+(?:[.]\\d+)?(?:e[+-]?\\d+)?\\b", "'[^']*'", "(?:FILE|COLUMN|NAME|DIR|MODEL[.]\\w+|[KN])\\b",
  "(?:on|off|auto|malt|nuts|diag|dense|low-rank|flat|default|point|comma|probit|cloglog)\\b",
  "(?<=--family )(?:logistic|linear|poisson|negbinomial|student|gamma|beta|ordinal)\\b"
)
# A flag starts a word, which x--y in a formula does not. --allow-native is a flag of a server, and no argument.
flag_pattern <- sprintf("(?<![^\\s(])--(?!allow-native)[a-z][a-z-]*(?: (?:%s))?", paste(values_of_flags, collapse = "|"))

# data is the name of the argument that the coordinator got as its standard input.
in_r_terms <- function(texts, data = "data") {
  texts <- gsub("standard input", data, texts, fixed = TRUE)
  for (pattern in names(phrases_in_r)) texts <- gsub(pattern, phrases_in_r[[pattern]], texts, perl = TRUE)
  replace_matches(texts, flag_pattern, function(flag) as_argument(flag, data))
}

# Replaces each match of a pattern with what a function makes of it.
replace_matches <- function(texts, pattern, replacement) {
  matches <- gregexpr(pattern, texts, perl = TRUE)
  regmatches(texts, matches) <- lapply(regmatches(texts, matches), function(found) vapply(found, replacement, ""))
  texts
}

# Turns --refine on into `refine = "on"`.
as_argument <- function(flag, data) {
  name <- chartr("-", "_", sub("^--(\\S+).*", "\\1", flag))
  if (name == "data") name <- data
  value <- sub("^\\S+ ?", "", flag)
  is_placeholder <- grepl("^([A-Z]|$)", value)
  if (is_placeholder) return(sprintf("`%s`", name))
  if (!grepl("^[0-9]", value)) value <- deparse1(gsub("^'|'$", "", value))
  sprintf("`%s = %s`", name, value)
}

with_errors_in_r_terms <- function(expression, data = "data") {
  tryCatch(expression, maltgrid_error = function(error) fail(in_r_terms(conditionMessage(error), data)))
}

warn_in_r_terms <- function(document, data = "data") warn_of(list(warnings = in_r_terms(as.character(document$warnings), data)))
