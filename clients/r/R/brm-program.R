# Adapts the Stan program that brms wrote to stanli, with the same distribution for every variable.
# The coordinator itself takes the old declarations of arrays.

# Each of these is a function that brms may call and that stanli or brms itself lacks. A definition has no line break, so that
# the lines of an error are those of stancode(fit).
missing_functions <- list(
  # sample_prior draws one correlation of a K x K matrix. Under LKJ(eta), (r + 1) / 2 is Beta(a, a) with a = eta - 1 + K / 2.
  list(call = "\\blkj_corr_rng(\\([^;]*\\))\\[1, 2\\]", replacement = "maltgrid_correlation_rng\\1", definition = c(
    "real maltgrid_correlation_rng(int K, real eta) {",
    "  return 2 * beta_rng(eta - 1 + K / 2.0, eta - 1 + K / 2.0) - 1;",
    "}"
  )),
  # decomp = "QR" needs X = QR with a positive diagonal in R. Gram-Schmidt gives that, and a second pass makes up for rounding.
  list(call = "\\bqr_thin_([QR])\\(", replacement = "maltgrid_thin_\\1(", definition = c(
    "matrix maltgrid_thin_Q(matrix X) {",
    "  matrix[rows(X), cols(X)] Q = X;",
    "  for (j in 1:cols(X)) {",
    "    vector[rows(X)] q = col(X, j);",
    "    for (pass in 1:2) for (i in 1:(j - 1)) q = q - dot_product(col(Q, i), q) * col(Q, i);",
    "    Q[:, j] = q / sqrt(dot_self(q));",
    "  }",
    "  return Q;",
    "}",
    "matrix maltgrid_thin_R(matrix X) { return maltgrid_thin_Q(X)' * X; }"
  )),
  # brms 2.18 defines the inverse of the cauchit link only for vectors, and its ordinal families call it with a number.
  list(call = "\\binv_cauchit\\(disc\\b", replacement = "maltgrid_inv_cauchit(disc", definition = c(
    "real maltgrid_inv_cauchit(real x) { return cauchy_cdf(x | 0, 1); }"
  ))
)

program_for_stanli <- function(program) {
  program <- as.character(program)
  for (missing in missing_functions) {
    if (!grepl(missing$call, program, perl = TRUE)) next
    program <- gsub(missing$call, missing$replacement, program, perl = TRUE)
    program <- sub("\nfunctions {", paste(c("\nfunctions {", missing$definition), collapse = " "), program, fixed = TRUE)
  }
  program
}
