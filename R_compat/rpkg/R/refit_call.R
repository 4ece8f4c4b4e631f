# The call of a refit. It picks the rows of the fit in terms of the user's own data, so that
# update(), model.frame() and other packages can evaluate it, on those data or on others.

# How the rows came to be: the user's subset as written, its type, and the `incomplete` variables,
# whose gaps left rows out even if they are not in the chosen model.
rows_taken <- function(call, frame, subset_type) {
  variables <- variables_of(attr(frame, "terms"))
  has_gaps <- vapply(frame, anyNA, NA)
  incomplete <- variables[has_gaps[seq_along(variables)]]
  for (name in c("groups", "freq_weights")) {
    if (isTRUE(has_gaps[sprintf("(%s)", name)])) incomplete <- c(incomplete, call[[name]])
  }
  list(incomplete = incomplete, subset_type = subset_type)
}

refit_arguments <- function(frame, fit, has_no_zero_weight) {
  if (!is.null(fit$xnames)) {
    weights <- if (!is.null(model.weights(frame))) list(weights = quote(.weights))
    return(c(weights, if (!has_no_zero_weight) list(subset = quote(.weights > 0))))
  }
  given <- as.list(fit$call)
  arguments <- given[intersect(c("data", "weights", "subset", "na.action"), names(given))]
  if (is.null(fit[["taken"]])) {  # an earlier version saved it, with just the positions
    if (length(fit$na.action) || !has_no_zero_weight) arguments$subset <- quote(.rows)
    return(arguments)
  }
  if (identical(arguments$na.action, "impute")) arguments$na.action <- NULL
  in_model <- vapply(variables_of(attr(frame, "terms")), deparse1, "")
  others <- Filter(function(variable) !deparse1(variable) %in% in_model, fit$taken$incomplete)
  positive <- if (!has_no_zero_weight) call(">", given$weights, 0)
  arguments$subset <- subset_call(given, fit$taken$subset_type, others, positive)
  arguments
}

# The rows of the user's subset that are complete in `others` and meet `condition`, as often as each
# counts.
subset_call <- function(given, subset_type, others, condition) {
  complete <- if (length(others)) as.call(c(quote(complete.cases), others))
  condition <- joined_by("&", c(complete, condition))
  rows <- given[["subset"]]
  if (is.null(condition) && is.null(given$freq_weights)) {
    return(rows)
  }
  if (is.null(rows) || identical(subset_type, "logical")) {
    rows <- joined_by("&", c(if (!is.null(rows)) call("(", rows), condition))
    if (is.null(given$freq_weights)) {
      return(rows)
    }
    rows <- if (is.null(rows)) call("seq_along", given$freq_weights) else call("which", rows)
  } else {
    if (identical(subset_type, "character")) rows <- bquote(match(.(rows), rownames(.(given$data))))
    rows <- bquote(seq_along(.(c(condition, given$freq_weights)[[1]]))[.(rows)])
    if (!is.null(condition)) rows <- bquote(.(rows)[which((.(condition))[.(rows)])])
  }
  counts <- given$freq_weights
  if (is.null(counts)) rows else bquote(rep(.(rows), round(.(counts))[.(rows)]))
}

# The call is the chosen model's, and lm would take q for qr in silence.
update.fvr_selection <- function(object, ...) {
  own <- intersect(...names(), c("q", "max_steps", "n_candidates", "include", "terms", "intercept"))
  if (length(own)) {
    fail("update() only refits the chosen model. To change ", own[1], ", call fvr_select() again.")
  }
  if (has_inference(object) && !inherits(object, "coxph")) {
    warning("The updated fit is a plain one, whose errors ignore the groups.", call. = FALSE)
  }
  if ("data" %in% ...names() && !"subset" %in% ...names()) {
    if (identical(object$call$subset, quote(.rows))) {
      fail("An earlier version saved this fit with the positions of its rows. Give a new subset.")
    }
    # Other data owe nothing to the gaps of candidates that were not chosen.
    if (!is.null(object[["own_subset"]])) object$call$subset <- object$own_subset[[1]]
  }
  NextMethod()
}
