# Prints, as JSON, what R's readers make of the exports in the working folder, and
# what posterior makes of files that rstan itself writes there.
suppressMessages(library(rstan))
suppressMessages(library(posterior))
options(warn = 2)
plain <- as_draws_df(read.csv("draws.csv", check.names = FALSE))
fit <- read_stan_csv(Sys.glob("stan/*.csv"))
means <- function(draws) unname(apply(as_draws_array(draws), 3, mean))

options(warn = 0)
boost <- if (dir.exists(system.file("include", "boost", package = "BH"))) NULL else "/usr/include"
model <- stan_model(model_code = "parameters { real a; matrix[2, 2] b; } model { a ~ cauchy(0, 1); to_vector(b) ~ normal(1, 2); }",
                    boost_lib = boost)
invisible(capture.output(sampling(model, chains = 3, iter = 1101, warmup = 301, thin = 2, seed = 1, sample_file = "rstan.csv")))
theirs <- as_draws_array(as.array(read_stan_csv(Sys.glob("rstan_*.csv"))))
figures <- summarise_draws(theirs, "mean", "sd", "rhat", "ess_bulk", "ess_tail", "ess_mean", "mcse_mean", "mcse_sd")
names(figures)[1] <- "name"
figures[-1] <- lapply(figures[-1], as.numeric)
cat(jsonlite::toJSON(digits = 13, list(
  csv = means(plain), stan = head(means(as.array(fit)), -1),
  shape = c(niterations(plain), nchains(plain), dim(fit)[1:2], get_num_divergent(fit)),
  rstan = as.data.frame(figures)
)))
