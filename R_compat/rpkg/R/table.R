# The table of coefficients that a paper prints. It needs no Python.

check_selection <- function(fit) {
  if (!inherits(fit, "fvr_selection")) fail("The fit must come from fvr_select().")
  check_version(fit)
}

check_level <- function(level, name = "level") {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    fail(name, " must be a number between 0 and 1, such as 0.95.")
  }
}

# The weighted standard deviation of each estimable column, in those of a least-squares response.
column_spreads <- function(x) {
  fits <- fits_of(x)
  weights <- unlist(lapply(fits, prior_weights))
  spread <- function(values) {
    sqrt(weighted.mean((values - weighted.mean(values, weights))^2, weights))
  }
  spreads <- apply(do.call(rbind, lapply(fits, estimable_columns)), 2, spread)
  if (family_of(x) == "gaussian") {
    return(spreads / spread(unlist(lapply(fits, response_less_offset))))
  }
  n_rows <- sum(weights > 0) / length(fits)
  spreads * sqrt(n_rows / (n_rows - 1))
}

# By coefficient, the generalised VIF of its term (Fox and Monette, 1992).
variance_inflation <- function(covariance, owners) {
  found <- rep(NA_real_, length(owners))
  slopes <- which(owners != "(Intercept)")
  if (!length(slopes) || !isTRUE(all(diag(covariance) > 0))) {
    return(found)
  }
  correlation <- cov2cor(covariance[slopes, slopes, drop = FALSE])
  inverse <- solve(correlation, tol = 0)
  for (own in split(seq_along(slopes), owners[slopes])) {
    volume <- function(values) determinant(values[own, own, drop = FALSE])$modulus
    found[slopes[own]] <- exp(volume(correlation) + volume(inverse))
  }
  found
}

fvr_table <- function(fit, level = 0.95) {
  check_selection(fit)
  check_level(level)
  coefficients <- estimable(fit)
  table <- data.frame(term = character())
  table[c("coef", "std_err", "lower", "upper", "std_coef", "vif", "chance")] <- list(numeric())
  if (length(coefficients)) {
    owners <- terms_of_coefficients(fit)
    errors <- errors_of(fit)
    table <- data.frame(
      term = owners, coef = coefficients, std_err = errors$std_err,
      selective_intervals(fit, errors, owners, level),
      std_coef = ifelse(owners == "(Intercept)", NA_real_, coefficients * column_spreads(fit)),
      vif = variance_inflation(errors$usual, owners),
      chance = unname(fit$chance)[match(owners, fit$selected)],
      row.names = make.unique(names(coefficients))
    )
  }
  ratio <- if (family_of(fit) != "gaussian") ratio_name(fit)
  if (!is.null(ratio)) {
    ratios <- lapply(table[c("coef", "lower", "upper")], exp)
    table[c("ratio", "ratio_lower", "ratio_upper")] <- ratios
  }
  structure(table, level = level, ratio = ratio, class = c("fvr_table", "data.frame"))
}

# With its final zeros, and thousands written out.
significant <- function(values, digits) {
  is_whole <- abs(values) >= 10^digits - 1 & abs(values) < 1e6
  text <- sub("[.]$", "", sprintf("%#.*g", as.integer(digits), values))
  ifelse(is_whole, sprintf("%.0f", values), text)
}

# Intervals, with the digits that tell their ends apart.
span_text <- function(lower, upper) {
  digits <- ceiling(log10(pmax(abs(lower), abs(upper)) / (upper - lower))) + 2
  digits <- ifelse(is.finite(digits), pmin(pmax(digits, 3), 7), 3)
  text <- paste(significant(lower, digits), "to", significant(upper, digits))
  ifelse(is.na(lower + upper) & !is.infinite(upper), "", text)
}
