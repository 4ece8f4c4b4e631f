test_that("the chosen model is the lm that a user would fit", {
  need_python()
  data <- transform(example_data(), w = runif(120, 0.5, 2))
  fit <- fvr(y ~ poly(a, 2) + f + b + flag + offset(c), data, w, count > 1, rng = 1)
  plain <- lm(y ~ poly(a, 2) + f + offset(c), data, count > 1, w)
  model <- chosen_lm(fit)
  expect_s3_class(model, "lm")
  expect_equal(coef(fit), coef(plain))
  expect_equal(anova(model), anova(plain))
  expect_equal(predict(fit, data[3, ], interval = "pred", weights = 1),
               predict(plain, data[3, ], interval = "pred", weights = 1))
  expect_equal(predict(fit), fitted(plain))
  expect_equal(coef(update(model, . ~ . + b)), coef(update(plain, . ~ . + b)))
  expect_identical(glance(fit)$size, 2L)
  expect_identical(inclusion(fit, 1)[1], c(`poly(a, 2)` = 1))
  expect_error(coef(fit, q = 2), "between 0 and 1")
})

test_that("names stay text", {
  need_python()
  set.seed(1)
  names <- c("a b", "stop('ran')", "2x", "y", "a`b", "gr\u00f6\u00dfe")
  x <- matrix(rnorm(600), 100, dimnames = list(NULL, names))
  y <- drop(x %*% 1:6) + rnorm(100, sd = 0.1)
  expected <- unname(fitted(lm(y ~ x)))
  fit <- fvr(x, y)
  expect_setequal(fit$order, names)
  expect_equal(unname(predict(fit, x[, 6:1])), expected)
  expect_equal(unname(predict(fit, unname(x[1, ]))), expected[1])
  expect_error(predict(fit, x[, -1]), "no column 'a b'")
  data <- data.frame(x, z = y, check.names = FALSE)
  expect_equal(unname(predict(fvr(z ~ ., data), data)), expected)
})

test_that("the empty model predicts the mean", {
  need_python()
  data <- example_data()
  fit <- fvr(y ~ b + c, data, rng = 1)
  expect_equal(unname(predict(fit, data[1:2, ], q = 0)), rep(mean(data$y), 2))
  expect_output(print(summary(fit, q = 0)), "No model has")
})

test_that("a saved fit works in a new R without Python", {
  need_python()
  fit <- fvr(mpg ~ ., mtcars, rng = 1)
  file <- tempfile()
  saveRDS(fit, file)
  code <- "library(fvr); cat(predict(readRDS('%s'), mtcars[1, ]), reticulate::py_available())"
  expect_identical(run_r(sprintf(code, file)), paste(format(predict(fit)[[1]]), "FALSE"))
})

test_that("a fit stored in format 1 prints, plots and predicts", {
  fit <- readRDS(test_path("fit-format-1.rds"))
  expect_identical(fit$format_version, 1L)
  expect_equal(coef(fit), coef(lm(mpg ~ wt + cyl, mtcars)))
  expect_output(print(summary(fit)), "2 \\* +cyl")
  expect_identical(dim(tidy(fit)), c(10L, 8L))
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(fit, main = "cars", ylim = 0:1), fit)
  fit$format_version <- 99L
  expect_error(print(fit), "newer version")
})

test_that("the chosen model spans what the path did", {
  need_python()
  data <- example_data()
  formulas <- c(y ~ a:b + a:f, y ~ a:f + a:b, y ~ a * (b > 0), y ~ b + poly(a, 2L))
  formulas <- c(formulas, y ~ b:f + f:flag)
  x <- data.frame(a = data$a, f = factor(data$f), g = addNA(replace(data$flag, 1:30, NA)))
  contrasts(x$f, 1) <- contr.poly(3)
  for (fit in c(lapply(formulas, fvr, data), list(fvr(x, data$y), fvr("y ~ a + b", data)))) {
    model <- chosen_lm(fit, q = 1)
    expect_equal(summary(model)$r.squared, fit$rsquared[length(fit$order)])
    expect_equal(residuals(fit, q = 1), data$y - fitted(fit, q = 1))
  }
})

test_that("update keeps the data and the rows of the fit", {
  need_python()
  wt <- rev(mtcars$wt)
  model <- chosen_lm(fvr(mtcars[c("wt", "hp")], mtcars$mpg, mtcars$gear), q = 1)
  expect_equal(coef(update(model, . ~ . - hp)), coef(lm(mpg ~ wt, mtcars, weights = gear)))
  fit <- fvr(Ozone ~ ., airquality, rng = 1)
  expect_identical(nobs(update(chosen_lm(fit), . ~ Wind)), 111L)
  expect_false("Wind" %in% update(fit, . ~ . - Wind)$labels)
  expect_error(predict(fit, newx = airquality), "newdata")
})

test_that("size picks a model of the path, and no argument is ignored in silence", {
  need_python()
  fit <- fvr(mpg ~ ., mtcars, rng = 1)
  plain <- lm(reformulate(fit$order[1:4], "mpg"), mtcars)
  expect_equal(predict(fit, mtcars[1:2, ], size = 4), predict(plain, mtcars[1:2, ]))
  expect_equal(coef(chosen_lm(fit, size = 4)), coef(plain))
  for (method in c(coef, fitted, residuals, deviance)) {
    expect_equal(method(fit, size = 4), method(plain))
    expect_warning(method(fit, k = 4), "k")
  }
  expect_equal(glance(fit, size = 4)$rsquared, summary(plain)$r.squared)
  expect_warning(predict(fit, mtcars, steps = 4), "no argument steps")
  expect_warning(predict(fvr_select(mpg ~ ., mtcars), size = 4), "no argument size")
  expect_error(coef(fit, size = 11), "from 0 to 10")
})
