# Posteriors of R's own data sets by importance sampling, from R's densities alone. It writes each data set to a
# file, and prints the models with their means and sds as JSON.
suppressMessages(library(MASS))
set.seed(1)

cdfs <- list(logit = plogis, probit = pnorm, cloglog = function(z) -expm1(-exp(z)))

# Each returns the log likelihood of every row, for a matrix of linear predictors with one column for each draw.
likelihoods <- list(
  binomial = function(y, eta, own, cdf) dbinom(y[, 1], rowSums(y), cdf(eta), log = TRUE),
  negbinomial = function(y, eta, own, cdf) dnbinom(y, size = own(1), mu = exp(eta), log = TRUE),
  student = function(y, eta, own, cdf) dt((y - eta) / own(1), own(2), log = TRUE) - log(own(1)),
  gamma = function(y, eta, own, cdf) dgamma(y, own(1), own(1) / exp(eta), log = TRUE),
  beta = function(y, eta, own, cdf) dbeta(y, cdf(eta) * own(1), (1 - cdf(eta)) * own(1), log = TRUE)
)
own_names <- list(negbinomial = "shape", student = c("sigma", "nu"), gamma = "shape", beta = "phi")

# Every coefficient and threshold is normal(0, 20), and every positive parameter gamma(2, 0.05).
log_posterior <- function(model, draws) {
  k <- ncol(model$x)
  eta <- model$x %*% draws[seq_len(k), , drop = FALSE]
  rest <- draws[-seq_len(k), , drop = FALSE]
  if (model$family == "ordinal") {
    cuts <- rbind(-Inf, rest, Inf)
    y <- as.integer(model$y)
    rows <- log(pmax(model$cdf(cuts[y + 1, , drop = FALSE] - eta) - model$cdf(cuts[y, , drop = FALSE] - eta), 0))
    prior <- colSums(dnorm(draws, 0, 20, log = TRUE))
  } else {
    own <- function(i) rep(exp(rest[i, ]), each = nrow(eta))
    rows <- likelihoods[[model$family]](model$y, eta, own, model$cdf)
    prior <- colSums(dnorm(draws[seq_len(k), , drop = FALSE], 0, 20, log = TRUE))
    prior <- prior + colSums(matrix(dgamma(exp(rest), 2, 0.05, log = TRUE) + rest, nrow(rest), ncol(draws)))
  }
  total <- colSums(model$weights * matrix(rows, nrow(eta))) + prior
  ifelse(is.finite(total), total, -Inf)
}

# Draws from a multivariate t, with their normalised weights.
weighted_draws <- function(model, centre, covariance, n) {
  df <- 5
  z <- matrix(rnorm(n * length(centre)), length(centre)) * rep(sqrt(df / rchisq(n, df)), each = length(centre))
  draws <- centre + t(chol(covariance)) %*% z
  log_weights <- log_posterior(model, draws) + (df + length(centre)) / 2 * log1p(colSums(z^2) / df)
  weights <- exp(log_weights - max(log_weights))
  list(draws = t(draws), weights = weights / sum(weights))
}

reference <- function(data, family, formula, link = "", weights = "") {
  frame <- model.frame(as.formula(formula), data)
  model <- list(family = family, x = model.matrix(terms(frame), frame), y = model.response(frame), cdf = cdfs[[link]],
                weights = if (weights == "") 1 else data[[weights]])
  positive <- own_names[[family]]
  start <- c(if (family == "student") qr.solve(model$x, model$y) else numeric(ncol(model$x)), rep(1, length(positive)))
  names <- c(colnames(model$x), positive)
  if (family == "ordinal") {
    model$x <- model$x[, -1, drop = FALSE]
    levels <- levels(model$y)
    start <- c(numeric(ncol(model$x)), seq(-1, 1, length.out = length(levels) - 1))
    names <- c(colnames(model$x), paste(head(levels, -1), levels[-1], sep = "|"))
  }
  mode <- optim(start, function(v) min(1e10, -log_posterior(model, matrix(v))), method = "BFGS", hessian = TRUE,
                control = list(maxit = 1000))
  pilot <- weighted_draws(model, mode$par, solve(mode$hessian), 5000)
  moments <- cov.wt(pilot$draws, pilot$weights)
  final <- weighted_draws(model, moments$center, moments$cov, 60000)
  stopifnot(1 / sum(final$weights^2) > 15000)
  logged <- seq_along(names) > length(names) - length(positive)
  final$draws[, logged] <- exp(final$draws[, logged])
  moments <- cov.wt(final$draws, final$weights)

  file <- tempfile(tmpdir = ".", fileext = ".csv")
  write.csv(data, file, row.names = FALSE)
  list(data = file, family = family, link = link, formula = formula, weights = weights,
       prior = paste(c("normal(0,20)", sprintf("%s=gamma(2,0.05)", positive)), collapse = ";"),
       parameters = data.frame(name = names, mean = moments$center, sd = sqrt(diag(moments$cov))))
}

# A file does not keep the order of levels, so the formulas give it, or the columns are made plain.
plain <- function(data) as.data.frame(lapply(data, function(v) if (is.factor(v)) as.character(v) else v))
esoph_numbers <- transform(plain(esoph), age = as.integer(esoph$agegp) - 3.5, alcohol = as.integer(esoph$alcgp) - 2.5)
cases <- list(
  reference(plain(quine), "negbinomial", "Days ~ Eth + Sex + Age + Lrn"),
  reference(plain(warpbreaks), "negbinomial", "breaks ~ wool * tension"),
  reference(stackloss, "student", "stack.loss ~ scale(Air.Flow) + scale(Water.Temp)"),
  reference(cars, "student", "dist ~ scale(speed)"),
  reference(trees, "gamma", "Volume ~ scale(log(Girth)) + scale(log(Height))"),
  reference(plain(cats), "gamma", "Hwt ~ Sex + scale(Bwt)")
)
for (link in names(cdfs)) {
  cases <- c(cases, list(
    reference(esoph_numbers, "binomial", "cbind(ncases, ncontrols) ~ age + alcohol", link),
    reference(menarche, "binomial", "cbind(Menarche, Total - Menarche) ~ I((Age - 13) / 4)", link),
    reference(swiss, "beta", "I(Fertility / 100) ~ scale(Education) + scale(Catholic)", link),
    reference(attitude, "beta", "I(rating / 100) ~ scale(complaints)", link),
    reference(plain(housing), "ordinal", 'ordered(Sat, levels = c("Low", "Medium", "High")) ~ Infl + Type + Cont', link, "Freq"),
    reference(mtcars, "ordinal", "ordered(gear) ~ scale(mpg)", link)
  ))
}
cat(jsonlite::toJSON(cases, auto_unbox = TRUE, digits = NA))
