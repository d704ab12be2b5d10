# The models that are held against stanli's NUTS. Each is a list of brm()'s arguments, on simulated data.

set.seed(1)
n <- 80
rows <- data.frame(x = rnorm(n), z = runif(n, -1, 1), g = factor(rep(letters[1:10], each = 8)), time = 1:8)
# The groups differ widely, so that an effect under another's name cannot pass.
intercepts <- rnorm(10)[rows$g]
slopes <- rnorm(10, sd = 0.8)[rows$g]
rows <- within(rows, {
  y <- 1 + 0.5 * x - z + rnorm(n)
  grouped <- 1 + intercepts + (0.5 + slopes) * x + rnorm(n)
  spread <- 1 + x + rnorm(n, sd = exp(0.8 * z))
  count <- rpois(n, exp(1 + 0.4 * x)) * rbinom(n, 1, 0.7)
  amount <- rlnorm(n, 0.5 * x, 0.6) * rbinom(n, 1, plogis(1 + z))
  lifetime <- rweibull(n, 2, exp(0.4 * x))
  censored <- as.numeric(lifetime > 1.4)
  followed <- pmin(lifetime, 1.4)
  dose <- ordered(sample(4, n, replace = TRUE))
  response <- c(0, 0.2, 1.5, 2)[dose] + rnorm(n, sd = 0.7)
  wave <- sin(3 * z) + rnorm(n, sd = 0.5)
  decay <- 3 * exp(-0.8 * (z + 1)) + rnorm(n, sd = 0.3)
  second <- 0.5 * y - x + rnorm(n)
  gappy <- replace(x, c(3, 17, 40, 66), NA)
  noisy <- x + rnorm(n, sd = 0.3)
  noise_sd <- 0.3
  series <- 0.5 * x + as.numeric(arima.sim(list(ar = 0.6), n))
  twofold <- rnorm(n, c(-3, 2, 2)[sample(3, n, replace = TRUE)])
  grade <- cut(x + rlogis(n), c(-Inf, -1, 0, 1.5, Inf), labels = FALSE)
  choice <- c("bus", "car", "train")[apply(cbind(0, x, -z) - log(rexp(3 * n)), 1, which.max)]
  share <- rbeta(n, 8 * plogis(0.6 * x), 8 * plogis(-0.6 * x))
  wait <- rgamma(n, 8, 8 * (10 + 2.5 * x))
  events <- rpois(n, 30 + 8 * x)
  reaction <- exp(-13 + 0.3 * z) + rlnorm(n, -12.5, 0.2) # a few microseconds, in seconds
})
rows[paste0("w", 1:4)] <- rnorm(4 * n)
kinship <- 0.5^abs(outer(1:10, 1:10, "-"))
dimnames(kinship) <- list(letters[1:10], letters[1:10])

models <- list(
  varying_slopes = list(grouped ~ x + (1 + x | g)),
  formula_for_sigma = list(bf(spread ~ x, sigma ~ z)),
  zero_inflation = list(count ~ x, family = zero_inflated_poisson()),
  hurdle = list(bf(amount ~ x, hu ~ z), family = hurdle_lognormal()),
  censoring = list(followed | cens(censored) ~ x, family = weibull()),
  monotonic = list(response ~ mo(dose)),
  smooth = list(wave ~ s(z, k = 6)),
  gaussian_process = list(wave ~ gp(z, k = 8, c = 1.5), prior = prior(lognormal(-1.5, 0.3), class = lscale, coef = gpz) +
                            prior(normal(0, 1), class = sdgp)),
  non_linear = list(bf(decay ~ top * exp(-rate * (z + 1)), top + rate ~ 1, nl = TRUE),
                    prior = prior(normal(2, 2), nlpar = top) + prior(normal(1, 1), nlpar = rate)),
  several_responses = list(bf(mvbind(y, second) ~ x) + set_rescor(TRUE)),
  missing_values = list(bf(y ~ mi(gappy)) + bf(gappy | mi() ~ z) + set_rescor(FALSE)),
  measurement_error = list(y ~ me(noisy, noise_sd), save_pars = save_pars(latent = TRUE)),
  autoregression = list(series ~ x + ar(p = 1)),
  known_covariance = list(grouped ~ x + (1 | gr(g, cov = kinship)), data2 = list(kinship = kinship)),
  mixture = list(twofold ~ 1, family = suppressMessages(mixture(gaussian, gaussian)),
                 prior = prior(normal(-3, 1), Intercept, dpar = mu1) + prior(normal(2, 1), Intercept, dpar = mu2)),
  horseshoe = list(y ~ x + z + w1 + w2 + w3 + w4, prior = prior(horseshoe(df = 3, df_global = 3))),
  ordinal = list(grade ~ x, family = cumulative("cauchit"), prior = prior(normal(0, 2))),
  category_specific = list(grade ~ cs(x) + cs(z), family = sratio(), prior = prior(normal(0, 2))),
  categorical = list(choice ~ x + z, family = categorical()),
  qr_decomposition = list(bf(share ~ x + z, decomp = "QR"), family = Beta())
)

# Random starts give these a negative mean, or a shift beyond the least response.
models_that_need_inits <- list(
  inverse_link = list(wait ~ x + z + w1 + w2 + w3 + w4, family = Gamma("inverse"), init = list(Intercept = 10, b = rep(0, 6), shape = 5)),
  identity_link = list(events ~ x + z + w1 + w2 + w3 + w4, family = poisson("identity"), init = list(Intercept = 30, b = rep(0, 6))),
  formula_for_shift = list(bf(reaction ~ 1, ndt ~ z), family = shifted_lognormal(),
                           prior = prior(normal(-13, 0.1), Intercept, dpar = ndt),
                           init = list(Intercept = -12, sigma = 0.5, Intercept_ndt = -14, b_ndt = as.array(0)))
)
