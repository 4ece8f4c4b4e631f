# The fits of one model to several imputations, joined by Rubin's rules.

# The df of complete data. A Cox model counts its events, as in mice.
complete_df <- function(fit) {
  if (!is.null(fit[["n_groups"]])) {
    return(fit$n_groups - 1)
  }
  max(1, (if (inherits(fit, "coxph")) fit$nevent else nobs(fit)) - length(estimable(fit)))
}

# Barnard and Rubin (1999). `lost` is the share of each variance that lies between the fits.
pooled_df <- function(fits, lost) {
  complete <- complete_df(fits[[1]])
  observed <- (complete + 1) / (complete + 3) * complete * (1 - lost)
  1 / (lost^2 / (length(fits) - 1) + 1 / observed)
}

# Rubin (1987).
pool_fits <- function(fits) {
  names <- names(estimable(fits[[1]]))
  for (number in seq_along(fits)) {
    if (!identical(names(estimable(fits[[number]])), names)) {
      fail(
        "The fits cannot be pooled, since imputation ", number, " differs from the first in the ",
        "coefficients that it can estimate. Join rare levels."
      )
    }
  }
  count <- length(fits)
  mean_of <- function(part) Reduce(`+`, lapply(fits, part)) / count
  within <- mean_of(function(fit) {
    if (has_inference(fit)) fit$inference$covariance else estimable_covariance(fit)
  })
  means <- mean_of(estimable)
  between <- mean_of(function(fit) tcrossprod(estimable(fit) - means)) * (count + 1) / (count - 1)
  lost <- diag(between) / diag(within + between)
  df <- pooled_df(fits, lost)
  pooled <- list(
    coefficients = mean_of(function(fit) c(numeric(), coef(fit))), fits = fits,
    inference = list(covariance = within + between, df = df),
    missing_information = lost + (1 - lost) * 2 / (df + 3), na.action = fits[[1]]$na.action
  )
  pooled$n_groups <- fits[[1]][["n_groups"]]
  pooled
}

estimable_covariance <- function(fit) {
  is_kept <- !is.na(c(numeric(), coef(fit)))
  covariance_of(fit)[is_kept, is_kept, drop = FALSE]
}

# A real fit with the selection's terms and coefficients, for showing them.
shown_model <- function(x) {
  if (!inherits(x, "fvr_pooled")) {
    return(x)
  }
  model <- x$fits[[1]]
  if (length(x$coefficients)) model$coefficients <- x$coefficients
  model
}

formula.fvr_pooled <- function(x, ...) formula(x$fits[[1]])

nobs.fvr_pooled <- function(object, ...) nobs(object$fits[[1]])

summary.fvr_pooled <- function(object, ...) {
  check_version(object)
  chkDots(...)
  table <- wald_table(object)
  table <- cbind(
    table[, 1:3, drop = FALSE], df = object$inference$df, missing = object$missing_information,
    table[, 4, drop = FALSE]
  )
  parts <- list(formula = formula(object), coefficients = table, notes = summary_notes(object))
  structure(parts, class = "summary.fvr_pooled")
}

print.summary.fvr_pooled <- function(x, ...) {
  say(deparse1(x$formula))
  cat("\nPooled coefficients:\n")
  printCoefmat(x$coefficients, cs.ind = 1:2, tst.ind = 3, ...)
  say("missing: the share of the information on a coefficient that is lost.")
  for (note in x$notes) say(note)
  say("The p-values ignore the selection.")
  invisible(x)
}

needs_one_table <- function(object, ...) {
  fail("A pooled fit has no one table of rows. Use the fit to each imputation, in its $fits.")
}

add1.fvr_pooled <- needs_one_table
drop1.fvr_pooled <- needs_one_table
model.frame.fvr_pooled <- function(formula, ...) needs_one_table()
terms.fvr_pooled <- function(x, ...) needs_one_table()
deviance.fvr_pooled <- needs_one_table
fitted.fvr_pooled <- needs_one_table
logLik.fvr_pooled <- needs_one_table
residuals.fvr_pooled <- needs_one_table
update.fvr_pooled <- needs_one_table
augment.fvr_pooled <- needs_one_table
