# Other code must treat a selection as it treats R's own fit of the same terms to the same rows.

plain_fit <- function(fit, data) {
  formula <- formula(fit)
  environment(formula) <- list2env(list(data = data), parent = environment(formula))
  call <- switch(family_of(fit),
    gaussian = bquote(lm(.(formula), data = data)),
    cox = bquote(survival::coxph(.(formula), data = data, model = TRUE)),
    bquote(glm(.(formula), .(family_of(fit)), data = data))
  )
  eval(call, environment(formula))
}

same_frame <- function(one, other) expect_equal(c(one), c(other), ignore_attr = TRUE)

# The term a is chosen, and c is not.
for (gaps in list(NULL, c(a = 7), c(c = 7), c(a = 60, c = 7), c(a = 200, c = 7))) {
  test_that(paste("update, model.frame, sandwich and broom work, with gaps", deparse1(gaps)), {
    need_python()
    skip_if_not_installed("sandwich")
    skip_if_not_installed("broom")
    # sandwich looks for Surv() on the search path, also for a plain coxph.
    attachNamespace("survival")
    on.exit(detach("package:survival"))
    whole <- transform(family_data(300), id = rep(1:50, 6))
    data <- whole[1:200, ]
    for (name in names(gaps)) data[[name]][gaps[name]] <- NA
    for (family in names(families)) {
      formula <- families[[family]]
      environment(formula) <- environment()
      fit <- fvr_select(formula, data, q = 0.01, family = family)
      expect_false("c" %in% fit$selected)
      plain <- plain_fit(fit, na.omit(data))
      expect_equal(coef(update(fit)), coef(plain))
      smaller <- update(plain, . ~ . - f, data = na.omit(data))
      expect_equal(coef(update(fit, . ~ . - f)), coef(smaller))
      expect_equal(coef(update(fit, data = whole)), coef(plain_fit(fit, whole)))
      narrow <- whole[names(whole) != "c"]
      expect_equal(coef(update(fit, data = narrow)), coef(plain_fit(fit, whole)))
      same_frame(model.frame(fit), model.frame(plain))
      same_frame(model.frame(fit, data = narrow), model.frame(plain, data = narrow))
      part <- update(plain, data = na.omit(data), subset = b > 0)
      expect_equal(coef(update(fit, subset = b > 0)), coef(part))
      for (cluster in list(~id, data$id)) {
        expected <- sandwich::vcovCL(plain, na.omit(data)$id, type = "HC1")
        expect_equal(sandwich::vcovCL(fit, cluster, type = "HC1"), expected)
      }
      expect_equal(sandwich::sandwich(fit), sandwich::sandwich(plain))
      if (family != "cox") expect_equal(sandwich::vcovHC(fit), sandwich::vcovHC(plain))
      augmented <- lapply(list(fit, plain), broom::augment, newdata = whole)
      expect_equal(augmented[[1]]$.fitted, augmented[[2]]$.fitted)
      expect_equal(broom::augment(fit, data = na.omit(data))$.resid,
                   broom::augment(plain, data = na.omit(data))$.resid)
    }
  })
}

test_that("the call picks the rows of the fit, whatever the subset, the weights and the counts", {
  need_python()
  data <- transform(family_data(), some = rep(0:3, 50))
  data$c[c(2, 50, 151)] <- NA
  formula <- Surv(time, status) ~ a + b + c + f + strata(g)
  subsets <- expression(b > -1, 1:150, -(1:20), c(1:120, 2:30), as.character(180:40), NULL)
  others <- list(list(), list(weights = quote(some)), list(freq_weights = quote(some)))
  for (subset in subsets) {
    for (arguments in others) {
      if (length(arguments$freq_weights) && identical(subset, subsets[[4]])) next
      arguments$subset <- subset
      fit <- do.call(fvr_select, c(list(formula, quote(data), q = 0.01), arguments))
      expect_equal(coef(update(fit)), coef(fit), label = deparse1(fit$call))
      expect_equal(update(fit)$n, fit$n)
      arguments$subset <- quote(11:190)
      arguments$include <- fit$selected
      anew <- do.call(fvr_select, c(list(formula, quote(data), q = 0), arguments))
      expect_equal(coef(update(fit, subset = 11:190))[names(coef(anew))], coef(anew))
    }
  }
  fit <- fvr_select(sick ~ a + c + f, data, family = "binomial", subset = b > 0)
  new <- family_data(300)
  expect_equal(nobs(update(fit, data = new)), sum(new$b > 0))
  model <- chosen_lm(fvr(time ~ a + c, data, na.action = na.exclude, rng = 1), size = 1)
  expect_equal(coef(update(model)), coef(model))
  expect_equal(nobs(update(model, data = new)), 300)
})

