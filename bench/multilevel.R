# Fits six multilevel models with rstanarm's defaults, and InstEval with lme4, and prints their costs as JSON.
# The bench command runs it, and names a folder for the data, which are those of the packages lme4 and mlmRev.
suppressMessages(library(rstanarm))

cpu_seconds <- function(expression) sum(system.time(expression)[c("user.self", "sys.self")])

describe <- function(package, name, family, formula) {
  file <- file.path(commandArgs(TRUE)[1], paste0(name, ".csv"))
  data <- get(data(list = name, package = package))
  write.csv(data, file, row.names = FALSE)
  list(data = data, peer = list(Name = name, Family = family, Formula = formula, File = file))
}

measure <- function(package, name, family, formula) {
  case <- describe(package, name, family, formula)
  seconds <- cpu_seconds(fit <- rstanarm::stan_glmer(as.formula(formula), case$data, family = family, seed = 1, refresh = 0, cores = 1))
  ess <- min(apply(as.array(fit), 3, function(v) min(posterior::ess_bulk(v), posterior::ess_tail(v))))
  c(case$peer, Seconds = seconds, ESSPerSecond = ess / seconds)
}

large <- describe("lme4", "InstEval", "gaussian", "y ~ service + (1 | s) + (1 | d) + (1 | dept)")
cat(jsonlite::toJSON(auto_unbox = TRUE, list(
  Sampled = list(
    measure("lme4", "sleepstudy", "gaussian", "Reaction ~ Days + (Days | Subject)"),
    measure("lme4", "cbpp", "binomial", "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)"),
    measure("lme4", "Penicillin", "gaussian", "diameter ~ 1 + (1 | plate) + (1 | sample)"),
    measure("lme4", "grouseticks", "poisson", "TICKS ~ factor(YEAR) + scale(HEIGHT) + (1 | BROOD) + (1 | LOCATION) + (1 | INDEX)"),
    measure("mlmRev", "Contraception", "binomial", "use ~ age + I(age^2) + urban + factor(livch) + (urban | district)"),
    measure("lme4", "VerbAgg", "binomial", "r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)")
  ),
  Large = c(large$peer, Seconds = cpu_seconds(lme4::lmer(as.formula(large$peer$Formula), large$data)))
)))
