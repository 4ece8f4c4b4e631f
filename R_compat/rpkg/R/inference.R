# Tests, intervals and criteria of the chosen model. All of them ignore the selection.

confint.fvr <- function(object, parm, level = 0.95, ..., q = 0.1, estimate = "projected",
                        size = NULL) {
  intervals_of(chosen_lm(object, q, estimate, size), parm, level, ...)
}

vcov.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  model <- chosen_lm(object, q, estimate, size)
  warn_if_unused(model, "vcov", ...names())
  covariance_of(model, ...)
}

logLik.fvr <- function(object, q = 0.1, estimate = "projected", ..., size = NULL) {
  model <- chosen_lm(object, q, estimate, size)
  warn_if_unused(model, "logLik", ...names())
  logLik(model, ...)
}

AIC.fvr <- function(object, ..., k = 2, q = 0.1, estimate = "projected", size = NULL) {
  models <- chosen_models(list(object, ...), q, estimate, size)
  criterion_of("AIC", models, substitute(list(object, ...)), k = k)
}

BIC.fvr <- function(object, ..., q = 0.1, estimate = "projected", size = NULL) {
  models <- chosen_models(list(object, ...), q, estimate, size)
  criterion_of("BIC", models, substitute(list(object, ...)))
}

anova.fvr <- function(object, ..., q = 0.1, estimate = "projected", size = NULL) {
  do.call(anova_of, chosen_models(list(object, ...), q, estimate, size))
}

confint.fvr_selection <- function(object, parm, level = 0.95, ...) {
  check_version(object)
  if (has_inference(object)) {
    return(wald_intervals(object, parm, level))
  }
  intervals_of(plain_model(object), parm, level, ...)
}

vcov.fvr_selection <- function(object, ...) {
  check_version(object)
  if (has_inference(object)) {
    return(full_covariance(object, ...))
  }
  covariance_of(plain_model(object), ...)
}

anova.fvr_selection <- function(object, ...) {
  check_version(object)
  if (has_inference(object)) {
    if (...length()) fail("With groups or imputations, anova() tests the terms of one model alone.")
    return(wald_anova(object))
  }
  do.call(anova_of, chosen_models(list(object, ...), 0.1, "projected", NULL))
}

# Each of this package's fits gives way to R's own. Other arguments stay as they are.
chosen_models <- function(arguments, q, estimate, size) {
  unnamed <- if (is.null(names(arguments))) arguments else arguments[!nzchar(names(arguments))]
  if (any(vapply(unnamed, is.atomic, NA))) {
    fail("Only models go unnamed here. Name the other arguments, as in q = 0.2.")
  }
  lapply(arguments, function(x) {
    if (inherits(x, "fvr")) x <- chosen_lm(x, q, estimate, size)
    if (inherits(x, "fvr_selection")) plain_model(x) else x
  })
}

# The generic gets the models by name, since it would deparse whole ones to label its rows.
criterion_of <- function(generic, models, written, ...) {
  unknown <- names(models)[vapply(models, is.atomic, NA)]
  if (length(unknown)) fail(generic, "() has no argument ", toString(unknown), ".")
  names(models) <- paste0("model", seq_along(models))
  value <- eval(as.call(c(as.name(generic), lapply(names(models), as.name), ...)), models)
  if (length(models) > 1) {
    row.names(value) <- make.unique(vapply(as.list(written)[-1], deparse, "", nlines = 1))
  }
  value
}

# The methods of survival fail on a model without coefficients.
is_empty_cox <- function(model) inherits(model, "coxph") && !length(coef(model))

covariance_of <- function(model, ...) {
  if (is_empty_cox(model)) matrix(numeric(), 0, 0) else vcov(model, ...)
}

intervals_of <- function(model, parm, level, ...) {
  if (is_empty_cox(model)) {
    ends <- format(50 + c(-50, 50) * level, trim = TRUE, digits = 3)
    return(matrix(numeric(), 0, 2, dimnames = list(NULL, paste(ends, "%"))))
  }
  if (missing(parm)) confint(model, level = level, ...) else confint(model, parm, level, ...)
}

anova_of <- function(model, ...) {
  is_alone <- all(vapply(list(...), is.atomic, NA))
  if (inherits(model, "coxph") && is_alone) cox_anova(model, ...) else anova(model, ...)
}

# Terms added in turn. For the smaller models, survival 3.5 loses the weights and can fail on an
# offset, so they are fitted here.
cox_anova <- function(model, test = "Chisq") {
  if (length(model$rscore)) {
    fail("Fractional weights make the variance robust, and likelihood ratios do not hold there.")
  }
  steps <- lapply(seq_along(model$assign), function(k) cox_on(model, unlist(model$assign[1:k])))
  loglik <- c(model$loglik[1], vapply(steps, function(fit) fit$loglik[2], 0))
  rank <- c(0, vapply(steps, function(fit) sum(!is.na(coef(fit))), 0))
  table <- data.frame(
    loglik, Chisq = c(NA, 2 * diff(loglik)), Df = c(NA, diff(rank)),
    row.names = c("NULL", names(model$assign))
  )
  if (identical(test, "Chisq")) {
    table[["Pr(>|Chi|)"]] <- pchisq(table$Chisq, table$Df, lower.tail = FALSE)
  }
  heading <- c(
    "Analysis of Deviance Table\n", paste("Cox model of", deparse1(formula(model)[[2]])),
    "Terms added sequentially (first to last)\n"
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# The model refitted on some of its columns.
cox_on <- function(model, columns) {
  frame <- model$model
  nothing <- numeric(nrow(frame))
  data <- list(
    y = model$y, x = model.matrix(model)[, columns, drop = FALSE],
    group = stratum_of_rows(model),
    shift = nothing + if (is.null(model.offset(frame))) 0 else model.offset(frame)
  )
  formula <- with_survival(y ~ x + strata(group) + offset(shift))
  survival::coxph(formula, data, weights = model.weights(frame), ties = model$method)
}