test_that("Breslow's ties and cluster() are those of coxph", {
  need_python()
  data <- transform(family_data(), time = ceiling(time * 3), id = rep(1:40, 5))
  fit <- fvr_select(Surv(time, status) ~ a + cluster(id) + f + b, data, ties = "breslow")
  expected <- survival::coxph(formula(fit), data, cluster = id, ties = "breslow")
  expect_equal(vcov(fit), vcov(expected))
  expect_equal(coef(update(fit)), coef(expected))
  curve <- survival::survfit(expected, data[1, ])
  expect_equal(c(predict(fit, data[1, ], times = 1:2)), summary(curve, times = 1:2)$surv)
  path <- fvr(Surv(time, status) ~ a + f + b, data, ties = "breslow", rng = 1)
  model <- chosen_lm(path, size = 2)
  expect_equal(path$rsquared[2], explained_by(model, "cox"))
  expect_equal(c(model$method, path$format_version), c("breslow", 3))
  expect_error(fvr_select(time ~ a, data, ties = "breslow"), "Cox models only")
  data$end <- as.Date("2020-01-01") + data$time
  expect_error(fvr_select(Surv(end, status) ~ a, data), "end - start")
})

test_that("a matrix as a term gets the way out, and a basis does not", {
  need_python()
  data <- example_data()
  data$spectra <- I(matrix(rnorm(120 * 12), 120))
  expect_warning(fit <- fvr_select(y ~ spectra, data), "pass it as the predictors")
  expect_no_match(capture.output(print(fit)), "larger q")
  expect_silent(fvr_select(y ~ poly(a, 2), data))
})

test_that("no route gives errors that ignore the groups without a word", {
  need_python()
  data <- transform(family_data(), id = rep(1:40, 5))
  fit <- fvr_select(log1p(time) ~ a + b + f, data, groups = id)
  expect_error(predict(fit, data, se = TRUE), "se.fit would ignore")
  expect_error(predict(fit, data, TRUE), "se.fit would ignore")
  expect_error(predict(fit, data, int = "conf"), "interval would ignore")
  expect_error(augment(fit, se_f = TRUE), "se.fit would ignore")
  expect_equal(predict(fit, data, se.fit = FALSE, interval = "none"), predict(fit, data))
  expect_equal(augment(fit, se_fit = FALSE), augment(fit))
  expect_warning(drop1(fit, test = "F"), "ignores the groups")
  expect_warning(add1(fit, ~ . + w), "ignores the groups")
  plain <- fvr_select(log1p(time) ~ a + b + f, data)
  expect_equal(add1(plain, ~ . + w), add1(plain_model(plain), ~ . + w))
  cox <- fvr_select(data[c("a", "b")], survival::Surv(data$time, data$status), groups = data$id)
  expect_warning(update(cox), "ignore the groups")
})

test_that("the counts last through several updates", {
  need_python()
  data <- as.data.frame(Titanic)
  fit <- fvr_select(Survived ~ ., data, family = binomial, freq_weights = Freq)
  adults <- update(update(fit, . ~ . - Age), subset = Age == "Adult")
  expected <- glm(formula(adults), binomial, data, Freq, Age == "Adult")
  expect_equal(coef(adults), coef(expected), tolerance = 1e-6)
  expect_equal(nrow(model.frame(fit, subset = data$Age == "Adult")), nobs(adults))
})

test_that("a pooled fit names the way to its rows, and a list's table 0 is the original", {
  need_python()
  data <- family_data()
  tables <- lapply(c(`0` = NA, `1` = 0, `2` = 1), function(value) within(data, a[1:9] <- value))
  fit <- fvr_select(families$gaussian, tables)
  expect_equal(c(length(fit$fits), nobs(fit)), c(2, 200))
  for (generic in c(drop1, add1, step, model.frame)) expect_error(generic(fit), "no one table")
})
