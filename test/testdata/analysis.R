# Predictions, log-likelihoods and loo, from exported draws and R's own functions.
#   Rscript analysis.R data                    writes fit.csv and new.csv, and prints the cases
#   Rscript analysis.R case NUMBER DRAWS.csv   prints what the draws of a case imply
#   Rscript analysis.R stored DRAWS.csv        prints loo of the draws' log_lik
#   Rscript analysis.R right COUNT             writes 1.csv, 2.csv and so on, with a response from each family
library(splines)

case <- function(family, response, fixed, groups = "", link = "") {
  list(family = family, link = link, response = response, fixed = fixed,
       formula = paste(response, "~", fixed, groups))
}
cases <- list(
  case("linear", "y", "scale(x) * f + poly(z, 2)", "+ (x | g) + (1 | h)"),
  case("linear", "y", "ns(x, df = 3) + z:f + offset(z)"),
  case("student", "y", "poly(x, 3) + f", "+ (1 | g)"),
  case("logistic", "yes", "ns(z, df = 2) * scale(x)", "+ (1 | h)"),
  case("logistic", "yes", "x + f", link = "probit"),
  case("logistic", "cbind(hits, 9 - hits)", "scale(x) + f", "+ (1 | g)", link = "cloglog"),
  case("poisson", "count", "x * f + offset(log(exposure))", "+ (x | g)"),
  case("negbinomial", "count", "poly(x, 2) + offset(log(exposure))", "+ (1 | h)"),
  case("gamma", "size", "ns(x, df = 3) + f", "+ (1 | g)"),
  case("beta", "share", "scale(z) + x:f", "+ (1 | g)"),
  case("ordinal", "grade", "scale(x) + f", "+ (1 | g)"),
  case("ordinal", "grade", "poly(x, 2)", link = "cloglog")
)

simulate_rows <- function(n, spread) {
  d <- data.frame(x = rnorm(n, 1, spread), z = runif(n, -spread, spread), f = sample(c("a", "b", "c"), n, TRUE),
                  g = sample(paste0("g", 1:8), n, TRUE), h = sample(1:5, n, TRUE), exposure = runif(n, 1, 3))
  eta <- 0.4 * d$x - 0.3 * d$z + (d$f == "b") / 2 + sin(match(d$g, paste0("g", 1:8))) / 2 - 0.4
  cbind(d, y = eta + rt(n, 4), yes = rbinom(n, 1, plogis(eta)), hits = rbinom(n, 9, plogis(eta)),
        count = rnbinom(n, 2, mu = d$exposure * exp(eta)), size = rgamma(n, 3, 3 / exp(eta)),
        share = rbeta(n, 8 * plogis(eta), 8 * plogis(-eta)), grade = 10 * findInterval(eta + rlogis(n), c(-1, 0, 1.5)))
}

simulate_each_family <- function(n) {
  x <- rnorm(n)
  z <- runif(n)
  eta <- 0.6 * x - z
  mu <- plogis(eta)
  data.frame(x, z, y = rnorm(n, eta), heavy = eta + rt(n, 4), hits = rbinom(n, 6, mu), events = rpois(n, exp(eta)),
             count = rnbinom(n, 1.5, mu = exp(eta + 1)), size = rgamma(n, 2, 2 / exp(eta)),
             share = rbeta(n, 20 * mu, 20 - 20 * mu), grade = findInterval(eta + rlogis(n), -2:0))
}

# Returns a matrix of draws by rows. The fitted rows supply the levels, centres and knots.
linear_predictor <- function(case, draws, fitted, rows) {
  frame <- model.frame(as.formula(paste("~", case$fixed)), fitted)
  learned <- terms(frame)
  frame <- model.frame(learned, rows, xlev = .getXlevels(learned, frame))
  x <- model.matrix(learned, frame)
  if (case$family == "ordinal") x <- x[, -1, drop = FALSE]
  eta <- draws[, colnames(x), drop = FALSE] %*% t(x)
  if (!is.null(model.offset(frame))) eta <- sweep(eta, 2, model.offset(frame), "+")
  for (group in c("g", "h")) {
    for (term in c("Intercept", "x")) {
      effects <- sprintf("r_%s[%s,%s]", group, rows[[group]], term)
      times <- if (term == "x") rows$x else 1
      if (effects[1] %in% colnames(draws)) eta <- eta + sweep(draws[, effects], 2, times, "*")
    }
  }
  eta
}

inverse_link <- function(case) {
  if (case$family %in% c("linear", "student")) return(identity)
  if (case$family %in% c("poisson", "negbinomial", "gamma")) return(exp)
  switch(case$link, probit = pnorm, cloglog = function(eta) -expm1(-exp(eta)), plogis)
}

grades <- c(0, 10, 20, 30)
grade_probabilities <- function(case, draws, eta) {
  below <- lapply(c("0|10", "10|20", "20|30"), function(cut) inverse_link(case)(draws[, cut] - eta))
  Map(`-`, c(below, 1), c(0, below))
}

expected_response <- function(case, draws, eta) {
  if (case$family != "ordinal") return(inverse_link(case)(eta))
  Reduce(`+`, Map(`*`, grade_probabilities(case, draws, eta), grades))
}

