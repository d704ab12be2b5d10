# Writes expected.csv: what the R package posterior says of the draws that the tests generate.
#
#   DRAWS=$(mktemp -d) && go test ./pkg/convergence -run MatchesPosterior -draws "$DRAWS"
#   Rscript pkg/convergence/testdata/expected.R "$DRAWS" > pkg/convergence/testdata/expected.csv
suppressMessages(library(posterior))
cat("case,mean,sd,q5,q50,q95,mcse_mean,mcse_sd,rhat,ess_bulk,ess_tail,ess_mean,ess_var\n")
for (file in list.files(commandArgs(TRUE)[1], full.names = TRUE)) {
  x <- t(as.matrix(read.table(file)))
  figures <- suppressWarnings(c(
    mean(x), sd(x), quantile(x, c(0.05, 0.5, 0.95)), mcse_mean(x), mcse_sd(x),
    rhat(x), ess_bulk(x), ess_tail(x), ess_mean(x), ess_mean((x - mean(x))^2)
  ))
  cat(basename(file), sub("NA", "NaN", sprintf("%.15g", figures)), sep = ",")
  cat("\n")
}
