# Simulates data for four families, fits each with rstanarm's defaults, and prints its worst bulk or tail ESS
# per CPU second as JSON. The bench command runs it, and names a folder for the data.
suppressMessages(library(rstanarm))
set.seed(1)
rows <- 5000
predictors <- 10
# Neighbouring predictors have a correlation of 0.5, as real ones often do.
x <- matrix(rnorm(rows * predictors), rows) %*% chol(0.5^abs(outer(seq_len(predictors), seq_len(predictors), "-")))
colnames(x) <- paste0("x", seq_len(predictors))
eta <- drop(x %*% rep(c(0.3, -0.2), length.out = predictors))
trials <- 1 + rpois(rows, 9)
successes <- rbinom(rows, trials, plogis(eta))
data <- data.frame(x, successes, failures = trials - successes, count = rnbinom(rows, size = 2, mu = exp(1 + eta)),
                   amount = rgamma(rows, 3, 3 / exp(1 + eta)), grade = findInterval(eta + rlogis(rows), c(-1.5, -0.5, 0.5, 1.5)))
file <- file.path(commandArgs(TRUE)[1], "families.csv")
write.csv(data, file, row.names = FALSE)

measure <- function(name, response, fitter, ...) {
  formula <- paste(response, "~", paste(colnames(x), collapse = " + "))
  time <- system.time(fit <- fitter(as.formula(formula), data = data, seed = 1, refresh = 0, cores = 1, ...))
  ess <- min(apply(as.array(fit), 3, function(v) min(posterior::ess_bulk(v), posterior::ess_tail(v))))
  list(Family = name, Formula = formula, File = file, ESSPerSecond = ess / sum(time[c("user.self", "sys.self")]))
}
cat(jsonlite::toJSON(auto_unbox = TRUE, list(
  measure("binomial", "cbind(successes, failures)", stan_glm, family = binomial()),
  measure("negbinomial", "count", stan_glm, family = neg_binomial_2()),
  measure("gamma", "amount", stan_glm, family = Gamma(link = "log")),
  # stan_polr has no default prior.
  measure("ordinal", "ordered(grade)", stan_polr, prior = R2(0.25, "mean"))
)))
