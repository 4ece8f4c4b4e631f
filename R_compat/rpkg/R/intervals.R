# Intervals that allow for the selection.
#
# A term is in the model because its statistic cleared a threshold. So the end of its interval that
# is nearest zero inverts the normal law truncated to beyond that threshold. The far end is plain.

# The chosen or forced term of each estimable coefficient.
terms_of_coefficients <- function(x) {
  model <- shown_model(x)
  labels <- attr(terms(model), "term.labels")
  if (inherits(model, "coxph")) {
    assign <- rep(match(names(model$assign), labels), lengths(model$assign))
  } else {
    assign <- attr(model.matrix(model), "assign")
  }
  for (name in x$selected) labels[positions_of(x$members[[name]], model)] <- name
  c("(Intercept)", labels)[assign[!is.na(coef(model))] + 1]
}

# For each chosen term, the largest p-value with which it would have been kept.
thresholds_of <- function(x) {
  size <- length(x$selected)
  left_by_others <- pmin(1, pmax(0, x$q * size - (sum(x$chance) - x$chance)))
  pvalues <- setNames(-expm1(-left_by_others / (x$n_candidates - size + 1)), x$selected)
  model <- shown_model(x)
  holds <- attr(terms(model), "factors") > 0
  for (name in x$selected) {
    own <- holds[, positions_of(x$members[[name]], model)[1]]
    is_margin <- sum(colSums(holds[own, , drop = FALSE]) == sum(own)) > 1
    if (is_margin) pvalues[name] <- 1
  }
  pvalues
}

# The |t| that each coefficient had to reach. A block's statistic is one column's square plus an
# independent rest, and the column had to make up only what that rest leaves of the threshold.
column_thresholds <- function(coefficients, errors, owners, pvalues) {
  widths <- ave(seq_along(owners), owners, FUN = length)
  squares <- widths * qf(pvalues, widths, errors$df, lower.tail = FALSE)
  for (term in unique(owners[widths > 1])) {
    own <- owners == term
    usual <- sqrt(diag(errors$usual)[own])
    if (!isTRUE(all(usual > 0))) next
    ratios <- coefficients[own] / usual
    wald <- sum(ratios * solve(cov2cor(errors$usual[own, own]), ratios, tol = 0))
    squares[own] <- squares[own] - (wald - ratios^2) / mean((errors$std_err[own] / usual)^2)
  }
  sqrt(pmax(squares, 0))
}

# The mean at which P(Z > z, given |Z| > cut) is `tail`, by bisection.
near_ends <- function(z, cut, tail) {
  low <- rep(-40, length(z))
  high <- z
  for (halving in 1:50) {
    middle <- (low + high) / 2
    above <- pnorm(middle - cut, log.p = TRUE)
    below <- pnorm(-middle - cut, log.p = TRUE)
    passing <- pmax(above, below) + log1p(exp(-abs(above - below)))
    is_above <- pnorm(middle - z, log.p = TRUE) - passing > log(tail)
    high[is_above] <- middle[is_above]
    low[!is_above] <- middle[!is_above]
  }
  (low + high) / 2
}

selective_intervals <- function(x, errors, owners, level) {
  coefficients <- unname(estimable(x))
  pvalues <- unname(thresholds_of(x)[match(owners, x$selected)])
  pvalues[is.na(pvalues)] <- 1
  normal <- qnorm((1 + level) / 2)
  student <- qt((1 + level) / 2, errors$df)
  units <- errors$std_err * student / normal  # in these, the plain interval is a normal one
  cuts <- column_thresholds(coefficients, errors, owners, pvalues) * normal / student
  near <- abs(coefficients) - normal * units
  far <- abs(coefficients) + normal * units
  bound <- which(cuts > 0 & units > 0)
  z <- abs(coefficients[bound]) / units[bound]
  truncated <- near_ends(z, pmin(z, cuts[bound]), (1 - level) / 2)
  near[bound] <- pmin(near[bound], truncated * units[bound])
  list(lower = ifelse(coefficients < 0, -far, near), upper = ifelse(coefficients < 0, -near, far))
}
