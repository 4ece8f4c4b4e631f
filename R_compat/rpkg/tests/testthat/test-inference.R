expect_answers_as <- function(fit, plain, ..., tolerance = 1e-8) {
  for (generic in c(confint, vcov, logLik, AIC, BIC, anova)) {
    testthat::expect_equal(
      suppressMessages(generic(fit, ...)), suppressMessages(generic(plain)),
      tolerance = tolerance, ignore_attr = "heading"
    )
  }
}

test_that("least squares answers as lm", {
  need_python()
  data <- transform(example_data(), w = count + 1)
  data$b[3] <- NA
  upper <- y ~ poly(a, 2, raw = TRUE) + f + b + offset(c)
  plain <- lm(update(upper, . ~ . - b), data[-3, ], weights = w)
  fit <- fvr(upper, data, w, rng = 1)
  expect_answers_as(fit, plain)
  expect_answers_as(fvr_select(upper, data, 0.01, w), plain)
  expect_answers_as(fit, lm(y ~ offset(c), data[-3, ], weights = w), size = 0)
  expect_equal(confint(fit, "fq", 0.8), confint(plain, "fq", 0.8))
  expect_equal(AIC(fit, k = 3), AIC(plain, k = 3))
  expect_equal(logLik(fit, REML = TRUE), logLik(plain, REML = TRUE))
})

test_that("logistic and Poisson fits answer as glm", {
  need_python()
  skip_if_not_installed("MASS")
  data <- family_data()
  data$b[3] <- NA
  formulas <- c(sick ~ a + f, cbind(yes, 5 - yes) ~ a + f, visits ~ a + f + offset(log(w)))
  for (i in 1:3) {
    family <- c("binomial", "binomial", "poisson")[i]
    upper <- update(formulas[[i]], . ~ . + b)
    plain <- glm(formulas[[i]], family, data[-3, ], w)
    fit <- fvr(upper, data, w, family = family, n_splits = 2, rng = 1)
    expect_answers_as(fit, plain, size = 2)
    expect_answers_as(fvr_select(upper, data, 0.001, w, family = family), plain)
    expect_equal(anova(fit, size = 2, test = "Chisq"), anova(plain, test = "Chisq"))
  }
})

test_that("Cox fits answer as coxph, also when empty", {
  need_python()
  skip_if_not_installed("survival")
  data <- family_data()
  strata <- survival::strata
  plain <- survival::coxph(survival::Surv(time, status) ~ a + f + strata(g), data)
  upper <- Surv(time, status) ~ a + b + f + strata(g)
  fit <- fvr(upper, data, n_splits = 2, rng = 1)
  expect_answers_as(fit, plain, size = 2)
  expect_answers_as(fvr_select(upper, data, 0.01), plain)
  empty <- fvr_select(Surv(time, status) ~ b + c + strata(g), data, 0)
  expect_identical(c(dim(confint(empty)), dim(vcov(empty))), c(0L, 2L, 0L, 0L))
  expect_identical(colnames(confint(fit, size = 0)), colnames(confint(plain)))
  expect_equal(anova(empty)$loglik, plain$loglik[1])
  expect_equal(c(AIC(empty), BIC(fit, size = 0)), rep(-2 * plain$loglik[1], 2))
  expect_equal(anova(empty, fit, test = "Chisq")$loglik[1], plain$loglik[1])
})

test_that("the anova of a Cox model keeps its weights and its offset", {
  need_python()
  skip_if_not_installed("survival")
  data <- family_data()
  data$w[1:2] <- 0
  data$b[9] <- NA
  loglik <- function(formula) {
    fit <- survival::coxph(formula, data[-c(1, 2, 9), ], weights = w)
    utils::tail(fit$loglik, 1)
  }
  null <- survival::Surv(time, status) ~ offset(c / 4)
  nested <- c(null, update(null, . ~ . + a), update(null, . ~ . + a + f))
  upper <- update(null, . ~ . + a + b + f)
  expected <- vapply(nested, loglik, 0)
  expect_equal(anova(fvr_select(upper, data, 0.001, w))$loglik, expected)
  expect_equal(anova(fvr(upper, data, w, n_splits = 2, rng = 1), size = 2)$loglik, expected)
  expect_error(anova(fvr_select(upper, data, 0.001, w / 7)), "Fractional weights")
})

test_that("stored fits answer, and compare with other models", {
  fit <- readRDS(test_path("fit-format-1.rds"))
  plain <- lm(mpg ~ wt + cyl, mtcars)
  full <- lm(mpg ~ ., mtcars)
  expect_answers_as(fit, plain)
  expect_equal(anova(fit, full), anova(plain, full))
  expect_equal(AIC(fit, full), `row.names<-`(AIC(plain, full), c("fit", "full")))
  expect_equal(BIC(full, fit)$BIC, BIC(full, plain)$BIC)
  expect_error(AIC(fit, 0.3), "q = 0.2")
  expect_error(BIC(fit, steps = 3), "no argument steps")
  released <- readRDS(test_path("released-0.1.0.rds"))$fits$columns
  terms <- released$order[1:2]
  plain <- lm(reformulate(terms, "Fertility"), swiss, weights = Education)
  expect_equal(confint(released, size = 2)[terms, ], confint(plain)[terms, ])
  expect_equal(AIC(released, size = 2), AIC(plain))
  expect_equal(anova(released, size = 2)["Residuals", "Sum Sq"], deviance(plain))
})
