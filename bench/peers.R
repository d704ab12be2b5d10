# Measures rstan and posterior, and prints their figures as JSON. The bench command runs it.
suppressMessages(library(rstan))
suppressMessages(library(posterior))
args <- commandArgs(TRUE)
frame <- model.frame(as.formula(args[2]), read.csv(args[1]))
x <- model.matrix(terms(frame), frame)
data <- list(N = nrow(x), K = ncol(x) - 1, X = x[, -1], y = as.integer(model.response(frame)))
code <- "
data { int N; int K; matrix[N, K] X; int y[N]; }
parameters { real a; vector[K] b; }
model { y ~ bernoulli_logit_glm(X, a, b); }"
# Debian's BH package leaves Boost's headers where the system keeps them.
boost <- if (dir.exists(system.file("include", "boost", package = "BH"))) NULL else "/usr/include"
model <- stan_model(model_code = code, boost_lib = boost)
cpu <- function(work) sum(system.time(work)[c("user.self", "sys.self")])

measure <- function(metric) {
  runs <- sapply(1:3, function(seed) {
    seconds <- cpu(fit <- sampling(model, data, chains = 4, warmup = 1000, iter = 6000, seed = seed,
                                   refresh = 0, cores = 1, control = list(metric = metric)))
    draws <- as.array(fit)[, , seq_len(ncol(x))]
    ess <- min(apply(draws, 3, function(v) min(ess_mean(v), ess_mean((v - mean(v))^2))))
    c(ess / seconds, sum(get_elapsed_time(fit)[, "sample"]) / sum(get_num_leapfrog_per_iteration(fit)))
  })
  apply(runs, 1, median)
}
default <- measure("diag_e")
dense <- measure("dense_e")
draws <- as_draws_array(as_draws_df(read.csv(args[3], check.names = FALSE)))
cat(sprintf('{"Default": %g, "Dense": %g, "Gradient": %g, "Summary": %g}\n',
            default[1], dense[1], default[2], cpu(summarise_draws(draws))))
