# Writes data.csv and answers.json, so that the tests have R's answers without R.
# Run it in this folder: Rscript make.R

set.seed(1)
n <- 60
data <- data.frame(
  a = rnorm(n), b = rnorm(n), c = rexp(n), i = sample(1:9, n, TRUE), w = runif(n, 0.5, 2),
  f = sample(c("lo", "mid", "hi"), n, TRUE), g = sample(c("u", "v"), n, TRUE),
  o = sample(c("s", "m", "l", "xl"), n, TRUE), flag = runif(n) < 0.4,
  `x y` = rnorm(n), x.z = rnorm(n), class = rnorm(n), check.names = FALSE
)
data$y <- with(data, a + a * b + (f == "hi") * (1 + c) + 0.05 * i^2 + rnorm(n) + 6)
numeric <- vapply(data, is.double, NA)
data[numeric] <- round(data[numeric], 3)
data$sum <- data$a + data$b
data$gappy <- replace(round(rnorm(n), 3), c(3, 17), NA)
write.csv(data, "data.csv", row.names = FALSE)
data <- read.csv("data.csv", check.names = FALSE)
data$o <- ordered(data$o, c("s", "m", "l", "xl"))

plain <- function(table) c(list(rows = rownames(table)), lapply(table, as.vector))
fit <- function(text, weighted = FALSE) {
  weights <- if (weighted) as.name("w")
  do.call("lm", list(as.formula(text, globalenv()), quote(data), weights = weights))
}

formulas <- c(
  "y ~ .", "log(y) ~ . - gappy - sum", "y ~ 1", "y ~ 0", "y ~ a * b * c * i",
  "y ~ (a + b + c + i)^2", "y ~ (a + f + g)^3 - a:f:g", "y ~ b:a + a + b", "y ~ (a + b):(c + i)",
  "y ~ f / a", "y ~ (f + g) / a", "y ~ f + g %in% f", "y ~ f:g", "y ~ 0 + f + g", "y ~ a + f - 1",
  "y ~ -1 + a:f", "y ~ 0 + f * g", "y ~ f:g + f:o", "y ~ o * a", "y ~ flag * a", "y ~ 0 + flag",
  "y ~ I(i ^ 2) + I(i**3) + a^2", "y ~ log(c+1) + sqrt( c ) + log(c, base=2) + exp(-a/2)",
  "y ~ poly(a, 3) * g", "y ~ poly(i, degree = 2, raw = TRUE)", "y ~ poly(a, 1) + gappy",
  "y ~ factor(i) + a", "y ~ factor(i / 4)", "y ~ I(i > 3) + I(f == 'lo' & a<0)",
  "y ~ `x y` * x.z + log(abs(`x y`)) + class + `a`", "y ~ a + offset(b) + offset(2*c)",
  "y ~ a + b + sum + c", "y ~ scale(a) + I((b - mean(b))^2) + I(-a^2) + I(1e5*c + .50)",
  "y ~ relevel(factor(f), ref = 'mid') + as.numeric(o)", "I(y / c) ~ I(i %% 2) + I(i %in% c(1, 4))",
  "y ~ ifelse(a > 0, b, 0) + pmax(a, 0) + I(!flag)", "y ~ a - (b - 1) + 0 + 1",
  "y ~ 0 + a / f", "y ~ I(a^2L)"
)
models <- lapply(seq_along(formulas), function(i) {
  weighted <- i %% 2 == 0
  model <- fit(formulas[i], weighted)
  list(
    formula = formulas[i], weighted = weighted, terms = I(attr(terms(model), "term.labels")),
    names = I(as.character(names(coef(model)))), coefficients = I(unname(coef(model))),
    fitted = unname(head(fitted(model), 4)), aic = extractAIC(model), anova = plain(anova(model))
  )
})

table_of <- function(name, formulas, ...) {
  arguments <- list(...)
  given <- arguments
  is_formula <- function(text) length(text) == 1 && grepl("~", text)
  if (is.list(given$scope)) given$scope <- lapply(given$scope, as.formula, globalenv())
  if (is.character(given$scope) && is_formula(given$scope)) given$scope <- as.formula(given$scope)
  if (name == "step") given$trace <- 0
  result <- do.call(name, c(lapply(formulas, fit, weighted = TRUE), given))
  list(
    name = name, formulas = I(formulas), arguments = arguments,
    terms = if (name == "step") I(attr(terms(result), "term.labels")),
    table = plain(if (name == "step") result$anova else result)
  )
}
nested <- c("y ~ a", "y ~ a * b + f", "y ~ a + f", "y ~ b + f")
tables <- list(
  table_of("add1", "y ~ a + b", scope = "~ .^2 + sum + f * c", test = "F"),
  table_of("add1", "y ~ a", scope = c("b:a", "f", "poly(c, 2)"), test = "Chisq", k = 3),
  table_of("add1", "y ~ a", scope = "~ . + f + o", scale = 2.5, test = "Chisq"),
  table_of("drop1", "y ~ a * b + f + o", test = "F"),
  table_of("drop1", "y ~ a + b + sum + f", test = "F", scale = 2.5),
  table_of("drop1", "y ~ f * g + a * b", scope = "~ .", test = "F"),
  table_of("drop1", "y ~ a * b + c", scope = c("c", "a"), test = "Chisq", k = 4),
  table_of("anova", nested),
  table_of("anova", nested, test = "Chisq"),
  table_of("anova", nested, scale = 2.5),
  table_of("step", "y ~ 1", scope = "~ (b + a + c + f + g)^2 + I(i^2)"),
  table_of("step", "y ~ (a + b + c + f)^3"),
  table_of("step", "y ~ (a + b + c + f)^2", direction = "both", k = 6),
  table_of("step", "y ~ a + b", direction = "forward"),
  table_of("step", "y ~ g + a + x.z + class", scope = list(lower = "~ g")),
  table_of("step", "y ~ g", scope = list(lower = "~ g", upper = "~ c:f + g + f + c"), scale = 2),
  table_of("step", "y ~ sum + a + b + class", steps = 1),
  table_of("step", "y ~ a", scope = "~ . + b", steps = 0, scale = 2),
  table_of("step", "y ~ a + offset(c) - 1", scope = "~ . + b * i")
)

lines <- vapply(
  c(models, tables), jsonlite::toJSON, "", auto_unbox = TRUE, digits = I(13), na = "null",
  null = "null"
)
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "answers.json")
