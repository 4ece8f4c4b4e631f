# The same selection in Python, which has its own formulas, fits and intervals.
in_python <- function(data, family, arguments, result, formula = NULL) {
  if (is.null(formula)) formula <- families[[family]]  # nolint: object_usage_linter. In helper.R.
  given <- tempfile(fileext = ".csv")
  found <- tempfile(fileext = ".csv")
  utils::write.csv(data, given, row.names = FALSE)
  reticulate::py_run_string("import fvr, pandas")
  reticulate::py_run_string(sprintf(
    "fvr.select('%s', pandas.read_csv(r'%s'), family='%s', %s).%s.to_csv(r'%s')",
    deparse1(formula), given, family, arguments, result, found
  ))
  utils::read.csv(found)
}

expect_same_table <- function(fit, expected, tolerance = 1e-5) {
  table <- fvr_table(fit)
  table <- table[order(table$coef), ]
  expected <- expected[order(expected$coef), ]
  for (name in names(expected)[-(1:2)]) {
    values <- as.numeric(expected[[name]])
    testthat::expect_equal(table[[name]], values, tolerance = tolerance, label = name)
  }
}

test_that("the table is that of Python, whatever the rows", {
  need_python()
  data <- transform(family_data(), id = rep(1:40, 5), u = runif(200, 0.5, 3) / 100)
  data$b <- data$b + 0.2 * data$a - 0.12 * log(data$time + 0.1)
  for (argument in c("none", "weights", "groups", "freq_weights")) {
    column <- c(weights = "u", groups = "id", freq_weights = "w")[argument]
    options <- as.list(column[!is.na(column)])
    fits <- suppressWarnings(do.call(select_each, c(list(data, q = 0.2), options)))
    arguments <- paste0("q=0.2", if (length(options)) sprintf(", %s='%s'", argument, column))
    for (family in names(fits)) {
      # R's glm stops early, and has the weights of the step before. For Cox, the effective
      # groups come from expected events in R, and from the Hessian in Python.
      tolerance <- if (family == "gaussian") 1e-8 else 1e-3
      expect_same_table(fits[[family]], in_python(data, family, arguments, "to_frame()"), tolerance)
    }
  }
})

test_that("a pooled table is that of Python", {
  need_python()
  data <- family_data()
  long <- do.call(rbind, lapply(1:3, function(number) {
    transform(data, a = a + rnorm(200) * (seq_len(200) %% 5 == 0), number = number)
  }))
  fit <- fvr_select(families$gaussian, long, imputation = "number")
  expect_same_table(fit, in_python(long, "gaussian", "imputation='number'", "to_frame()"))
  expect_no_match(fvr_describe(fit), "predictive mean matching")
  counts <- all.vars(families$poisson)[1]
  long[[counts]] <- 10000 * long[[counts]]
  overdispersed <- fvr_select(families$poisson, long, 0.5, family = poisson, imputation = "number")
  expected <- in_python(long, "poisson", "q=0.5, imputation='number'", "to_frame()")
  expect_same_table(overdispersed, expected, 1e-3)
})

test_that("forced terms and margins get plain intervals, by the larger error", {
  need_python()
  skip_if_not_installed("sandwich")
  skip_if_not_installed("car")
  data <- example_data()
  data$y <- data$a * data$b + (data$f == "q") + rnorm(120)
  fit <- fvr_select(y ~ a * b + c + f, data, q = 0.5, include = "c")
  table <- fvr_table(fit, 0.9)
  plain <- plain_model(fit)
  errors <- sqrt(pmax(diag(vcov(plain)), diag(sandwich::vcovHC(plain, "HC3"))))
  expect_equal(table$std_err, unname(errors))
  free <- c("(Intercept)", "a", "b", "c")
  margins <- qt(0.95, fit$df.residual) * errors[free]
  expect_equal(table[free, "lower"], unname(coef(fit)[free] - margins))
  expect_equal(table[free, "upper"], unname(coef(fit)[free] + margins))
  vif <- suppressMessages(car::vif(plain))
  expect_equal(table[c("a", "fq"), "vif"], unname(vif[c("a", "f"), 1]))
})

