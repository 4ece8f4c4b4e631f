# The standard errors behind the intervals: the larger of the usual and the jackknife ones.
#
# The jackknife's moves are exact for least squares, and one Newton step for a glm: HC3 and CR3. A
# Cox model's are its score residuals, as in Lin and Wei (1989). Those of its rows are raised by
# their leverage as in HC3, since they are too small where deaths are few.

exact_fit <- 1e-8  # of 1 - leverage. Such a row or group has no residual, and so no move.
# A Cox row keeps a score residual as its leverage nears 1, so HC3's factor needs a limit.
most_cox_leverage <- 0.5

fits_of <- function(x) if (inherits(x, "fvr_pooled")) x$fits else list(plain_model(x))

# One for each row of the model frame. Those of a binomial glm include its trials.
prior_weights <- function(model) {
  weights <- if (inherits(model, "glm")) model$prior.weights else model.weights(model$model)
  if (is.null(weights)) rep(1, nrow(model$model)) else weights
}

estimable_columns <- function(model) model.matrix(model)[, !is.na(coef(model)), drop = FALSE]

stratum_of_rows <- function(model) {
  strata <- model$model[attr(terms(model), "specials")$strata]
  do.call(paste, c(list(numeric(nrow(model$model))), unname(lapply(strata, as.integer))))
}

# A fit's least-squares problem, in the basis whose information is the identity: `root` leads back.
working_rows <- function(model) {
  if (inherits(model, "coxph")) {
    return(cox_working_rows(model))
  }
  size <- model$rank
  root <- backsolve(model$qr$qr[seq_len(size), seq_len(size), drop = FALSE], diag(size))
  root_weights <- sqrt(if (is.null(model$weights)) 1 else model$weights)
  columns <- root_weights * estimable_columns(model) %*% root
  list(root = root, columns = columns, scores = columns * (root_weights * model$residuals))
}

cox_working_rows <- function(model) {
  model$na.action <- NULL
  is_kept <- !is.na(coef(model))
  inverse <- if (is.null(model$naive.var)) model$var else model$naive.var
  root <- t(chol(inverse[is_kept, is_kept, drop = FALSE]))
  weights <- prior_weights(model)
  scores <- as.matrix(residuals(model, "score", weighted = TRUE))[, is_kept, drop = FALSE]
  expected <- pmax(0, weights * (model$y[, 2] - model$residuals))
  at_risk <- weights * (expected > 0)
  x <- estimable_columns(model)
  strata <- stratum_of_rows(model)
  means <- rowsum(x * at_risk, strata) / pmax(c(rowsum(at_risk, strata)), .Machine$double.xmin)
  columns <- sqrt(expected) * (x - means[strata, , drop = FALSE]) %*% root
  list(root = root, columns = columns, scores = scores %*% root, is_cox = TRUE)
}

inverse_of_rest <- function(leverage) ifelse(1 - leverage < exact_fit, 0, 1 / (1 - leverage))

row_variances <- function(rows) {
  if (isTRUE(rows$is_cox)) {
    leverage <- pmin(rowSums(qr.Q(qr(rows$columns))^2), most_cox_leverage)
  } else {
    leverage <- rowSums(rows$columns^2)
  }
  colSums((inverse_of_rest(leverage) * tcrossprod(rows$scores, rows$root))^2)
}

group_variances <- function(rows, groups) {
  members <- split(seq_along(groups), groups)
  moves <- rowsum(rows$scores, groups)
  if (isTRUE(rows$is_cox)) {
    count <- sum(rowsum(rowSums(rows$columns^2), groups) > 0)
    return(colSums(tcrossprod(moves, rows$root)^2) * count / max(count - 1, 1))
  }
  for (i in seq_along(members)) {
    parts <- svd(rows$columns[members[[i]], , drop = FALSE], nu = 0)
    along <- crossprod(parts$v, moves[i, ])
    moves[i, ] <- moves[i, ] + parts$v %*% (along * (inverse_of_rest(parts$d^2) - 1))
  }
  colSums(tcrossprod(moves, rows$root)^2)
}

# The number of equally informative groups that would tell as much of each coefficient.
effective_groups <- function(rows, groups) {
  directions <- rows$root / sqrt(rowSums(rows$root^2))
  shares <- rowsum(tcrossprod(rows$columns, directions)^2, groups)
  colSums(shares)^2 / colSums(shares^2)
}

# Case weights add no rows. Those of proportions or rates are trials or exposures, which do.
mean_case_weight <- function(model) {
  weights <- c(model.weights(model$model))
  y <- model.response(model$model)
  is_share <- is.numeric(y) && NCOL(y) == 1 && any(y[in_use(weights)] %% 1 != 0)
  if (length(weights) && !is_share) mean(weights[weights > 0]) else 1
}

errors_of_one_fit <- function(model) {
  rows <- working_rows(model)
  unscaled <- rowSums(rows$root^2)
  if (inherits(model, c("glm", "coxph"))) {
    scale <- mean_case_weight(model)
    df <- Inf
  } else {
    scale <- deviance(model) / model$df.residual
    df <- max(model$df.residual, 1)
  }
  variance <- pmax(scale * unscaled, row_variances(rows))
  group_df <- rep(Inf, length(variance))
  if (has_inference(model)) {
    df <- model$inference$df
    by_groups <- group_variances(rows, model$inference$groups)
    variance <- pmax(diag(model$inference$covariance), variance, by_groups)
    group_df <- pmax(effective_groups(rows, model$inference$groups) - 1, 1, na.rm = TRUE)
  }
  list(
    variance = variance, df = df, group_df = group_df, scale = scale,
    information_root = solve(rows$root, tol = 0)
  )
}

# By estimable coefficient: `std_err` and `df`. `usual` is the covariance if the model is true.
errors_of <- function(x) {
  fits <- fits_of(x)
  each <- lapply(fits, errors_of_one_fit)
  mean_of <- function(name) Reduce(`+`, lapply(each, `[[`, name)) / length(each)
  variance <- mean_of("variance")
  df <- each[[1]]$df
  if (length(fits) > 1) {
    estimates <- do.call(rbind, lapply(fits, estimable))
    between <- (1 + 1 / length(fits)) * apply(estimates, 2, var)
    variance <- variance + between
    df <- pooled_df(fits, between / variance)
  }
  stacked <- qr(do.call(rbind, lapply(each, `[[`, "information_root")), tol = 0)
  usual <- length(fits) * mean_of("scale") * chol2inv(qr.R(stacked))
  list(std_err = sqrt(variance), df = pmin(df, mean_of("group_df")), usual = usual)
}
