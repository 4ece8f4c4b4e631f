# The model that the direct estimate chooses.

fvr_select <- function(formula, data, q = 0.1, weights, subset, na.action, max_steps = NULL,
                       n_candidates = NULL, include = NULL, terms = NULL, intercept = TRUE,
                       tol = 1e-7, family = NULL) {
  check_q(q)
  call <- match.call()
  if (inherits(formula, "formula") || (is.character(formula) && length(formula) == 1)) {
    if (!missing(intercept)) fail("With a formula, write '- 1' in it for no intercept.")
    problem <- formula_problem(call, formula, data, na.action, family, parent.frame())
  } else {
    if (missing(data)) fail("Give a formula and data, or the predictors and the response.")
    if (inherits(data, "formula")) fail("The formula must come first: fvr_select(formula, data).")
    if (!missing(subset)) fail("subset needs a formula. Pass just the rows that you want.")
    if (missing(weights)) weights <- NULL
    if (missing(na.action)) na.action <- na.fail
    problem <- matrix_problem(call, formula, data, weights, na.action, NULL, intercept, family)
  }
  problem <- join_terms(problem, terms)
  forced <- find_terms(include, problem$labels, "include")
  options <- list(q = q, max_steps = max_steps, n_candidates = n_candidates)
  for (name in names(options)) check_scalar(options[[name]], name)
  check_scalar(tol, "tol")
  answer <- in_python("select", problem, problem$labels[forced], tol, options)
  problem$outcome <- c(problem$outcome, trouble = answer$trouble)
  as_selection(lapply(answer$arrays, from_bytes), problem, forced, q, answer)
}

as_selection <- function(values, problem, forced, q, answer) {
  labels <- problem$labels
  selected <- labels[values$selected]
  origin <- list(
    call = problem$call, rows = problem$rows, na.action = problem$na_action,
    xnames = problem$xnames, outcome = problem$outcome
  )
  model <- refit(problem$frame_for(unlist(problem$members[c(forced, values$selected)])), origin)
  owners <- factor(rep(selected, values$stand_in_counts), selected)
  is_better <- values$fits_better == 1
  extra <- list(
    selected = selected, chance = setNames(values$chance, selected), fvr = values$fvr,
    stand_ins = split(labels[values$stand_ins], owners), q = q, include = labels[forced],
    left_out = setNames(values$left_out_chance, labels[values$left_out]),
    order = labels[values$order], fvr_direct = values$fvr_direct,
    kept_by = setNames(values$kept_by, c("AIC", "BIC")), n_candidates = values$n_candidates,
    members = setNames(problem$members[values$selected], selected), xnames = problem$xnames,
    cut_short = answer$cut_short, format_version = format_for(problem),
    better_stand_ins = split(labels[values$stand_ins][is_better], owners[is_better]),
    cautions = as.character(answer$cautions)
  )
  extra$outcome <- problem$outcome
  model[names(extra)] <- extra
  class(model) <- c("fvr_selection", class(model))
  model
}

plain_model <- function(x) structure(x, class = setdiff(class(x), "fvr_selection"))

predict.fvr_selection <- function(object, newdata, ...) {
  check_version(object)
  warn_if_unused(object, "predict", ...names())
  model <- plain_model(object)
  if (missing(newdata) || is.null(newdata)) {
    return(predict(model, ...))
  }
  predict(model, named_rows(newdata, object$xnames, model), ...)
}

# The call is the chosen model's, and lm would take q for qr in silence.
update.fvr_selection <- function(object, ...) {
  own <- intersect(...names(), c("q", "max_steps", "n_candidates", "include", "terms", "intercept"))
  if (length(own)) {
    fail("update() only refits the chosen model. To change ", own[1], ", call fvr_select() again.")
  }
  NextMethod()
}

coefficients_of <- function(parts, model) {
  labels <- attr(terms(model), "term.labels")
  found <- find_terms(vapply(parts, deparse1, "", backtick = TRUE), labels, "term")
  if (inherits(model, "coxph")) {
    return(coef(model)[unlist(model$assign[labels[found]])])
  }
  coef(model)[attr(model.matrix(model), "assign") %in% found]
}

# A term's coefficient, if it has just one.
lone_coefficient <- function(parts, model) {
  coefficients <- coefficients_of(parts, model)
  if (length(coefficients) == 1) unname(coefficients) else NA_real_
}

# The nobs of a coxph counts its events.
rows_used <- function(model) if (inherits(model, "coxph")) model$n else nobs(model)

# As on the path: of the response less any offset, and about the mean if the columns span a
# constant. R's summary counts the offset as explained, and centres only with an intercept.
r_squared <- function(model) {
  y <- as.numeric(model.response(model$model))
  if (!is.null(model$offset)) y <- y - model$offset
  w <- if (is.null(model$weights)) rep(1, length(y)) else model$weights
  has_constant <- model$rank > 0 && sum(qr.resid(model$qr, sqrt(w[w > 0]))^2) < 1e-14 * sum(w)
  if (model$rank == has_constant) {
    return(0)
  }
  1 - deviance(model) / sum(w * (y - has_constant * weighted.mean(y, w))^2)
}

explained <- function(model) {
  switch(family_of(model),
    gaussian = r_squared(model),
    cox = (model$loglik[1] - utils::tail(model$loglik, 1)) / (model$loglik[1] + own_risk(model)),
    max(0, 1 - model$deviance / model$null.deviance)
  )
}

tidy.fvr_selection <- function(x, ..., exponentiate = FALSE) {
  check_version(x)
  chkDots(...)
  if (!isTRUE(exponentiate) && !isFALSE(exponentiate)) fail("exponentiate must be TRUE or FALSE.")
  if (exponentiate && family_of(x) == "gaussian") {
    fail("exponentiate does not apply to family = \"gaussian\".")
  }
  estimate <- vapply(unname(x$members), lone_coefficient, 0, x)
  data.frame(
    term = x$selected, estimate = if (exponentiate) exp(estimate) else estimate,
    chance = unname(x$chance), stand_ins = vapply(unname(x$stand_ins), toString, "")
  )
}

glance.fvr_selection <- function(x, ...) {
  check_version(x)
  chkDots(...)
  # R's BIC counts the rows of weight zero in a glm.
  bic <- AIC(x, k = log(if (inherits(x, "coxph")) x$nevent else nobs(x)))
  data.frame(
    nobs = rows_used(x), n_candidates = x$n_candidates, q = x$q, size = length(x$selected),
    fvr = x$fvr, setNames(list(explained(x)), explained_name(x)), AIC = AIC(x), BIC = bic
  )
}
