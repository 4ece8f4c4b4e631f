test_that("groups give the errors of sandwich and of coxph", {
  need_python()
  skip_if_not_installed("sandwich")
  data <- transform(family_data(), id = rep(1:40, 5))
  data$c[3] <- NA
  fits <- select_each(data, groups = "id", weights = "w")
  for (family in c("gaussian", "binomial", "poisson")) {
    fit <- fits[[family]]
    expected <- sandwich::vcovCL(plain_model(fit), cluster = data$id[-3])
    expect_equal(vcov(fit), expected)
    expect_equal(coef(summary(fit))[, 2], sqrt(diag(expected)))
    quantile <- if (family == "gaussian") qt(0.975, 39) else qnorm(0.975)
    expect_equal(confint(fit)[, 2], coef(fit) + quantile * sqrt(diag(expected)))
    term <- intersect(fit$selected, c("a", "b", "c"))[1]
    expect_equal(anova(fit)[term, "Pr(>F)"], coef(summary(fit))[term, 4])
    expect_error(predict(fit, se.fit = TRUE), "would ignore the groups")
  }
  expected <- survival::coxph(formula(fits$cox), data[-3, ], weights = w, cluster = id)
  expect_equal(vcov(fits$cox), vcov(expected))
  expect_equal(vcov(update(fits$cox)), vcov(expected))
  expect_output(print(fits$cox), "allow for 40 groups")
  expect_identical(fits$cox$format_version, 3L)
})

test_that("groups keep noise out, and their column is no candidate", {
  need_python()
  set.seed(1)
  id <- rep(1:30, each = 20)
  data <- data.frame(matrix(rnorm(240), 30)[id, ], y = rnorm(30)[id] + rnorm(600))
  expect_gt(length(fvr_select(y ~ ., data)$selected), 0)
  fit <- fvr_select(y ~ ., cbind(data, id), groups = id)
  expect_identical(c(length(fit$selected), fit$n_candidates), c(0, 8))
  expect_equal(fvr_select(data[1:8], data$y, groups = id)$left_out, fit$left_out)
})

test_that("counts give the fit of the repeated rows", {
  need_python()
  data <- transform(family_data(120), n = rep(c(0, 1, 2, 7), 30), id = rep(1:24, each = 5))
  data$b[2] <- NA
  repeated <- data[rep(seq_len(120), data$n), ]
  counted <- select_each(data, freq_weights = "n", groups = "id")
  expected <- select_each(repeated, groups = "id")
  for (family in names(families)) {
    expect_equal(counted[[family]]$chance, expected[[family]]$chance, tolerance = 1e-5)
    expect_equal(vcov(counted[[family]]), vcov(expected[[family]]))
    expect_equal(glance(counted[[family]]), glance(expected[[family]]), tolerance = 1e-5)
  }
  spline <- time ~ splines::bs(a, df = 5)
  fit <- fvr_select(spline, data, freq_weights = n)
  expect_equal(coef(fit), coef(fvr_select(spline, repeated)))
  expect_equal(nobs(update(fit)), 300)
  cells <- as.data.frame(UCBAdmissions)
  fit <- fvr_select(Admit ~ ., cells, family = binomial, freq_weights = Freq)
  expect_lt(fit$chance[["Dept"]], 1e-100)
  by_matrix <- fvr_select(cells[2:3], cells$Admit, family = binomial, freq_weights = cells$Freq)
  expect_equal(by_matrix$chance, fit$chance)
  expect_error(fvr_select(time ~ b, data, freq_weights = abs(a)), "whole numbers from 0")
})

test_that("imputations are pooled as mice pools them, in every form", {
  need_python()
  skip_if_not_installed("mice")
  made <- mice::mice(with_gaps(transform(family_data(), g = factor(g))), 4, printFlag = FALSE)
  fits <- select_each(made)
  for (family in names(families)) {
    fit <- fits[[family]]
    own <- lapply(mice::complete(made, "all"), function(data) {
      if (family == "cox") survival::coxph(formula(fit), data) else glm(formula(fit), family, data)
    })
    expected <- mice::pool(mice::as.mira(own))$pooled
    table <- unname(coef(summary(fit)))
    expect_equal(table[, c(1, 4, 5)], unname(as.matrix(expected[c("estimate", "df", "fmi")])))
    expect_equal(unname(diag(vcov(fit))), expected$t)
    expect_output(print(fit), "Values imputed")
    expect_output(print(summary(fit)), "Pooled coefficients")
    expect_identical(glance(fit)$nobs, 200L)
    expect_error(residuals(fit), "no one table of rows")
  }
  long <- mice::complete(made, "long", include = TRUE)
  others <- list(select_each(mice::complete(made, "all")), select_each(long, imputation = ".imp"))
  for (other in others) {
    expect_equal(lapply(other, `[[`, "chance"), lapply(fits, `[[`, "chance"))
  }
  new <- family_data()[1:3, ]
  design <- model.matrix(delete.response(terms(formula(fits$binomial))), family_data())[1:3, ]
  expected <- plogis(drop(design %*% coef(fits$binomial)))
  expect_equal(predict(fits$binomial, new, type = "response"), expected)
})

test_that("tables that differ are refused", {
  data <- family_data()
  expect_error(fvr_select(time ~ a, list(data)), "At least two imputations")
  expect_error(fvr_select(time ~ a, list(data, data[-1, ])), "Imputation 2 differs .* its rows")
  expect_error(fvr_select(time ~ a, list(data, data[-2])), "only one of the two has 'b'")
  expect_error(fvr_select(time ~ a, list(data, data[200:1, ])), "names of its rows")
  expect_error(fvr_select(time ~ a, list(data, data), na.action = "impute"), "already")
})

test_that("na.action = \"impute\" keeps the rows, and one seed gives one result", {
  need_python()
  data <- with_gaps(transform(family_data(), id = rep(1:50, 4)))
  data$time[1] <- NA
  impute <- function(rng) {
    select_each(data, na.action = "impute", n_imputations = 3, rng = rng, groups = "id")
  }
  fits <- impute(1)
  expect_identical(lapply(impute(1), coef), lapply(fits, coef))
  expect_false(identical(coef(impute(2)$cox), coef(fits$cox)))
  expect_identical(unname(sapply(fits, function(x) glance(x)$nobs)), c(199L, 200L, 200L, 199L))
  for (fit in fits) {
    expect_true("a" %in% fit$selected)
    expect_true(all(fit$fits[[2]]$model$a %in% data$a))
    expect_identical(rownames(anova(fit))[1], fit$selected[1])
  }
  options <- list(na.action = "impute", n_imputations = 3, rng = 1)
  by_formula <- do.call(fvr_select, c(list(time ~ a + b + f, data), options))
  by_matrix <- do.call(fvr_select, c(list(data[c("a", "b", "f")], data$time), options))
  expect_equal(by_matrix$chance, by_formula$chance)
  expect_error(fvr_select(data[1:2], data$sick), "na.action = \"impute\"")
  expect_error(fvr_select(time ~ is.na(a), data, na.action = "impute"), "missing values itself")
})

test_that("an empty model of imputations prints, plots and predicts", {
  need_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  data <- with_gaps(transform(family_data(), id = rep(1:50, 4)))
  for (fit in select_each(data, q = 0, na.action = "impute", n_imputations = 2, groups = "id")) {
    expect_output(print(fit), "No term is chosen")
    expect_output(print(summary(fit)), "Pooled")
    expect_identical(plot(fit), fit)
    expect_length(predict(fit, family_data()[1:2, ]), 2)
    expect_identical(nrow(tidy(fit)), 0L)
  }
})