test_that("tidy gives the table's intervals in the columns of broom", {
  need_python()
  skip_if_not_installed("broom")
  for (fit in select_each(family_data())) {
    is_ratio <- family_of(fit) != "gaussian"
    found <- tidy(fit, conf.int = TRUE, conf.level = 0.8, exponentiate = is_ratio)
    expected <- as.data.frame(broom::tidy(plain_model(fit), exponentiate = is_ratio))
    expect_equal(found[names(expected)], expected)
    expect_equal(found$conf.low, fvr_table(fit, 0.8)[[if (is_ratio) "ratio_lower" else "lower"]])
    expect_named(tidy(fit), c("term", "estimate", "chance", "stand_ins"))
    expect_lte(max(nchar(capture.output(print(fit)))), 80)
    expect_output(print(fit), "95% interval")
  }
})

test_that("an empty model has a table, sets and a validation", {
  need_python()
  for (fit in select_each(transform(family_data(), a = rnorm(200), f = sample(f)), q = 1e-6)) {
    expect_equal(nrow(fvr_table(fit)), length(coef(fit)))
    expect_equal(nrow(tidy(fit, conf.int = TRUE)), length(coef(fit)))
    expect_equal(dim(fvr_sets(fit)), c(0, 4))
    expect_equal(fvr_validate(fit, 2, 1, 2, rng = 1)$models$terms, list(character()))
    expect_error(plot(fvr_table(fit)), "nothing to plot")
  }
})

test_that("sets and validation are those of Python", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  data <- transform(family_data(), b = a + 0.1 * b)
  fits <- select_each(data)
  for (family in names(fits)) {
    fit <- fits[[family]]
    expect_equal(fvr_sets(fit, 0.9), in_python(data, family, "", "credible_sets(0.9)")[-1])
    validation <- fvr_validate(fit, 3, 2, 5, rng = 4)
    expected <- in_python(data, family, "", "validate(3, 2, 5, rng=4).scores")
    expect_equal(validation$scores, data.frame(expected, row.names = 1))
    expect_equal(dim(validation$predictions), c(200, 2))
    expect_output(print(validation), "apparent")
    expect_identical(plot(validation), validation)
    expect_s3_class(plot(fvr_table(fit), main = "Title"), "fvr_table")
    expect_match(fvr_describe(fit), deparse1(families[[family]][[2]]), fixed = TRUE)
  }
  expect_error(fvr_validate(fit, n_folds = 1), "n_folds")
  fit$design <- NULL
  expect_error(fvr_sets(fit), "Run fvr_select\\(\\) again")
})

test_that("imputed values are not scored, even where the imputations agree", {
  need_python()
  set.seed(1)
  whole <- data.frame(z = rnorm(90), x = rbinom(90, 1, 0.5), w = 0:89 %% 4)
  whole$y <- 6 * whole$x + rnorm(90)
  gaps <- transform(whole, x = replace(x, 0:89 %% 3 == 1, NA), y = replace(y, 1:9, NA))
  long <- rbind(cbind(gaps, m = 0), cbind(whole, m = 1), cbind(whole, m = 2))
  scored <- function(fit) {
    predictions <- fvr_validate(fit, 3, 1, 0, rng = 1)$predictions
    unique(as.integer(rownames(predictions)[!is.na(predictions)]))
  }
  complete <- which(complete.cases(gaps))
  counted <- complete[gaps$w[complete] > 0]
  formula <- y ~ z + factor(x)
  expect_equal(scored(fvr_select(formula, gaps, na.action = "impute", rng = 1)), complete)
  expect_equal(scored(fvr_select(gaps[1:2], gaps$y, na.action = "impute", rng = 1)), complete)
  expect_equal(scored(fvr_select(formula, long, imputation = "m")), complete)
  expect_equal(scored(fvr_select(formula, long, imputation = "m", freq_weights = w)), counted)
  expect_equal(scored(fvr_select(formula, long, imputation = "m", weights = w)), counted)
  made <- fvr_select(formula, gaps, na.action = "impute", rng = 1, freq_weights = w)
  expect_equal(scored(made), counted)
  expect_match(fvr_describe(made), "frequency weights. We excluded 9 of [0-9]{2} records")
})