log_likelihood <- function(case, draws, eta, rows) {
  response <- as.matrix(eval(str2lang(case$response), rows))
  y <- matrix(response[, 1], nrow(eta), ncol(eta), byrow = TRUE)
  mu <- inverse_link(case)(eta)
  own <- function(name) draws[, name]
  array(dim = dim(eta), switch(
    case$family,
    linear = dnorm(y, mu, own("sigma"), log = TRUE),
    student = dt((y - mu) / own("sigma"), own("nu"), log = TRUE) - log(own("sigma")),
    logistic = dbinom(y, if (ncol(response) == 2) 9 else 1, mu, log = TRUE),
    poisson = dpois(y, mu, log = TRUE),
    negbinomial = dnbinom(y, own("shape"), mu = mu, log = TRUE),
    gamma = dgamma(y, own("shape"), own("shape") / mu, log = TRUE),
    beta = dbeta(y, mu * own("phi"), (1 - mu) * own("phi"), log = TRUE),
    ordinal = log(Reduce(`+`, Map(function(p, grade) p * (y == grade), grade_probabilities(case, draws, eta), grades)))
  ))
}

# Returns the mean and the variance of a new response under each draw. Student's variance may be infinite.
response_moments <- function(case, draws, eta) {
  mu <- expected_response(case, draws, eta)
  trials <- if (startsWith(case$response, "cbind")) 9 else 1
  variance <- switch(
    case$family,
    linear = 0 * mu + draws[, "sigma"]^2,
    student = NA * mu,
    logistic = trials * mu * (1 - mu),
    poisson = mu,
    negbinomial = mu + mu^2 / draws[, "shape"],
    gamma = mu^2 / draws[, "shape"],
    beta = mu * (1 - mu) / (1 + draws[, "phi"]),
    ordinal = Reduce(`+`, Map(`*`, grade_probabilities(case, draws, eta), grades^2)) - mu^2
  )
  data.frame(mean = colMeans(trials * mu), sd = sqrt(colMeans(variance) + apply(trials * mu, 2, var)))
}

summarise <- function(values) {
  q <- apply(values, 2, quantile, c(0.05, 0.5, 0.95))
  data.frame(mean = colMeans(values), sd = apply(values, 2, sd), q5 = q[1, ], q50 = q[2, ], q95 = q[3, ], row.names = NULL)
}

# Returns the relative efficiency of each row's likelihood as the current loo defines it. Older versions of loo do not split the chains.
relative_efficiency <- function(likelihood, chain) {
  apply(likelihood, 2, function(draws) posterior::ess_mean(do.call(cbind, split(draws, chain)))) / nrow(likelihood)
}

leave_one_out <- function(log_lik, chain) {
  r_eff <- relative_efficiency(exp(log_lik), chain)
  result <- suppressWarnings(loo::loo(log_lik, r_eff = r_eff))
  total <- result$estimates
  list(elpd_loo = total["elpd_loo", 1], se_elpd_loo = total["elpd_loo", 2], p_loo = total["p_loo", 1], se_p_loo = total["p_loo", 2],
       pointwise = data.frame(elpd = result$pointwise[, "elpd_loo"], p = result$pointwise[, "p_loo"],
                              pareto_k = result$diagnostics$pareto_k, r_eff = r_eff, row.names = NULL))
}

read_draws <- function(path) as.matrix(read.csv(path, check.names = FALSE))
stored_log_lik <- function(draws) draws[, startsWith(colnames(draws), "log_lik["), drop = FALSE]

implied_by <- function(case, draws) {
  fitted <- read.csv("fit.csv")
  own <- linear_predictor(case, draws, fitted, fitted)
  new <- linear_predictor(case, draws, fitted, read.csv("new.csv"))
  log_lik <- log_likelihood(case, draws, own, fitted)
  list(own = summarise(expected_response(case, draws, own)), mean = summarise(expected_response(case, draws, new)),
       link = summarise(new), response = response_moments(case, draws, new), loo = leave_one_out(log_lik, draws[, ".chain"]),
       exportGap = max(abs(log_lik - stored_log_lik(draws))))
}

arguments <- commandArgs(TRUE)
answer <- switch(
  arguments[1],
  data = {
    set.seed(1)
    write.csv(simulate_rows(120, 1), "fit.csv", row.names = FALSE)
    # These go beyond the fitted range, and lack a level.
    write.csv(subset(simulate_rows(30, 1.5), f != "a"), "new.csv", row.names = FALSE)
    cases
  },
  right = {
    set.seed(1)
    for (i in seq_len(arguments[2])) write.csv(simulate_each_family(c(30, 150, 1500)[1 + i %% 3]), paste0(i, ".csv"))
  },
  case = implied_by(cases[[as.integer(arguments[2])]], read_draws(arguments[3])),
  stored = with(list(draws = read_draws(arguments[2])), leave_one_out(stored_log_lik(draws), draws[, ".chain"]))
)
writeLines(jsonlite::toJSON(answer, auto_unbox = TRUE, digits = I(17), na = "null"))
