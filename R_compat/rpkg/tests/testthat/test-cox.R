skip_if_not_installed("survival")

# For the reference fits only: the formulas given to fvr see neither Surv nor strata.
plain_coxph <- function(formula, data) {
  functions <- mget(c("Surv", "strata"), asNamespace("survival"))
  environment(formula) <- list2env(functions)
  eval(bquote(survival::coxph(.(formula), .(data), weights = w)))
}

test_that("the path is that of add1 on coxph", {
  need_python()
  data <- family_data()
  # Times that differ by rounding alone are ties.
  data$time <- data$time * (1 + 1e-13 * seq_len(200))
  null <- plain_coxph(Surv(time, status) ~ strata(g) + offset(c / 4), data)
  upper <- Surv(time, status) ~ a + strata(g) + b + f + offset(c / 4)
  fit <- fvr(upper, data, w, n_splits = 2, rng = 1)
  # No model can explain what each death's own weight adds to the deviance.
  deaths <- data[data$status == 1, ]
  tied_means <- ave(deaths$w, signif(deaths$time, 8), deaths$g)
  own <- 2 * sum(deaths$w * log(tied_means))
  expected <- path_by_add1(null, c("a", "b", "f")) / (1 - own / (-2 * null$loglik))
  all_terms <- fvr_select(upper, data, weights = w, include = c("a", "b", "f"))
  expect_equal(glance(all_terms)$deviance_explained, expected[[3]], tolerance = 1e-7)
  expect_equal(setNames(tidy(fit)$deviance_explained, fit$order), expected, tolerance = 1e-7)
  expect_equal(deviance(fit, size = 0), -2 * null$loglik)
  expect_output(print(summary(fit)), "in 2 strata.*hazard ratio")
})

test_that("the chosen model is the coxph that a user would fit", {
  need_python()
  data <- family_data()
  data$b[c(3, 50)] <- NA
  data$w[c(1, 7)] <- 0
  upper <- Surv(time, status) ~ survival::strata(g) + scale(a) + b + f
  expect_silent(chosen <- fvr_select(upper, data, 0.01, w, c > -1, na.exclude))
  data$scaled <- drop(scale(data$a))
  used <- data[data$c > -1 & data$w > 0, ]
  plain <- plain_coxph(Surv(time, status) ~ scaled + f + strata(g), used[!is.na(used$b), ])
  same <- function(of) expect_equal(of(chosen), of(plain), ignore_attr = TRUE)
  expect_identical(class(chosen), c("fvr_selection", "coxph"))
  same(function(x) coef(summary(x)))
  # The anova of a plain coxph loses the weights.
  smaller <- plain_coxph(Surv(time, status) ~ scaled + strata(g), used[!is.na(used$b), ])
  expect_equal(anova(chosen)$loglik, c(smaller$loglik, plain$loglik[2]))
  same(function(x) drop1(x)$AIC)
  same(function(x) survival::cox.zph(x)$table)
  same(function(x) survival::survfit(x, data[2:3, ])$surv)
  same(function(x) predict(x, data[2:5, ], type = "risk", se.fit = TRUE))
  same(function(x) predict(x, data[2:5, ], type = "expected"))
  same(function(x) logLik(update(x, . ~ . + c)))
  expect_identical(unname(is.na(residuals(chosen))), is.na(used$b))
  expect_equal(glance(chosen)[c("nobs", "BIC")], data.frame(nobs = plain$n, BIC = BIC(plain)))
  expect_equal(tidy(chosen)$estimate, c(coef(plain)[[1]], NA))
  expect_output(print(chosen), paste("hazard ratio.*fq .*", signif(exp(coef(plain)[["fq"]]), 4)))
})

test_that("every spelling of the response gives one model", {
  need_python()
  data <- transform(family_data(), w = 1)
  x <- data[c("a", "f")]
  x_and_y <- x
  x_and_y$y <- survival::Surv(data$time, data$status)
  fits <- list(
    fvr_select(Surv(time, status + 1) ~ a + f, data), fvr_select(y ~ ., x_and_y),
    fvr_select(survival::Surv(time, status == 1) ~ a + f - 1, data, family = "cox"),
    fvr_select(x, x_and_y$y), fvr_select(x, data[c("time", "status")], family = "cox"),
    chosen_lm(fvr(x, x_and_y$y, n_splits = 2, rng = 1), size = 2)
  )
  plain <- plain_coxph(Surv(time, status) ~ a + f, data)
  for (chosen in fits) {
    expect_equal(predict(chosen, x[1:3, ]), predict(plain, x[1:3, ]))
    expect_equal(coef(update(chosen, . ~ . - f)), coef(update(plain, . ~ . - f)))
  }
  dotted <- Surv(time, status) ~ . + strata(g)
  expect_silent(chosen <- fvr_select(dotted, data[c("time", "status", "b", "g", "c")], q = 0))
  expect_setequal(chosen$order, c("b", "c"))
  expect_output(print(chosen), "2 candidates.*No term is chosen")
})

test_that("saved fits work in a new R without Python, and with survival not attached", {
  need_python()
  data <- family_data()
  formula <- as.formula("Surv(time, status) ~ a + f + strata(g)", globalenv())
  fits <- list(
    fvr_select(formula, data), fvr(formula, data, n_splits = 2, rng = 1),
    fvr_select(data[c("a", "f")], survival::Surv(data$time, data$status)),
    fvr_select(data[c("a", "f")], data$sick, family = binomial)
  )
  file <- tempfile()
  saveRDS(list(fits, data[1, ]), file)
  code <- "library(fvr); x <- readRDS('%s'); cat(sapply(x[[1]], predict, x[[2]]),
    survival::cox.zph(x[[1]][[1]])$table[1], reticulate::py_available())"
  expected <- c(sapply(fits, predict, data[1, ]), survival::cox.zph(fits[[1]])$table[1])
  expect_identical(run_r(sprintf(code, file)), capture.output(cat(expected, FALSE)))
})

test_that("what a Cox model cannot take is refused by name", {
  need_python()
  data <- family_data()
  refused <- function(text, ...) expect_error(fvr_select(..., data = data), text, fixed = TRUE)
  refused("Counting-process", Surv(time, time + 1, status) ~ a)
  refused("interval censoring", Surv(time, time + 1, type = "interval2") ~ a)
  refused("Multi-state", Surv(time, factor(status)) ~ a)
  refused("0/1, logical or 1/2", Surv(time, w - 1) ~ a)
  refused("no events", Surv(time, 0 * status) ~ a)
  refused("cannot be negative", Surv(time - 1, status) ~ a)
  refused("cluster()", Surv(time, status) ~ a + b:cluster(g))
  refused("tt()", Surv(time, status) ~ a + tt(b))
  refused("frailty()", Surv(time, status) ~ a + survival::frailty(g))
  refused("interaction", Surv(time, status) ~ a * strata(g))
  refused("Add 'a' to the formula", Surv(time, status) ~ a:b + a:f + strata(g))
  refused("no predictors", Surv(time, status) ~ strata(g))
  refused("must be Surv(time, status)", time ~ a, family = "cox")
  refused("means family = \"cox\"", Surv(time, status) ~ a, family = gaussian)
})
