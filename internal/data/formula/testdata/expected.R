# Writes expected.json: R's design matrices for synthetic.csv. Run it in this folder:
#
#   LC_ALL=C.UTF-8 Rscript expected.R
library(splines)
icuSetCollate(locale = "en_US")
data <- read.csv("synthetic.csv", check.names = FALSE)
formulas <- c(
  "y ~ a", "y ~ 1", "y ~ .", "y ~ . - a", "y ~ . - f - 1", "y ~ b + a + b", "y ~ a * b", "y ~ b:a + a",
  "y ~ a * b * n", "y ~ a * b * n - a:b:n", "y ~ (a + b) * (n + f)", "y ~ (a + b):(n + `my var`)",
  "y ~ 0 + a", "y ~ a - 1", "y ~ -1 + a", "y ~ a - 1 + 1", "y ~ a - (b - 1) + 0", "y ~ a:a",
  "y ~ f", "y ~ 0 + f", "y ~ 0 + a + f + g", "y ~ f * g", "y ~ f:g", "y ~ 0 + f:g", "y ~ f + f:g",
  "y ~ g + f:g", "y ~ a:f", "y ~ a + a:f", "y ~ f + a:f", "y ~ 0 + a * f", "y ~ 0 + a + a:f",
  "y ~ 0 + a:f + g", "y ~ a:f + a:g", "y ~ f:g + g:flag", "y ~ f * g * flag", "y ~ a:b:f + a:g",
  "y ~ flag", "y ~ 0 + flag", "y ~ flag:b", "y ~ factor(n)", "y ~ factor(n) * a", "y ~ factor(flag) + factor(f)",
  "y ~ scale(a) + scale(b)", "y ~ scale(log(a)):f + b", "y ~ log(a) + sqrt(n)", "y ~ log(a+1)",
  "y ~ I(a^2) + I(a*b) + I( a / b )", "y ~ I(-a^2) + I((a - b)*2.50) + I(n/100000) + I(2^-a)",
  "y ~ I(b > 0) + I(a<=3 & !flag)", "y ~ I(f == 'low') * a", "y ~ I(flag + 1)",
  "y ~ a + offset(log(n))", "y ~ offset(b) + f + offset(a)", "log(y) ~ .", "I(y/a) ~ .", "scale(y) ~ a", "y^2 ~ b",
  "`my var` ~ `a` + `odd level`", "y ~ log(`my var`) * `odd level`", "y ~ .:b", "y ~ . + I(a^2) + a:b",
  "y ~ f/a", "y ~ f/g", "y ~ 0 + f/a", "y ~ (f + g)/a", "y ~ f/(a + b)", "y ~ f/g/a", "y ~ f * g/a", "y ~ a/b",
  "y ~ f/a - f", "y ~ as.factor(n) * a", "y ~ (a + b) * (a + b)",
  "y ~ (a + b + f)^2", "y ~ f + g %in% f", "y ~ exp(b) + log(a, base = 3) + I(f %in% c('low', 'Mid'))",
  "y ~ relevel(factor(f), ref = 'low') + factor(g, levels = c('V', 'none', 'u', 'rare'))", "y ~ ordered(n) + b",
  "y ~ poly(`my var`, 2L) * flag", "y ~ poly(a, 2, raw = TRUE)", "y ~ splines::ns(a, df = 3) + b",
  "y ~ ns(b, knots = c(-1, 1), Boundary.knots = c(-2, 2))"
)
numbers <- function(x) I(as.vector(unname(x)) + 0)
cases <- lapply(formulas, function(text) {
  frame <- model.frame(as.formula(text), data, drop.unused.levels = TRUE)
  x <- model.matrix(terms(frame), frame)
  jsonlite::toJSON(auto_unbox = TRUE, digits = 13, list(
    formula = text, names = I(colnames(x)), columns = t(unname(x)),
    response = numbers(unclass(model.response(frame))), offset = numbers(model.offset(frame))
  ))
})
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "expected.json")
