# The model that the direct estimate chooses.

fvr_select <- function(formula, data, q = 0.1, weights, subset, na.action, max_steps = NULL,
                       n_candidates = NULL, include = NULL, terms = NULL, intercept = TRUE,
                       tol = 1e-7) {
  check_q(q)
  call <- match.call()
  if (inherits(formula, "formula") || (is.character(formula) && length(formula) == 1)) {
    if (!missing(intercept)) fail("With a formula, write '- 1' in it for no intercept.")
    problem <- formula_problem(call, formula, data, na.action, parent.frame())
  } else {
    if (missing(data)) fail("Give a formula and data, or the predictors and the response.")
    if (inherits(data, "formula")) fail("The formula must come first: fvr_select(formula, data).")
    if (!missing(subset)) fail("subset needs a formula. Pass just the rows that you want.")
    if (missing(weights)) weights <- NULL
    if (missing(na.action)) na.action <- na.fail
    problem <- matrix_problem(call, formula, data, weights, na.action, NULL, intercept)
  }
  problem <- join_terms(problem, terms)
  forced <- find_terms(include, problem$labels, "include")
  options <- list(q = q, max_steps = max_steps, n_candidates = n_candidates)
  for (name in names(options)) check_scalar(options[[name]], name)
  check_scalar(tol, "tol")
  answer <- in_python("select", problem, problem$labels[forced], tol, options)
  as_selection(lapply(answer$arrays, from_bytes), problem, forced, q)
}

as_selection <- function(values, problem, forced, q) {
  labels <- problem$labels
  selected <- labels[values$selected]
  origin <- list(
    call = problem$call, rows = problem$rows, na.action = problem$na_action, xnames = problem$xnames
  )
  model <- refit(problem$frame_for(unlist(problem$members[c(forced, values$selected)])), origin)
  owners <- factor(rep(selected, values$stand_in_counts), selected)
  extra <- list(
    selected = selected, chance = setNames(values$chance, selected), fvr = values$fvr,
    stand_ins = split(labels[values$stand_ins], owners), q = q, include = labels[forced],
    left_out = setNames(values$left_out_chance, labels[values$left_out]),
    order = labels[values$order], fvr_direct = values$fvr_direct,
    kept_by = setNames(values$kept_by, c("AIC", "BIC")), n_candidates = values$n_candidates,
    members = setNames(problem$members[values$selected], selected), xnames = problem$xnames,
    format_version = format_version
  )
  model[names(extra)] <- extra
  class(model) <- c("fvr_selection", class(model))
  model
}

predict.fvr_selection <- function(object, newdata, ...) {
  check_version(object)
  warn_if_unused(object, "predict", ...names())
  if (!missing(newdata) && !is.null(newdata)) newdata <- named_rows(newdata, object$xnames, object)
  NextMethod()
}

# A term's coefficient, if it has just one.
lone_coefficient <- function(parts, model) {
  labels <- attr(terms(model), "term.labels")
  spelt <- vapply(parts, deparse1, "", backtick = TRUE)
  columns <- attr(model.matrix(model), "assign") %in% find_terms(spelt, labels, "term")
  if (sum(columns) == 1) unname(coef(model)[columns]) else NA_real_
}

tidy.fvr_selection <- function(x, ...) {
  check_version(x)
  chkDots(...)
  data.frame(
    term = x$selected, estimate = vapply(unname(x$members), lone_coefficient, 0, x),
    chance = unname(x$chance), stand_ins = vapply(unname(x$stand_ins), toString, "")
  )
}

glance.fvr_selection <- function(x, ...) {
  check_version(x)
  chkDots(...)
  data.frame(
    nobs = nobs(x), n_candidates = x$n_candidates, q = x$q, size = length(x$selected), fvr = x$fvr,
    rsquared = summary(x)$r.squared, AIC = AIC(x), BIC = BIC(x)
  )
}
