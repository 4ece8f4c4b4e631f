# The R side of R_compat.crosscheck. Every number comes from R's own fits, step and tables.

r_version <- function() format(getRversion())

# Results of R_compat: R reads the formulas itself ------------------------------------------------

as_column <- function(column) {
  switch(column$kind,
    numeric = replace(column$values, is.nan(column$values), NA), # factor() makes NaN a level
    logical = as.logical(column$values),
    text = as.character(column$levels)[match(column$values, seq_along(column$levels))],
    factor(column$values, seq_along(column$levels), column$levels,
           ordered = column$kind == "ordered")
  )
}

# The text has passed R_compat's parser, which admits only a fixed list of functions.
as_formula <- function(text, env) {
  eval(str2lang(paste0("(", text, ")")), env)
}

as_scope <- function(scope, env) {
  if (is.list(scope)) {
    return(lapply(Filter(Negate(is.null), scope), as_formula, env))
  }
  call <- if (length(scope) == 1) str2lang(paste0("(", scope, ")"))[[2]]
  if (is.call(call) && identical(call[[1]], quote(`~`))) eval(call, env) else scope
}

rerun_model <- function(request) {
  is_cox <- request$name == "coxph"
  env <- new.env(parent = asNamespace(if (is_cox) "survival" else "stats"))
  env$.data <- list2DF(lapply(request$columns, as_column))
  env$.weights <- request$weights
  env$.counted <- request$counted > 0
  call <- bquote(.(as.name(request$name))(
    .(as_formula(request$formula, env)),
    data = .data, weights = .weights, subset = .counted, na.action = na.omit
  ))
  if (request$name == "glm") call$family <- call(request$family, link = request$link)
  if (is_cox) call$ties <- request$ties
  eval(call, env)
}

# R's step would drop the strata, and stop.
holding_strata <- function(scope, fit) {
  strata <- survival::untangle.specials(terms(fit), "strata")$vars
  if (!length(strata)) {
    return(scope)
  }
  if (!is.list(scope)) scope <- list(upper = if (is.null(scope)) ~. else scope)
  lower <- if (!is.null(scope$lower)) labels(terms(update(formula(fit), scope$lower)))
  scope$lower <- reformulate(c(lower, strata))
  scope
}

rerun <- function(request) {
  saved <- options(contrasts = c("contr.treatment", "contr.poly"), na.action = "na.omit")
  on.exit(options(saved))
  if (!is.null(request$columns)) {
    return(rerun_model(request))
  }
  fits <- lapply(request$fits, rerun)
  env <- environment(formula(fits[[1]]))
  arguments <- Filter(Negate(is.null), request$arguments)
  if (!is.null(arguments$scope)) arguments$scope <- as_scope(arguments$scope, env)
  if (request$name == "step") arguments$trace <- 0
  if (request$name == "anova" && identical(arguments$test, "none")) arguments["test"] <- list(NULL)
  if (request$name == "anova" && !identical(class(fits[[1]]), "lm")) {
    if (inherits(fits[[1]], "glm") && arguments$scale > 0) arguments$dispersion <- arguments$scale
    arguments$scale <- NULL
  }
  if (request$name == "step" && inherits(fits[[1]], "coxph")) {
    arguments$scope <- holding_strata(arguments$scope, fits[[1]])
  }
  result <- do.call(request$name, c(fits, arguments), envir = env)
  if (inherits(result, "glm") && deviance(result) != utils::tail(result$anova$`Resid. Dev`, 1)) {
    # R's step has returned a worse model than the last of its table.
    arguments$steps <- nrow(result$anova) - 1
    result <- do.call(request$name, c(fits, arguments), envir = env)
  }
  result
}

plain_table <- function(table) {
  list(rows = as.character(rownames(table)), columns = lapply(table, as.vector))
}

rerun_table <- function(request) plain_table(rerun(request))

# A coefficient whose column moves the fit by less than this is known only absolutely.
coefficient_floors <- function(fit) {
  1e-4 * sqrt(sum(fit$effects^2) / colSums(model.matrix(fit)^2))
}

rerun_fit <- function(request) {
  fit <- rerun(request)
  list(
    terms = attr(terms(fit), "term.labels"), names = as.character(names(coef(fit))),
    coefficients = unname(coef(fit)), fitted = unname(fitted(fit)), aic = extractAIC(fit),
    residuals = unname(residuals(fit)), floors = unname(coefficient_floors(fit)),
    path = if (!is.null(fit$anova)) plain_table(fit$anova),
    anova = plain_table(anova(fit)), drop1 = plain_table(drop1(fit, test = "F"))
  )
}

