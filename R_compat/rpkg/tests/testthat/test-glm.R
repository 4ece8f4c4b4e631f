test_that("the path is that of add1 on R's glm", {
  need_python()
  data <- family_data()
  nulls <- list(
    glm(sick ~ 1, binomial, data, w), glm(cbind(yes, 5 - yes) ~ offset(c / 4), binomial, data, w),
    glm(yes / 5 ~ 1, binomial, data, 5 * w), glm(visits ~ offset(log(w)), poisson, data, w)
  )
  for (null in nulls) {
    data$prior <- model.weights(model.frame(null))
    upper <- update(formula(null), . ~ . + a + b + f + g)
    fit <- fvr(upper, data, prior, family = family(null), n_splits = 2, rng = 1)
    expected <- path_by_add1(null, c("a", "b", "f", "g"))
    expect_equal(setNames(tidy(fit)$deviance_explained, fit$order), expected, tolerance = 1e-7)
    expect_equal(deviance(fit, size = 0), deviance(null))
    chosen <- fvr_select(upper, data, weights = prior, family = family(null))
    expect_identical(chosen$order, fit$order)
  }
})

test_that("the chosen model is the glm that a user would fit", {
  need_python()
  data <- family_data()
  data$b[3] <- NA
  data$w[7] <- 0
  chosen <- fvr_select(
    visits ~ poly(a, 2) + b + f + offset(log(w + 1)), data, 0.01, w, c > -1, family = poisson
  )
  rows <- data$c > -1 & !is.na(data$b)
  plain <- glm(visits ~ poly(a, 2) + f + offset(log(w + 1)), poisson, data, w, rows)
  expect_identical(class(chosen), c("fvr_selection", "glm", "lm"))
  expect_equal(coef(summary(chosen)), coef(summary(plain)))
  expect_equal(anova(chosen, test = "Chisq"), anova(plain, test = "Chisq"))
  expect_equal(drop1(chosen), drop1(plain))
  expect_equal(predict(chosen, data[1:4, ], type = "response", se.fit = TRUE),
               predict(plain, data[1:4, ], type = "response", se.fit = TRUE))
  expect_equal(logLik(update(chosen, . ~ . + g)), logLik(update(plain, . ~ . + g)))
  expect_equal(glance(chosen)$deviance_explained, 1 - plain$deviance / plain$null.deviance)
  expect_output(print(chosen), paste("rate ratio.*fq .*", signif(exp(coef(plain)[["fq"]]), 4)))
})

test_that("every spelling of the family and of a yes/no response gives one model", {
  need_python()
  data <- family_data()
  expected <- coef(glm(sick ~ a + f, binomial, data))
  for (family in list("binomial", binomial, binomial())) {
    expect_equal(coef(fvr_select(sick ~ a + f, data, family = family)), expected)
  }
  text <- c("no", "yes")[data$sick + 1]
  reversed <- factor(c("well", "ill")[data$sick + 1], c("unused", "well", "ill"))
  responses <- list(`TRUE` = data$sick == 1, yes = text, ill = reversed)
  for (event in names(responses)) {
    data$y <- responses[[event]]
    by_columns <- fvr_select(data[c("a", "f")], data$y, family = binomial)
    for (chosen in list(fvr_select(y ~ ., data[c("y", "a", "f")], family = binomial), by_columns)) {
      expect_equal(coef(chosen), expected)
      expect_equal(coef(update(chosen, . ~ . - f)), coef(glm(sick ~ a, binomial, data)))
      expect_output(print(chosen), paste("The event: y is", event))
      expect_output(print(summary(chosen)), paste("The event: y is", event))
    }
  }
  expect_equal(tidy(chosen, exponentiate = TRUE)$estimate[1], exp(expected[["a"]]))
  grouped <- fvr_select(cbind(yes, 5 - yes) ~ a + f, data)
  expect_equal(vcov(grouped), vcov(glm(cbind(yes, 5 - yes) ~ a + f, binomial, data)))
  counts <- data.frame(data$yes, 5 - data$yes)
  expect_equal(tidy(fvr_select(data[c("a", "f")], counts, family = binomial)), tidy(grouped))
  expect_equal(coef(fvr_select(sick ~ a, data, family = gaussian)), coef(lm(sick ~ a, data)))
})

test_that("summaries have the family's words, and only a likelihood needs format 2", {
  need_python()
  data <- family_data()
  data$id <- rep(1:50, 4)
  fit <- fvr(sick ~ a + b + f, data, groups = id, family = binomial, n_splits = 3, rng = 1)
  expect_output(print(summary(fit)), "sick is 1.*dev. explained.*odds ratio")
  expect_s3_class(chosen_lm(fit), "glm")
  expect_equal(predict(fit, data, type = "response"), fitted(fit))
  linear <- fvr(sick ~ a + b + f, data, n_splits = 3, rng = 1)
  expect_output(print(summary(linear)), "R-squared.*Try\\s+family\\s+=\\s+\"binomial\"")
  expect_output(print(summary(fvr_select(sick ~ a, data))), "binomial")
  expect_identical(c(linear$format_version, fit$format_version), 1:2)
})

test_that("what does not apply is refused by name", {
  need_python()
  data <- family_data()
  refused <- function(message, formula, family, ...) {
    expect_error(fvr(formula, data, family = family, ...), message, fixed = TRUE)
  }
  refused("\"Gamma\" is not supported", visits ~ a, Gamma)
  refused("\"quasipoisson\" is not supported", visits ~ a, quasipoisson())
  refused("\"probit\" is not supported", sick ~ a, binomial("probit"))
  refused("family must be one name", sick ~ a, 1)
  refused("means family = \"binomial\"", cbind(yes, w) ~ a, poisson)
  refused("test = \"permutation\" does not apply", sick ~ a, binomial, test = "permutation")
  refused("ordering does not apply", sick ~ a, binomial, ordering = "lasso")
  refused("strata() applies to Cox models only", sick ~ a + strata(g), binomial)
  refused("use family = \"binomial\"", g ~ a, NULL)
  refused("must have two values, but it has 3", f ~ a, binomial)
  refused("must lie from 0 to 1", sick + 1 ~ a, binomial)
  refused("holds proportions", yes / 5 ~ a, binomial)
  refused("is 0 in every row", 0 * sick ~ a, binomial)
  refused("has no events", 0 * visits ~ a, poisson)
  refused("use fvr_select()", seq_along(a) == 1 ~ b, binomial)
  data$visits[9] <- -2
  expect_error(fvr_select(visits ~ a, data[-1, ], family = poisson), "negative, but row 9 has -2")
  data$rare <- data$sick * (data$a > 0)
  warnings <- capture_warnings(chosen <- fvr_select(sick ~ rare, data, family = binomial))
  expect_length(grep("Separation: 'rare'", warnings), 1)
  expect_output(print(chosen), "Separation: 'rare'")
})

test_that("the BIC of glance does not count rows of weight zero", {
  need_python()
  data <- transform(family_data(), w = w - 1)
  chosen <- fvr_select(sick ~ a, data, weights = w, family = binomial)
  expect_equal(glance(chosen)$BIC, BIC(glm(sick ~ a, binomial, data, w, w > 0)))
})
