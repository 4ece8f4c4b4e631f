# A selection in the shapes of the package broom.

tidy.fvr_selection <- function(x, ..., exponentiate = FALSE, conf.int = FALSE, conf.level = 0.95) {
  check_version(x)
  chkDots(...)
  if (!isTRUE(exponentiate) && !isFALSE(exponentiate)) fail("exponentiate must be TRUE or FALSE.")
  if (exponentiate && family_of(x) == "gaussian") {
    fail("exponentiate does not apply to family = \"gaussian\".")
  }
  if (!isTRUE(conf.int) && !isFALSE(conf.int)) fail("conf.int must be TRUE or FALSE.")
  if (conf.int) {
    return(tidy_coefficients(x, conf.level, exponentiate))
  }
  estimate <- vapply(unname(x$members), lone_coefficient, 0, shown_model(x))
  data.frame(
    term = x$selected, estimate = if (exponentiate) exp(estimate) else estimate,
    chance = unname(x$chance), stand_ins = vapply(unname(x$stand_ins), toString, "")
  )
}

# The columns of broom. The tests are those of summary(), and only the intervals allow for the
# selection.
tidy_coefficients <- function(x, level, exponentiate) {
  check_level(level, "conf.level")
  table <- fvr_table(x, level)
  tests <- matrix(numeric(), 0, 4)
  if (nrow(table) && has_inference(x)) {
    tests <- wald_table(x)
  } else if (nrow(table) && inherits(x, "coxph")) {
    x$inference <- list(covariance = estimable_covariance(plain_model(x)), df = Inf)
    tests <- wald_table(x)
  } else if (nrow(table)) {
    tests <- coef(summary(plain_model(x)))
  }
  is_kept <- !is.na(c(numeric(), coef(x)))
  rows <- ifelse(is_kept, cumsum(is_kept), NA_integer_)
  scale <- if (exponentiate) exp else identity
  data.frame(
    term = as.character(names(coef(x))), estimate = scale(table$coef[rows]),
    std.error = tests[rows, 2], statistic = tests[rows, 3], p.value = tests[rows, 4],
    conf.low = scale(table$lower[rows]), conf.high = scale(table$upper[rows]),
    chance = table$chance[rows], row.names = NULL
  )
}

augment.fvr_selection <- function(x, ...) {
  check_version(x)
  given <- list(...)
  places <- match(1:2, pmatch(names(given), c("se_fit", "interval")))
  refuse_plain_errors(x, setNames(given[places], c("se.fit", "interval")))
  augment(plain_model(x), ...)
}

glance.fvr_selection <- function(x, ...) {
  check_version(x)
  chkDots(...)
  aic <- bic <- NA_real_ # a pooled fit has no likelihood
  if (!inherits(x, "fvr_pooled")) {
    aic <- AIC(x)
    # R's BIC counts the rows of weight zero in a glm.
    bic <- AIC(x, k = log(if (inherits(x, "coxph")) x$nevent else nobs(x)))
  }
  data.frame(
    nobs = rows_used(shown_model(x)), n_candidates = x$n_candidates, q = x$q,
    size = length(x$selected), fvr = x$fvr, setNames(list(explained(x)), explained_name(x)),
    AIC = aic, BIC = bic
  )
}
