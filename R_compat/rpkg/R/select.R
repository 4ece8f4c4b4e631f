# The model that the direct estimate chooses.

fvr_select <- function(formula, data, q = 0.1, weights, subset, na.action, max_steps = NULL,
                       n_candidates = NULL, include = NULL, terms = NULL, intercept = TRUE,
                       tol = 1e-7, family = NULL, groups, freq_weights, imputation = NULL,
                       n_imputations = 20, rng = NULL, ties = "efron") {
  check_q(q)
  call <- match.call()
  caller <- parent.frame()
  is_formula <- inherits(formula, "formula") || (is.character(formula) && length(formula) == 1)
  if (is_formula) {
    if (!missing(intercept)) fail("With a formula, write '- 1' in it for no intercept.")
    table <- if (!missing(data)) data
    call <- with_cluster_as_groups(call, as.formula(formula, caller))
    formula <- without_cluster(as.formula(formula, caller))
  } else {
    if (missing(data)) fail("Give a formula and data, or the predictors and the response.")
    if (inherits(data, "formula")) fail("The formula must come first: fvr_select(formula, data).")
    if (!missing(subset)) fail("subset needs a formula. Pass just the rows that you want.")
    if (missing(na.action)) na.action <- na.fail
    values <- c(list(y = data), mget(intersect(by_row, names(call))))
    reader <- matrix_reader(call, values, intercept, family)
    table <- formula
  }
  on_gaps <- if (missing(na.action)) getOption("na.action") else na.action
  imputing <- imputing_options(on_gaps, n_imputations, rng)
  if (!is.null(call$freq_weights) || !is.null(imputing) || has_imputations(table, imputation)) {
    if (is_formula) reader <- formula_reader(call, formula, family, caller)
    problem <- problem_of_tables(reader, table, imputation, on_gaps, imputing)
  } else if (is_formula) {
    problem <- formula_problem(call, formula, data, na.action, family, caller)
  } else {
    problem <- reader$problem(table, values, na.action)
  }
  problem <- with_ties(join_terms(problem, terms), ties)
  forced <- find_terms(include, problem$labels, "include")
  options <- list(q = q, max_steps = max_steps, n_candidates = n_candidates)
  for (name in names(options)) check_scalar(options[[name]], name)
  check_scalar(tol, "tol")
  sent <- for_python(problem, problem$labels[forced], tol, problem[["groups"]])
  answer <- answer_of(bridge()$select(sent, options))
  problem$outcome <- c(problem$outcome, trouble = answer$trouble)
  fit <- as_selection(lapply(answer$arrays, from_bytes), problem, forced, q, answer)
  fit$design <- list(version = design_version, problem = sent, options = options)
  fit
}

imputing_options <- function(na.action, n_imputations, rng) {
  if (!is.numeric(n_imputations) || !isTRUE(n_imputations >= 2 && n_imputations %% 1 == 0)) {
    fail("n_imputations must be a whole number from 2.")
  }
  check_scalar(rng, "rng")
  if (identical(na.action, "impute")) {
    if (is.null(rng)) rng <- sample.int(.Machine$integer.max, 1)
    return(list(n_imputations = n_imputations, rng = rng))
  }
  if (n_imputations != 20) fail("n_imputations applies to na.action = \"impute\" only.")
  NULL
}

problem_of_tables <- function(reader, data, imputation, na.action, imputing) {
  if (!has_imputations(data, imputation)) {
    if (is.null(data)) fail("freq_weights and na.action = \"impute\" need the columns in data.")
    if (!is.null(imputing)) na.action <- na.omit
    return(problem_of_copies(reader, list(as_columns(data, "data")), na.action, imputing))
  }
  if (!is.null(imputing)) fail("The data hold imputations already, so leave na.action out.")
  found <- imputations_in(data, imputation)
  problem <- problem_of_copies(reader, found$tables, na.action, NULL)
  if (!is.null(found$original)) {
    problem$imputed <- gap_counts(found$original[columns_read(problem, found$original)])
    sent_rows <- if (is.null(problem$freq_weights)) problem$rows else unique(problem$rows)
    problem$original <- rows_of(found$original, sent_rows)
  }
  problem
}

# R's fit of some terms, or for imputations the pool of those fits.
fit_of_terms <- function(problem, parts) {
  frame <- problem$frame_for(parts)
  origin <- list(
    call = problem$call, taken = problem$taken, na.action = problem$na_action,
    xnames = problem$xnames, outcome = problem$outcome, has_copies = isTRUE(problem$has_copies)
  )
  groups <- problem[[if (origin$has_copies) "groups_of_copies" else "groups"]]
  sets <- split(seq_len(nrow(frame)), rep(seq_len(problem$n_sets), each = length(problem$rows)))
  fits <- lapply(unname(sets), function(rows) {
    own <- frame
    if (origin$has_copies) {
      own <- structure(rows_of(frame, rows), terms = terms(frame), na.action = origin$na.action)
    }
    refit(own, origin, groups[rows])
  })
  if (length(fits) == 1) fits[[1]] else structure(pool_fits(fits), class = "fvr_pooled")
}

as_selection <- function(values, problem, forced, q, answer) {
  labels <- problem$labels
  selected <- labels[values$selected]
  model <- fit_of_terms(problem, unlist(problem$members[c(forced, values$selected)]))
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
    cautions = c(problem$matrix_note, as.character(answer$cautions)),
    location_note = as.character(answer$location_note), description = answer$description
  )
  extra$outcome <- problem$outcome
  if (!is.null(problem$taken)) {
    has_no_zero <- problem$family != "cox" || all(in_use(problem$weights))
    extra$row_rule <- row_rule(terms(shown_model(model)), problem$call, problem$taken, has_no_zero)
  }
  model[names(extra)] <- extra
  if (has_inference(model)) model$format_version <- 3L
  is_pooled <- inherits(model, "fvr_pooled")
  class(model) <- append(class(model), "fvr_selection", after = is_pooled)
  model
}

plain_model <- function(x) structure(x, class = setdiff(class(x), "fvr_selection"))

# The places of some terms, given as expressions, among those of a model.
positions_of <- function(parts, model) {
  texts <- vapply(parts, deparse1, "", backtick = TRUE)
  find_terms(texts, attr(terms(model), "term.labels"), "term")
}

coefficients_of <- function(parts, model) {
  labels <- attr(terms(model), "term.labels")
  found <- positions_of(parts, model)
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

response_less_offset <- function(model) {
  as.numeric(model.response(model$model)) - if (is.null(model$offset)) 0 else model$offset
}

# As on the path: of the response less any offset, and about the mean if the columns span a
# constant. R's summary counts the offset as explained, and centres only with an intercept.
r_squared <- function(model) {
  y <- response_less_offset(model)
  w <- if (is.null(model$weights)) rep(1, length(y)) else model$weights
  has_constant <- model$rank > 0 && sum(qr.resid(model$qr, sqrt(w[w > 0]))^2) < 1e-14 * sum(w)
  if (model$rank == has_constant) {
    return(0)
  }
  1 - deviance(model) / sum(w * (y - has_constant * weighted.mean(y, w))^2)
}

explained <- function(x) mean(vapply(fits_of(x), explained_by, 0, family_of(x)))

explained_by <- function(model, family) {
  switch(family,
    gaussian = r_squared(model),
    cox = (model$loglik[1] - utils::tail(model$loglik, 1)) / (model$loglik[1] + own_risk(model)),
    max(0, 1 - model$deviance / model$null.deviance)
  )
}
