# What follows from a fit. None of it needs Python.

format_version <- 3L

# Format 2 adds `outcome`. A release that knows only format 1 would refit it by least squares.
# Format 3 adds `inference`, without which the errors of a fit with groups would be the plain ones,
# and the outcome's `ties`, without which a refit would use Efron's.
format_for <- function(problem) {
  if (problem$family == "gaussian") 1L else if (is.null(problem$outcome[["ties"]])) 2L else 3L
}

check_fit <- function(fit) {
  if (!inherits(fit, "fvr")) fail("The fit must come from fvr().")
  check_version(fit)
}

check_version <- function(fit) {
  if (fit$format_version > format_version) {
    fail("This fit was saved by a newer version of fvr. Update the package to use it.")
  }
}

curve_of <- function(fit, estimate) {
  check_fit(fit)
  estimate <- tryCatch(
    match.arg(estimate, c("projected", "incremental")),
    error = function(e) fail("estimate must be \"projected\" or \"incremental\".")
  )
  if (estimate == "projected") fit$fvr_projected else fit[["fvr"]]
}

check_size <- function(fit, size) {
  if (!is.numeric(size) || length(size) != 1 || !size %in% 0:length(fit$order)) {
    fail("size must be a whole number from 0 to ", length(fit$order), ".")
  }
}

chosen_size <- function(fit, q, estimate, size = NULL) {
  check_fit(fit)
  check_q(q)
  if (!is.null(size)) {
    check_size(fit, size)
    return(as.integer(size))
  }
  # The margin keeps an estimate that equals q from failing by its rounding error.
  max(0L, which(curve_of(fit, estimate) <= q + 1e-12))
}

limit_note <- function(fit, size, q) {
  if (fit$cut_short && size == length(fit$order)) {
    paste0(
      "The limit of the path, and not q = ", q, ", decided the size. The path ended: ",
      fit$stop_reason, "."
    )
  }
}

chosen_lm <- function(fit, q = 0.1, estimate = "projected", size = NULL) {
  by_q <- is.null(size)
  size <- chosen_size(fit, q, estimate, size)
  for (note in if (by_q) limit_note(fit, size, q)) warning(note, call. = FALSE)
  refit(narrow_frame(fit$model, unlist(fit$members[seq_len(length(fit$include) + size)])), fit)
}

fitted.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  chkDots(...)
  fitted(chosen_lm(object, q, estimate, size))
}

residuals.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  model <- chosen_lm(object, q, estimate, size)
  warn_if_unused(model, "residuals", ...names())
  residuals(model, ...)
}

deviance.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  chkDots(...)
  model <- chosen_lm(object, q, estimate, size)
  if (inherits(model, "coxph")) -2 * utils::tail(model$loglik, 1) else deviance(model)
}

coef.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  chkDots(...)
  coef(chosen_lm(object, q, estimate, size))
}

predict.fvr <- function(object, newdata, q = 0.1, estimate = "projected", ..., size = NULL) {
  model <- chosen_lm(object, q, estimate, size)
  warn_if_unused(model, "predict", ...names())
  if (missing(newdata) || is.null(newdata)) {
    return(predict(model, ...))
  }
  predict(model, named_rows(newdata, object$xnames, model), ...)
}

nobs.fvr <- function(object, ...) object$nobs

inclusion <- function(fit, size) {
  check_fit(fit)
  check_size(fit, size)
  counts <- tabulate(fit$split_orders[, seq_len(size)], length(fit$labels))
  shares <- setNames(counts / fit$n_splits, fit$labels)
  sort(shares[!fit$labels %in% fit$include], decreasing = TRUE)
}

tidy.fvr <- function(x, ...) {
  chkDots(...)
  check_fit(x)
  columns <- c("rsquared", "fvr", "fvr_se", "fvr_projected", "fvr_projected_se", "untestable")
  values <- setNames(unclass(x)[columns], c(explained_name(x), columns[-1]))
  data.frame(size = seq_along(x$order), term = x$order, values)
}

glance.fvr <- function(x, q = 0.1, estimate = "projected", ..., size = NULL) {
  chkDots(...)
  by_size <- !is.null(size)
  size <- chosen_size(x, q, estimate, size)
  data.frame(
    nobs = x$nobs, n_splits = x$n_splits, n_steps = length(x$order),
    q = if (by_size) NA_real_ else q, size = size,
    fvr = c(0, curve_of(x, estimate))[size + 1],
    setNames(list(c(NA, x$rsquared)[size + 1]), explained_name(x))
  )
}
