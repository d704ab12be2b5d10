# Writes formulas.csv, and prints R's model matrices for it as JSON.
library(splines)
set.seed(1)
rows <- 120
d <- data.frame(
  y = rnorm(rows), a = round(rexp(rows) + 0.1, 2), b = round(rnorm(rows), 1), gap = replace(runif(rows), c(3, 9), NA),
  year = sample(1990:2020, rows, TRUE), k = sample(1:6, rows, TRUE), many = rep(1:15, 8),
  f = sample(c("low", "mid", "high"), rows, TRUE), g = sample(c("u", "v"), rows, TRUE), flag = runif(rows) < 0.5
)
write.csv(d, "formulas.csv", row.names = FALSE)
d <- read.csv("formulas.csv", stringsAsFactors = TRUE)
predictors <- c(
  "exp(b) + abs(b) + log10(a) + log2(a) + log1p(a)", "log(a, 3) + log(base=2L, x=a) + log(a, exp(1)) + log(a, k + 1)",
  "I(k + 100000L) + base::log(a)", "as.factor(k) + as.ordered(f)", "factor(f, levels=c('mid','none','low','high'))",
  "factor(k, 6:1)", "factor(k, levels = c(-1:3, 6L, 5, 4))", "factor(f, labels = c('H', 'L', 'H'))", "factor(k, labels = 'L')",
  "factor(f, lev = c('low', 'mid', 'high'), labels = 1:3, ordered = T)", "factor(flag, c(TRUE, FALSE), c('yes', 'no'))",
  "factor(levels = c('v', 'u'), g)", "relevel(f, ref = 'mid') * a", "relevel(factor(k), '4')", "relevel(factor(k), ref = 3)",
  "relevel(factor(f, c('mid', 'low', 'high')), 'high')", "ordered(k)", "ordered(many)", "ordered(g)", "0 + ordered(k) + ordered(f)",
  "ordered(f, levels = c('low', 'none', 'mid', 'high')) * g", "a:ordered(f)", "a * ordered(k)", "g/ordered(f)",
  "factor(ordered(k))", "factor(ordered(k), ordered = FALSE)", "I(ordered(k))",
  "poly(a)", "poly(a, 1)", "poly(a, 3)", "poly(b, degree = 10)", "poly(year, 4)", "poly(k, 5)", "poly(log(a), 2) + gap",
  "poly(a, 3, raw = TRUE)", "poly(a, 2, raw = F)", "stats::poly(a, 2) * f", "f:poly(a, 2)", "poly(a, 2):poly(b, 3)",
  "0 + poly(a, 2) * f", "I(poly(a, 2))", "ns(a)", "ns(a, 1)", "ns(a, 2)", "ns(a, 3)", "ns(b, df = 4)", "ns(year, 7)", "ns(a, 20)",
  "ns(gap, 3)", "splines::ns(a, 3) + gap", "ns(b, knots = 0)", "ns(b, knots = c(1, -1, 0))", "ns(b, knots = c(0, 0, 1))",
  "ns(b, knots = -1:1/2, Boundary.knots = c(-1, 1))", "ns(b, 4, Boundary.knots = c(-1, 1.5))", "ns(b, Boundary.knots = c(-9, 9))",
  "ns(log(a), knots = log(c(0.5, 1)))", "ns(a, 3) * g", "ns(a, 2):ns(b, 2):flag",
  "a %in% f", "f + g %in% f", "(a + b) %in% (f + g)", "a * b %in% f", "a:b %in% g", "I(k %in% c(1, 3:4))", "I(k %in% 2:4)",
  "I(f %in% c('low', 'mid')) * a", "I(!f %in% 'low')", "I(k + 1 %in% 1:2)",
  "(a + b)^2", "(a + b + f + g)^2", "(a + b + k + g)^3", "(a + b:k + f + g)^3", "(g + a + b)^9", "(a + b + k)^2 - a:b",
  "(a * b + k + year)^2", "(a + b - 1)^2", "(a + b)^2:g", "(poly(a, 2) + f + b)^2", "(. - gap - many)^2", ".^2"
)
cases <- lapply(paste("y ~", predictors), function(text) {
  frame <- model.frame(as.formula(text), d, drop.unused.levels = TRUE)
  x <- model.matrix(terms(frame), frame)
  list(formula = text, names = I(colnames(x)), columns = t(unname(x)))
})
cat(jsonlite::toJSON(cases, auto_unbox = TRUE, digits = NA))
