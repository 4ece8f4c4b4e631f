test_that("the chosen model is a real lm that knows its chances", {
  need_python()
  data <- transform(example_data(), w = runif(120, 0.5, 2), twin = a + rnorm(120, sd = 0.01))
  chosen <- fvr_select(y ~ a + twin + I(a^2) + f + b + flag, data, weights = w, subset = count > 1)
  plain <- lm(reformulate(chosen$selected, "y"), data, count > 1, w)
  expect_s3_class(chosen, "lm")
  expect_setequal(c(chosen$selected, unlist(chosen$stand_ins)), c("a", "twin", "I(a^2)", "f"))
  expect_equal(coef(summary(chosen)), coef(summary(plain)))
  expect_equal(anova(chosen), anova(plain))
  expect_equal(confint(chosen), confint(plain))
  expect_equal(predict(chosen, data[1:3, ]), predict(plain, data[1:3, ]))
  expect_equal(coef(update(chosen, . ~ . + b)), coef(update(plain, . ~ . + b)))
  expect_equal(chosen$fvr, mean(chosen$chance))
  expect_equal(tidy(chosen)$estimate, unname(coef(plain)[chosen$selected]))
  expect_equal(glance(chosen)[c("size", "AIC")], data.frame(size = 3L, AIC = AIC(plain)))
})

test_that("the chances are those of Python, by formula and by columns", {
  need_python()
  file <- reticulate::import("fvr.datasets")$`__file__`
  diabetes <- read.csv(file.path(dirname(file), "diabetes.csv"))
  chosen <- fvr_select(y ~ ., diabetes)
  expect_identical(chosen$selected, c("bmi", "s5", "bp", "s1", "sex", "s2"))
  expect_equal(chosen$chance[["s2"]], 0.00794, tolerance = 1e-3)
  expect_identical(chosen$stand_ins$s2, c("s4", "s3"))
  expect_output(print(chosen), "s2 +0.84328 +0.307 to 1.29 +0.008 s4, s3")
  x <- as.matrix(diabetes[1:10])
  by_columns <- fvr_select(x, diabetes$y)
  expect_equal(tidy(by_columns), tidy(chosen))
  expect_equal(unname(predict(by_columns, x[1:2, 10:1])), unname(fitted(chosen)[1:2]))
  expect_error(predict(by_columns, x[, -3]), "no column 'bmi'")
  expect_gt(fvr_select(x, diabetes$y, n_candidates = 50)$fvr, chosen$fvr)
})

test_that("forced terms, interactions, joined terms and the empty model print and plot", {
  need_python()
  data <- transform(example_data(), z = 4 * a * b + a + b + rnorm(120))
  pdf(NULL)
  on.exit(dev.off())
  fits <- list(
    fvr_select(z ~ b * a + c, data, include = "c"),
    fvr_select(y ~ a + b + c + f, data, terms = list(pair = c("a", "c"))),
    fvr_select(c ~ a + b, data, q = 0)
  )
  expect_identical(lapply(fits, function(x) length(x$selected)), list(3L, 2L, 0L))
  for (chosen in fits) {
    expect_output(print(chosen), "BIC would keep")
    expect_identical(plot(chosen, main = "title"), chosen)
    expect_identical(nrow(tidy(chosen)), glance(chosen)$size)
  }
  expect_error(fvr_select(y ~ ., data, q = 2), "between 0 and 1")
  expect_warning(fvr_select(y ~ ., data, max_steps = 1), "limit of the path")
})

test_that("a saved selection works in a new R without Python", {
  need_python()
  file <- tempfile()
  saveRDS(fvr_select(mpg ~ ., mtcars), file)
  code <- "library(fvr); x <- readRDS('%s'); cat(tidy(x)$term[1], reticulate::py_available())"
  expect_identical(run_r(sprintf(code, file)), "wt FALSE")
})

test_that("summaries tell where the path ended", {
  need_python()
  printed <- function(x) gsub(" +", " ", paste(capture.output(print(x)), collapse = " "))
  expect_match(printed(summary(fvr(Fertility ~ ., swiss, rng = 1))), "ended: every term entered")
  short <- suppressWarnings(fvr_select(Fertility ~ ., swiss, max_steps = 2))
  expect_match(printed(short), "BIC would keep 2 \\([^)]*\\), but that is only the end")
  expect_false(grepl("only the end", printed(fvr_select(Fertility ~ Education + Catholic, swiss))))
})

test_that("glance gives the R-squared of the path, with an offset and without an intercept", {
  need_python()
  data <- transform(example_data(), w = rep(0:3, 30), z = 9 * b)
  ours <- function(formula, ...) glance(fvr_select(formula, data, weights = w, ...))$rsquared
  in_r <- function(formula) summary(lm(formula, data, weights = w))$r.squared
  expect_equal(ours(y + z ~ a + offset(z)), in_r(y ~ a))
  expect_equal(ours(y ~ 0 + a + f), in_r(y ~ a + f))
  expect_equal(ours(y ~ 0 + a), in_r(y ~ 0 + a))
  expect_identical(c(ours(y ~ c, q = 0), ours(y ~ 0 + c, q = 0)), c(0, 0))
})

test_that("update refits the chosen model, and does not pretend to select again", {
  need_python()
  rows <- example_data()
  chosen <- fvr_select(y ~ a + b, rows)
  expect_error(update(chosen, q = 0.9), "To change q, call fvr_select")
  expect_equal(coef(update(chosen, subset = b > 0)), coef(lm(y ~ a, rows, b > 0)))
  expect_equal(step(chosen, ~ . + f, trace = 0)$call$formula, y ~ a + f, ignore_attr = TRUE)
})

test_that("a full stop leaves out the weights, also in a list", {
  need_python()
  data <- transform(example_data()[c("y", "a", "b")], w = 1:120)
  expect_identical(fvr_select(y ~ ., as.list(data), weights = w)$order, c("a", "b"))
  expect_silent(fvr_select(y ~ . - w, data, weights = w))
  data <- family_data()[c("time", "status", "a", "g")]
  expect_silent(fvr_select(Surv(time, status) ~ . - g + strata(g), data))
})

test_that("slips in a call are refused by name", {
  need_python()
  data <- example_data()
  twice <- list(pair = "a", pair = c("b", "c"))
  expect_error(fvr_select(y ~ ., data, terms = twice), "the name 'pair' twice")
  expect_error(coef(fvr(y ~ a, data, n_splits = 2), estimate = "direct"), "estimate must be")
  expect_error(fvr(data["a"], data$y, NULL, na.fail, NULL, TRUE, 3), "options by name")
  expect_error(fvr_select(y ~ a + offset(f), data), "'offset\\(f\\)' must be one column")
  expect_error(fvr_select(y ~ a + offset(cbind(b, c)), data), "offset.*must be one column")
  expect_error(fvr_select(y ~ a + (1 | count), data), "Random effects.*groups")
  expect_error(fvr(y ~ . + (1 + a | f), data), "Random effects")
  expect_length(fvr_select(y ~ a + (flag | b > 0), data)$order, 2)
})
