# Writes multilevel.json: posterior means and sds of six multilevel models, from long runs of brms.
# The data sets are those of the R packages lme4 and mlmRev. Run it from this folder; it takes about half an hour.
suppressMessages(library(brms))
# Debian keeps Boost among the system headers, and not in the BH package.
rstan::rstan_options(boost_lib = "/usr/include")

fit_case <- function(package, name, family, formula, intercept, b, sd, sigma = NULL, cor = NULL, peer_formula = formula) {
  data <- get(data(list = name, package = package))
  laws <- c(Intercept = intercept, b = b, sd = sd, sigma = sigma, cor = cor)
  priors <- do.call(c, unname(Map(function(law, class) brms::set_prior(law, class = class), laws, names(laws))))
  fit <- brms::brm(as.formula(peer_formula), data, family = family, prior = priors, chains = 2, warmup = 1000, iter = 13000,
                   seed = 1, refresh = 0, control = list(adapt_delta = 0.95))
  figures <- posterior::summarise_draws(posterior::as_draws_df(fit), "mean", "sd", "ess_bulk")
  figures <- figures[!figures$variable %in% c("lprior", "lp__"), ]
  rounded <- function(values) as.list(setNames(signif(as.numeric(values), 4), figures$variable))
  least_ess <- round(min(as.numeric(figures$ess_bulk)))
  message(name, ": least ESS ", least_ess)
  list(package = package, data = name, family = family, formula = formula,
       prior = paste0(tolower(names(laws)), "=", laws, collapse = "; "), least_ess = least_ess,
       mean = rounded(figures$mean), sd = rounded(figures$sd))
}

unit <- "student_t(3, 0, 2.5)"
cases <- list(
  fit_case("lme4", "sleepstudy", "gaussian", "Reaction ~ Days + (Days | Subject)",
           "normal(300, 140)", "normal(0, 50)", "student_t(3, 0, 60)", sigma = "exponential(0.02)", cor = "lkj(1)"),
  fit_case("lme4", "cbpp", "binomial", "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)",
           "normal(0, 2.5)", "normal(0, 2.5)", unit, peer_formula = "incidence | trials(size) ~ factor(period) + (1 | herd)"),
  fit_case("lme4", "Penicillin", "gaussian", "diameter ~ 1 + (1 | plate) + (1 | sample)",
           "normal(23, 5)", NULL, unit, sigma = "exponential(0.5)"),
  fit_case("lme4", "grouseticks", "poisson", "TICKS ~ factor(YEAR) + scale(HEIGHT) + (1 | BROOD) + (1 | LOCATION) + (1 | INDEX)",
           "normal(0, 2.5)", "normal(0, 2.5)", unit),
  fit_case("mlmRev", "Contraception", "bernoulli", "use ~ age + I(age^2) + urban + factor(livch) + (urban | district)",
           "normal(0, 2.5)", "normal(0, 2.5)", unit, cor = "lkj(2)"),
  fit_case("lme4", "VerbAgg", "bernoulli", "r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)",
           "normal(0, 2.5)", "normal(0, 2.5)", unit)
)
lines <- lapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = NA)
writeLines(paste0("[\n", paste(lines, collapse = ",\n"), "\n]"), "multilevel.json")
