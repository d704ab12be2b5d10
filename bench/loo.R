# Prints the CPU seconds that the package loo takes on the log-likelihoods in a CSV export, with reading left out.
draws <- read.csv(commandArgs(TRUE)[1], check.names = FALSE, colClasses = "numeric")
log_lik <- as.matrix(draws[startsWith(names(draws), "log_lik[")])
took <- system.time(loo::loo(log_lik, r_eff = loo::relative_eff(exp(log_lik), draws$.chain)))
cat(sum(took[c("user.self", "sys.self")]))