rerun_likelihood_fit <- function(request, test, with_anova) {
  fit <- rerun(request)
  is_glm <- inherits(fit, "glm")
  errors <- if (length(coef(fit))) sqrt(diag(vcov(fit)))
  result <- list(
    terms = attr(terms(fit), "term.labels"), names = as.character(names(coef(fit))),
    coefficients = as.numeric(coef(fit)), errors = as.numeric(ifelse(is.na(coef(fit)), NA, errors)),
    fitted = as.numeric(if (is_glm) fitted(fit) else fit$linear.predictors),
    residuals = as.numeric(residuals(fit)), aic = extractAIC(fit), loglik = as.numeric(logLik(fit)),
    deviances = if (is_glm) c(fit$null.deviance, fit$deviance) else -2 * rep_len(fit$loglik, 2),
    path = if (!is.null(fit$anova)) plain_table(fit$anova),
    anova = if (with_anova) plain_table(anova(fit, test = test)),
    drop1 = plain_table(drop1(fit, test = test))
  )
  Filter(Negate(is.null), result)
}

# Results of fvr: term i is the matrix t<i>_, so no name of the user's reaches a formula ----------

labels_of <- function(terms) sprintf("t%d_", as.integer(terms))

numbers_of <- function(labels) as.numeric(gsub("[^0-9]", "", labels))

# Centring changes no fit with an intercept, and makes R's rank rule the centred one of fvr.
on_rows <- function(problem, rows = seq_along(problem$y)) {
  x <- problem$x[rows, , drop = FALSE]
  y <- problem$y[rows]
  if (problem$intercept) {
    x <- sweep(x, 2, colMeans(x))
    y <- y - mean(y)
  }
  terms <- seq_along(problem$widths)
  blocks <- lapply(terms, function(term) x[, rep(terms, problem$widths) == term, drop = FALSE])
  blocks[problem$widths == 0] <- list(0 * y)
  values <- c(setNames(blocks, labels_of(terms)), list(y = y, w = problem$weights[rows]))
  problem$env <- list2env(values, parent = asNamespace("stats"))
  problem
}

formula_of <- function(problem, terms) {
  labels <- c(if (problem$intercept) "1" else "0", labels_of(c(problem$forced, terms)))
  reformulate(labels, "y", env = problem$env)
}

fit_of <- function(problem, terms) {
  eval(bquote(lm(.(formula_of(problem, terms)), weights = w)), problem$env)
}

# Rows of add1 for the terms that have their margins, add rank and leave a degree of freedom.
possible_adds <- function(problem, fit, terms) {
  inside <- c(problem$forced, terms)
  waiting <- problem$margins[!problem$margins[, 1] %in% inside, 2]
  open <- setdiff(problem$candidates, c(inside, waiting))
  if (!length(open)) {
    return(data.frame())
  }
  table <- add1(fit, labels_of(open))[-1, ]
  table[table$Df > 0 & table$Df < df.residual(fit), ]
}

is_perfect <- function(fit) deviance(fit) <= 1e-26 * sum(fit$effects^2)

forward_order <- function(problem, steps) {
  order <- numeric()
  while (length(order) < steps) {
    fit <- fit_of(problem, order)
    table <- possible_adds(problem, fit, order)
    if (!nrow(table) || is_perfect(fit)) break
    tied <- table$AIC <= min(table$AIC) + 1e-10
    order <- c(order, numbers_of(rownames(table)[tied][1]))
  }
  order
}

# One move of step at a time, since the blocks hide from R which terms are margins of others.
search_moves <- function(problem, terms, direction, penalty, limit) {
  moves <- numeric()
  fits <- list(fit_of(problem, terms))
  while (length(moves) < limit) {
    sorted <- terms[order(problem$degrees[terms])]
    fit <- fit_of(problem, sorted)
    needed <- intersect(terms, problem$margins[problem$margins[, 2] %in% terms, 1])
    open <- if (direction != "backward") numbers_of(rownames(possible_adds(problem, fit, terms)))
    scope <- list(lower = formula_of(problem, needed), upper = formula_of(problem, c(sorted, open)))
    arguments <- list(fit, scope, direction = direction, k = penalty, steps = 1, trace = 0)
    move <- as.vector(do.call(step, arguments, envir = problem$env)$anova$Step)[-1]
    if (!length(move)) break
    term <- numbers_of(move)
    moves <- c(moves, if (term %in% terms) -term else term)
    terms <- if (term %in% terms) setdiff(terms, term) else c(terms, term)
    fits <- c(fits, list(fit_of(problem, terms)))
  }
  list(moves = moves, terms = terms, fits = fits)
}

