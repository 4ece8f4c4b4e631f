# Covariances that allow for groups or imputations, and the tests and intervals that follow.
# Such a fit has `inference`: the covariance of its estimable coefficients, and the df of each.
# With groups it also has the number of each row's group.

estimable <- function(model) {
  coefficients <- c(numeric(), coef(model))
  coefficients[!is.na(coefficients)]
}

# That of sandwich::vcovCL with its defaults. A coxph fit has its own.
cluster_covariance <- function(model, groups) {
  names <- names(estimable(model))
  if (!length(names)) {
    return(matrix(numeric(), 0, 0))
  }
  if (inherits(model, "coxph")) {
    return(vcov(model)[names, names, drop = FALSE])
  }
  weights <- if (is.null(model$weights)) 1 else model$weights
  x <- model.matrix(model)[, !is.na(coef(model)), drop = FALSE]
  bread <- chol2inv(model$qr$qr[seq_along(names), seq_along(names), drop = FALSE])
  sums <- rowsum(x * (weights * model$residuals), match(groups, unique(groups))) %*% bread
  n_groups <- count_groups(model, groups)
  adjustment <- n_groups / (n_groups - 1)
  if (!inherits(model, "glm")) adjustment <- adjustment * (nobs(model) - 1) / model$df.residual
  structure(adjustment * crossprod(sums), dimnames = list(names, names))
}

count_groups <- function(model, groups) {
  is_used <- if (inherits(model, "coxph")) TRUE else in_use(model.weights(model$model))
  length(unique(groups[is_used]))
}

with_groups <- function(model, groups) {
  if (is.null(groups)) {
    return(model)
  }
  model$n_groups <- count_groups(model, groups)
  df <- if (inherits(model, c("glm", "coxph"))) Inf else model$n_groups - 1
  covariance <- cluster_covariance(model, groups)
  model$inference <- list(
    covariance = covariance, df = rep(df, nrow(covariance)), groups = match(groups, unique(groups))
  )
  model
}

has_inference <- function(x) !is.null(x[["inference"]])

wald_table <- function(x) {
  coefficients <- estimable(x)
  errors <- sqrt(diag(x$inference$covariance))
  ratios <- coefficients / errors
  letter <- if (all(is.finite(x$inference$df))) "t" else "z"
  table <- cbind(coefficients, errors, ratios, 2 * pt(-abs(ratios), x$inference$df))
  titles <- c("Estimate", "Std. Error", paste(letter, "value"), sprintf("Pr(>|%s|)", letter))
  structure(table, dimnames = list(names(coefficients), titles))
}

# As R's own, with NA for the aliased coefficients.
full_covariance <- function(x, complete = TRUE) {
  is_kept <- !is.na(coef(x))
  if (!complete || all(is_kept)) {
    return(x$inference$covariance)
  }
  covariance <- outer(coef(x), coef(x)) * NA
  covariance[is_kept, is_kept] <- x$inference$covariance
  covariance
}

wald_intervals <- function(x, parm, level) {
  table <- wald_table(x)
  margins <- qt((1 + level) / 2, x$inference$df) * table[, 2]
  ends <- paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 3), "%")
  intervals <- matrix(NA_real_, length(coef(x)), 2, dimnames = list(names(coef(x)), ends))
  intervals[!is.na(coef(x)), ] <- table[, 1] + outer(margins, c(-1, 1))
  if (missing(parm)) intervals else intervals[parm, , drop = FALSE]
}

# The df, the residual df and F of some estimable coefficients; NA if the groups are too few.
wald_test <- function(x, own) {
  if (!length(own)) {
    return(c(0, NA, NA))
  }
  covariance <- x$inference$covariance[own, own, drop = FALSE]
  ratios <- estimable(x)[own] / sqrt(diag(covariance))
  solved <- qr.coef(qr(cov2cor(covariance), tol = 1e-10), ratios)
  c(length(own), min(x$inference$df[own]), mean(ratios * solved))
}

wald_anova <- function(x) {
  model <- shown_model(x)
  labels <- attr(terms(model), "term.labels")
  if (inherits(model, "coxph")) labels <- names(model$assign)
  tests <- vapply(labels, function(label) {
    own <- names(coefficients_of(list(str2lang(label)), model))
    wald_test(x, which(names(estimable(x)) %in% own))
  }, numeric(3))
  table <- setNames(as.data.frame(t(tests)), c("Df", "Res.Df", "F"))
  table[["Pr(>F)"]] <- pf(table[["F"]], table$Df, table$Res.Df, lower.tail = FALSE)
  heading <- "Wald tests of each term given the others, allowing for groups or imputations\n"
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# R's summary of an lm or a glm, with the robust errors in its table.
robust_summary <- function(parts, x) {
  if (!inherits(x, "coxph") && length(estimable(x))) {
    parts$coefficients <- table <- wald_table(x)
    slopes <- rownames(table) != "(Intercept)"
    if (!is.null(parts$fstatistic)) parts$fstatistic[] <- wald_test(x, which(slopes))[c(3, 1, 2)]
  }
  parts
}

groups_note <- function(x) {
  if (!is.null(x[["n_groups"]])) {
    paste0("The chances and the standard errors allow for ", x$n_groups, " groups.")
  }
}

# predict()'s further arguments under their full names, as the model's own method would match them.
matched_arguments <- function(model, ...) {
  method <- utils::getS3method("predict", intersect(class(model), c("coxph", "glm", "lm"))[1])
  as.list(match.call(method, as.call(list(quote(predict), object = NULL, newdata = NULL, ...))))
}

refuse_plain_errors <- function(x, arguments) {
  if (!has_inference(x) || inherits(x, "coxph")) {
    return(invisible())
  }
  is_asked <- c(
    se.fit = isTRUE(as.logical(arguments[["se.fit"]])),
    interval = !startsWith("none", c(arguments[["interval"]], "none")[1])
  )
  if (any(is_asked)) {
    asked <- names(which(is_asked))[1]
    fail(asked, " would ignore the groups or imputations. Work it out from vcov() instead.")
  }
}

warn_of_plain_tests <- function(x, generic) {
  if (has_inference(x)) {
    warning(generic, "() ignores the groups. The tests of anova() allow for them.", call. = FALSE)
  }
}

drop1.fvr_selection <- function(object, ...) {
  warn_of_plain_tests(object, "drop1")
  NextMethod()
}

add1.fvr_selection <- function(object, ...) {
  warn_of_plain_tests(object, "add1")
  NextMethod()
}
