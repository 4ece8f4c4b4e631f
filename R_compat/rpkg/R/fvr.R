# The estimates by splits of the rows.

fvr <- function(x, ...) {
  # A formula given by name counts wherever it stands, as in data |> fvr(formula = y ~ .).
  if ("formula" %in% ...names()) UseMethod("fvr", y ~ x)
  if (is.character(x) && length(x) == 1) UseMethod("fvr", y ~ x)
  UseMethod("fvr")
}

fvr.formula <- function(formula, data, weights, subset, na.action, groups, ..., family = NULL) {
  call <- match.call()
  call[[1]] <- quote(fvr)
  formula <- as.formula(formula, parent.frame())
  call <- with_cluster_as_groups(call, formula)
  formula <- without_cluster(formula)
  problem <- formula_problem(call, formula, data, na.action, family, parent.frame())
  fit <- estimate_fvr(problem, problem$call, groups = problem$groups, ...)
  fit$formula <- problem$formula
  fit
}

fvr.default <- function(x, y, weights = NULL, na.action = na.fail, groups = NULL,
                        intercept = TRUE, ..., family = NULL) {
  call <- match.call()
  call[[1]] <- quote(fvr)
  if (missing(y)) fail("Give a formula first, or the predictors x and the response y.")
  if (inherits(y, "formula")) fail("The formula must come first: fvr(formula, data).")
  problem <- matrix_problem(call, x, y, weights, na.action, groups, intercept, family)
  fit <- estimate_fvr(problem, call, groups = problem$groups, ...)
  fit$xnames <- problem$xnames
  fit
}

estimate_fvr <- function(problem, call, ..., groups, max_steps = NULL, n_splits = 50,
                         train_size = 0.5, splits = NULL, lam = 0.5, test = "f",
                         ordering = "forward", include = NULL, terms = NULL, intercept = NULL,
                         tol = 1e-7, rng = NULL, n_jobs = NULL, progress = "auto",
                         ties = "efron") {
  if ("offset" %in% ...names()) fail("Put the offset in the formula, as in y ~ x + offset(z).")
  if ("strata" %in% ...names()) {
    fail("Put the strata in the formula, as in Surv(time, status) ~ x + strata(g).")
  }
  if (...length() > sum(nzchar(...names()))) fail("Give the options by name. See ?fvr.")
  if (...length()) fail("Unknown argument: ", toString(...names()), ". See ?fvr.")
  if (!is.null(intercept)) fail("With a formula, write '- 1' in it for no intercept.")
  if (problem$family != "gaussian") refuse_least_squares_options(problem$family, test, ordering)
  if (is.null(rng)) rng <- sample.int(.Machine$integer.max, 1)
  problem <- with_ties(join_terms(problem, terms), ties)
  include <- problem$labels[find_terms(include, problem$labels, "include")]
  options <- list(
    max_steps = max_steps, n_splits = n_splits, train_size = train_size, lam = lam, test = test,
    rng = rng, n_jobs = n_jobs, progress = progress
  )
  for (name in names(options)) check_scalar(options[[name]], name)
  check_scalar(tol, "tol")
  options <- c(options, list(
    splits = split_masks(splits, problem), ordering = python_ordering(ordering, problem),
    groups = if (!is.null(groups)) as_bytes(match(groups, unique(groups)))
  ))
  answer <- answer_of(bridge()$fit(for_python(problem, include, tol), options))

  values <- lapply(answer$arrays, from_bytes)
  chosen <- c(match(include, problem$labels), values$indices)
  fit <- c(
    list(order = problem$labels[values$indices], indices = as.integer(values$indices)),
    values[c("fvr", "fvr_se", "fvr_projected", "fvr_projected_se", "rsquared", "untestable")],
    list(
      lam = if (is.character(lam)) values$lam else lam,
      split_orders = matrix(as.integer(values$split_orders), values$n_splits),
      split_pvalues = matrix(values$split_pvalues, values$n_splits),
      labels = problem$labels, include = include, members = problem$members[chosen],
      nobs = as.integer(values$nobs), n_splits = as.integer(values$n_splits), test = test,
      seed = rng, stop_reason = answer$stop_reason, cut_short = answer$cut_short,
      rows = problem$rows, taken = problem$taken, na.action = problem$na_action, call = call,
      format_version = format_for(problem),
      model = problem$frame_for(unlist(problem$members[chosen]))
    )
  )
  if (problem$family != "gaussian") {
    fit$test <- "wald"
    fit$outcome <- c(problem$outcome, trouble = answer$trouble)
  }
  structure(fit, class = "fvr")
}