# statsmodels does not count the variance as a parameter.
criterion_of <- function(fit, penalty) AIC(fit, k = penalty) - penalty

rerun_search <- function(problem, start, direction, penalty, moves) {
  found <- search_moves(on_rows(problem), start, direction, penalty, moves)
  list(
    moves = found$moves, terms = found$terms, df_resid = sapply(found$fits, df.residual),
    ssr = sapply(found$fits, deviance), criterion = sapply(found$fits, criterion_of, penalty)
  )
}

nested_fits <- function(problem, order) {
  lapply(0:length(order), function(size) fit_of(problem, order[seq_len(size)]))
}

nested_tests <- function(fits, column) {
  vapply(seq_along(fits)[-1], function(i) anova(fits[[i - 1]], fits[[i]])[2, column], 0)
}

# As in statsmodels, it is centred whenever the columns span a constant.
r_squared <- function(fit, problem) {
  y <- problem$env$y
  w <- if (is.null(problem$weights)) rep(1, length(y)) else problem$weights
  has_constant <- fit$rank > 0 && sum(qr.resid(fit$qr, sqrt(w))^2) < 1e-14 * sum(w)
  max(0, 1 - deviance(fit) / sum(w * (y - has_constant * weighted.mean(y, w))^2))
}

rerun_path <- function(problem, steps, order) {
  problem <- on_rows(problem)
  if (is.null(order)) order <- forward_order(problem, steps)
  fits <- nested_fits(problem, order)
  slopes <- lapply(fits, function(fit) coef(fit)[names(coef(fit)) != "(Intercept)"])
  kept <- names(na.omit(slopes[[length(fits)]]))
  list(
    slopes = as.numeric(unlist(lapply(slopes, function(b) ifelse(is.na(b[kept]), 0, b[kept])))),
    floors = rep(unname(coefficient_floors(fits[[length(fits)]])[kept]), length(fits)),
    rsquared = sapply(fits, r_squared, problem),
    order = order, by_step = search_moves(problem, numeric(), "forward", 2, steps)$moves,
    ssr = sapply(fits, deviance), fvalues = nested_tests(fits, "F"),
    aic = sapply(fits, criterion_of, 2), bic = sapply(fits, criterion_of, log(length(problem$y)))
  )
}

false_share <- function(pvalues, size, lam) {
  pvalues <- pvalues[seq_len(size)]
  mean(ifelse(is.na(pvalues), 1, (pvalues > lam) / (1 - lam)))
}

rerun_split <- function(problem, order, lam, projected_lam) {
  sizes <- seq_along(lam)
  fits <- nested_fits(problem, order)
  pvalues <- nested_tests(fits, "Pr(>F)")[sizes]
  # anova gives no test where rounding makes a sum of squares of zero negative.
  df <- sapply(fits, df.residual)
  pvalues[which(is.na(pvalues) & (diff(df) < 0 & df[-1] > 0)[sizes])] <- 1
  given_others <- function(size) {
    terms <- head(order, size)
    if (!length(terms)) {
      return(numeric())
    }
    drop1(fits[[length(terms) + 1]], labels_of(terms), test = "F")[-1, "Pr(>F)"]
  }
  list(
    orders = c(order, 0 * sizes)[sizes], pvalues = pvalues,
    fvr = sapply(sizes, function(k) false_share(pvalues, k, lam[k])),
    fvr_projected = sapply(sizes, function(k) false_share(given_others(k), k, projected_lam))
  )
}

rerun_splits <- function(problem, train, held_out, orders, lam, projected_lam) {
  splits <- lapply(seq_len(nrow(train)), function(i) {
    order <- if (is.null(orders)) {
      forward_order(on_rows(problem, train[i, ] == 1), length(lam))
    } else {
      orders[i, orders[i, ] > 0]
    }
    rerun_split(on_rows(problem, held_out[i, ] == 1), order, lam, projected_lam)
  })
  by_split <- function(name) do.call(cbind, lapply(splits, `[[`, name))
  result <- list(orders = c(by_split("orders")), pvalues = c(by_split("pvalues")))
  for (name in c("fvr", "fvr_projected")) {
    result[[name]] <- pmin(rowMeans(by_split(name)), 1)
    result[[paste0(name, "_se")]] <- apply(by_split(name), 1, sd) / sqrt(length(splits))
  }
  result
}