test_that("survival at given times is that of survfit", {
  need_python()
  data <- transform(
    family_data(), time = round(time, 1), site = c("x", "long name"), count = rpois(200, 2)
  )
  data$site <- sample(data$site)
  times <- c(0, 0.25, 0.5, 1)
  for (formula in c(families$cox, Surv(time, status) ~ a + f + offset(b) + strata(site, w))) {
    fit <- fvr_select(formula, data, weights = count, subset = count > 0)
    for (row in 1:3) {
      curve <- survival::survfit(plain_model(fit), data[1:40, ])[row]
      found <- predict(fit, data[row, ], times = times)
      expect_equal(c(found), summary(curve, times = times, extend = TRUE)$surv)
    }
  }
  expect_equal(predict(fit, times = times), predict(fit, data[data$count > 0, ], times = times))
  ends <- ave(data$time * (data$count > 0), data$site, data$w, FUN = max)
  expect_warning(predict(fit, data[which.min(ends), ], times = max(ends)), "of one stratum was")
  expect_no_warning(predict(fit, data[which.max(ends), ], times = max(ends)))
  expect_error(predict(fit, transform(data, w = 9), times = 1), "new level")
  expect_true(all(is.na(predict(fit, transform(data, w = 9), times = 1, unseen = "nan"))))
})

test_that("a new level is an error, NA, or the average of the known ones", {
  need_python()
  data <- family_data()
  new <- transform(data[1:3, ], f = c("p", "other", NA))
  shares <- proportions(table(data$f))
  fits <- select_each(data)
  for (fit in fits) {
    expect_error(predict(fit, new), "unseen = \"average\"")
    expected <- c(predict(fit, new[1, ]), NA, NA)
    expect_equal(predict(fit, new, unseen = "nan"), expected, ignore_attr = TRUE)
    expected[2] <- sum(shares * predict(fit, transform(new[c(2, 2, 2), ], f = names(shares))))
    expect_equal(predict(fit, new, unseen = "average"), expected, ignore_attr = TRUE)
  }
  expect_equal(predict(fit, new, type = "risk", unseen = "average")[[2]], exp(expected[[2]]))
  known <- predict(fit, transform(new[c(2, 2, 2), ], f = names(shares)), times = 1)
  found <- predict(fit, new, times = 1, unseen = "average")
  expect_equal(log(-log(found[[2]])), sum(c(shares) * log(-log(known))))
})

test_that("the paragraph and the validation know of a least-squares offset", {
  need_python()
  fit <- fvr_select(mpg ~ wt + hp + offset(qsec), mtcars)
  expect_match(fvr_describe(fit), "The model used an offset.", fixed = TRUE)
  expect_identical(fvr_validate(fit, 2, 1, 0, rng = 1)$quantity, "mpg less the offset")
})

test_that("proportions and rates with their weights have the table of their counts", {
  need_python()
  set.seed(2)
  data <- data.frame(x = rnorm(80), z = rnorm(80), size = sample(50:150, 80, TRUE))
  data$yes <- rbinom(80, data$size, plogis(0.5 * data$x - 1))
  ends <- function(...) fvr_table(suppressWarnings(fvr_select(...)))[c("lower", "upper")]
  expect_equal(
    ends(I(yes / size) ~ x + z, data, family = binomial, weights = "size"),
    ends(cbind(yes, size - yes) ~ x + z, data, family = binomial),
    tolerance = 1e-5
  )
  expect_equal(
    ends(I(yes / size) ~ x + z, data, family = poisson, weights = "size"),
    ends(yes ~ x + z + offset(log(size)), data, family = poisson),
    tolerance = 1e-5
  )
})

test_that("imputations with groups, trials and counts are those of Python", {
  need_python()
  data <- transform(family_data(), id = rep(1:50, 4), size = rep(2:9, 25))
  data <- transform(data, c = replace(c[id], id < 8, NA), a = replace(a, 1:200 %% 7 == 0, NA))
  data$yes <- rbinom(200, data$size, plogis(data$b))
  families$binomial <- cbind(yes, size - yes) ~ a + b + c
  for (family in names(families)) {
    fit <- fvr_select(families[[family]], data, 0.5, family = family, groups = id,
                      na.action = "impute", rng = 1)
    arguments <- "q=0.5, groups='id', missing='impute', rng=1"
    expected <- in_python(data, family, arguments, "to_frame()", families[[family]])
    expect_equal(sort(fvr_table(fit)$coef), sort(expected$coef), tolerance = 1e-5)
  }
})
