# Finds the variables of the Stan program that brms wrote.

# Returns the names of the variables that the program declares and brms does not keep.
discarded_variables <- function(fit) {
  most_names <- 200 # The flag --omit takes no more. Any others stay in the fit, where they do no harm.
  # brms has no exported way to list them. Its list also has names that this program lacks, which --omit would refuse.
  discarded <- unlist(utils::getFromNamespace("exclude_pars", "brms")(fit))
  utils::head(intersect(discarded, reported_variables(fit$model)), most_names)
}

# Returns the names of a program's parameters, transformed parameters and generated quantities.
reported_variables <- function(program) {
  text <- gsub('(?s)"[^"]*"|//[^\n]*|/[*].*?[*]/', " ", program, perl = TRUE)
  braces <- "([{](?:[^{}]++|(?-1))*[}])"
  blocks <- regmatches(text, gregexpr(paste0("\\b(?:parameters|generated\\s+quantities)\\s*", braces), text, perl = TRUE))[[1]]
  bodies <- sub("^[^{]*[{]", "", sub("[}]$", "", blocks))
  # A variable that is declared within further braces is local.
  bodies <- gsub(braces, ";", bodies, perl = TRUE)
  bodies <- gsub("(\\[(?:[^][]++|(?-1))*\\])|([(](?:[^()]++|(?-1))*[)])", " ", bodies, perl = TRUE)
  statements <- unlist(strsplit(bodies, ";", fixed = TRUE))
  type <- "(?:int|real|complex\\w*|\\w*vector|\\w*matrix|simplex|\\w*ordered|cholesky_factor_\\w+)"
  declaration <- paste0("^\\s*(?:array\\s+)?", type, "(?:\\s*<[^>]*>\\s*|\\s+)(\\w+)")
  found <- regmatches(statements, regexec(declaration, statements, perl = TRUE))
  vapply(Filter(length, found), `[`, "", 2)
}
