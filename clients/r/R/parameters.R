# Sorts a regression's parameters by their roles, which their names and their order tell.

# Returns the group, level and term of those names that are of the form r_GROUP[LEVEL,TERM]. A level may hold commas and brackets.
split_effects <- function(names) {
  pattern <- "^r_([^[]+)\\[(.*),([^,]*)\\]$"
  names <- grep(pattern, names, value = TRUE)
  data.frame(name = names, group = sub(pattern, "\\1", names), level = sub(pattern, "\\2", names), term = sub(pattern, "\\3", names))
}

# Returns the names of the coefficients and of the auxiliary parameters, and tables of the sds, correlations and group-level effects.
roles_of <- function(run, names) {
  model <- regression_of(run)
  is_multilevel <- any(c("|", "||") %in% all.names(parse_formula(model$formula)[[3]]))
  of_groups <- if (is_multilevel) names else character()
  effects <- split_effects(of_groups)
  sds <- split_sds(grep("^sd_.+__.", of_groups, value = TRUE), unique(effects$group))
  correlations <- merge(sds[c("group", "term")], sds[c("group", "term")], by = "group", suffixes = c("", "2"))
  correlations$name <- sprintf("cor_%s__%s__%s", correlations$group, correlations$term, correlations$term2)
  correlations <- correlations[stats::na.omit(match(names, correlations$name)), ]
  auxiliary <- intersect(model$auxiliary, names)
  list(coefficients = setdiff(names, c(sds$name, correlations$name, auxiliary, effects$name)), auxiliary = auxiliary,
       sds = sds, correlations = correlations, effects = effects)
}

# Splits names of the form sd_GROUP__TERM. Either part may itself hold __, so a group that is known comes first.
split_sds <- function(names, known_groups) {
  group_of <- function(name) {
    fitting <- known_groups[startsWith(name, sprintf("sd_%s__", known_groups))]
    if (length(fitting) > 0) fitting[which.max(nchar(fitting))] else sub("^sd_(.+?)__.*", "\\1", name, perl = TRUE)
  }
  groups <- vapply(names, group_of, "", USE.NAMES = FALSE)
  data.frame(name = names, group = groups, term = substring(names, nchar(sprintf("sd_%s__", groups)) + 1))
}

as_lme4_term <- function(terms) replace(terms, terms == "Intercept", "(Intercept)")

in_order_seen <- function(values) factor(values, unique(values))

# Returns the levels of group-level effects as the data spell them. In a parameter's name a space is a dot, and _ joins two levels.
levels_in_data <- function(run, effects) {
  if (nrow(effects) == 0) return(character())
  rows <- fitted_rows(run)
  restore <- function(levels, group) {
    columns <- if (group %in% names(rows)) group else strsplit(group, ":", fixed = TRUE)[[1]]
    if (!all(columns %in% names(rows))) return(levels)
    combinations <- unname(as.list(unique(rows[columns])))
    in_names <- gsub("[ \t\r\n]", ".", do.call(paste, c(combinations, sep = "_")))
    # Levels that are spelt alike were numbered, in an order that is not known here. So they keep those names.
    in_names[in_names %in% in_names[duplicated(in_names)]] <- NA
    labels <- do.call(paste, c(combinations, sep = ":"))[match(levels, in_names)]
    ifelse(is.na(labels), levels, labels)
  }
  by_group <- split(effects$level, effects$group)
  unsplit(Map(restore, by_group, names(by_group)), effects$group)
}
