# The call of a refit. It picks the rows of the fit in terms of the user's own data, so that
# update(), model.frame() and other packages can evaluate it, on those data or on others.

# How the rows came to be: the user's subset as written, its type, and the `incomplete` variables,
# whose gaps left rows out even if they are not in the chosen model.
rows_taken <- function(call, frame, subset_type) {
  variables <- variables_of(attr(frame, "terms"))
  has_gaps <- vapply(frame, anyNA, NA)
  incomplete <- variables[has_gaps[seq_along(variables)]]
  for (name in by_row) {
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
  rule <- row_rule(attr(frame, "terms"), fit$call, fit$taken, has_no_zero_weight)
  arguments$subset <- subset_call(rule)
  arguments
}

# The rows of the user's subset that have the variables `complete` and meet `condition`, as often as
# each counts.
row_rule <- function(terms, call, taken, has_no_zero_weight) {
  texts <- function(variables) vapply(variables, deparse1, "")
  seen_by_r <- texts(c(variables_of(terms), call$weights))
  # sandwich takes the positions in na.action to be among the rows of the subset, unless none of
  # those rows is incomplete. So the subset minds all gaps or none.
  minds_gaps <- !is.null(call$freq_weights) || !all(texts(taken$incomplete) %in% seen_by_r)
  list(
    subset = call[["subset"]], subset_type = taken$subset_type, data = call[["data"]],
    counts = call$freq_weights, complete = if (minds_gaps) taken$incomplete,
    condition = if (!has_no_zero_weight) call(">", call$weights, 0)
  )
}

subset_call <- function(rule) {
  complete <- if (length(rule$complete)) as.call(c(quote(complete.cases), rule$complete))
  condition <- joined_by("&", c(complete, rule$condition))
  rows <- rule[["subset"]]
  counts <- rule$counts
  if (is.null(condition) && is.null(counts)) {
    return(rows)
  }
  if (is.null(rows) || identical(rule$subset_type, "logical")) {
    rows <- joined_by("&", c(if (!is.null(rows)) call("(", rows), condition))
    if (is.null(counts)) {
      return(rows)
    }
    rows <- if (is.null(rows)) call("seq_along", counts) else call("which", rows)
  } else {
    if (identical(rule$subset_type, "character")) {
      rows <- bquote(match(.(rows), rownames(.(rule$data))))
    }
    rows <- bquote(seq_along(.(c(condition, counts)[[1]]))[.(rows)])
    if (!is.null(condition)) rows <- bquote(.(rows)[which((.(condition))[.(rows)])])
  }
  if (is.null(counts)) rows else bquote(rep(.(rows), round(.(counts))[.(rows)]))
}

# Other data owe nothing to the gaps of candidates that were not chosen.
rule_for_data <- function(rule, data) {
  rule$complete <- NULL
  rule$data <- data
  rule
}

# The call is the chosen model's, and lm would take q for qr in silence.
update.fvr_selection <- function(object, ..., evaluate = TRUE) {
  own <- intersect(...names(), c("q", "max_steps", "n_candidates", "include", "terms", "intercept"))
  if (length(own)) {
    fail("update() only refits the chosen model. To change ", own[1], ", call fvr_select() again.")
  }
  if (has_inference(object) && is.null(object$call$cluster)) {
    warning("The updated fit is a plain one, whose errors ignore the groups.", call. = FALSE)
  }
  updated(object, match.call(), evaluate, parent.frame())
}

update.fvr_counted <- function(object, ..., evaluate = TRUE) {
  check_version(object)
  updated(object, match.call(), evaluate, parent.frame())
}

# `asked` is the user's call of update(). A fit with counts keeps its rule for the next one.
updated <- function(object, asked, evaluate, caller) {
  has_data <- "data" %in% names(asked)
  has_subset <- "subset" %in% names(asked)
  if (has_data && !has_subset && identical(object$call$subset, quote(.rows))) {
    fail("An earlier version saved this fit with the positions of its rows. Give a new subset.")
  }
  asked[[1]] <- quote(stats::update.default)
  asked[c("object", "evaluate")] <- list(object, FALSE)
  call <- eval(asked, caller)
  rule <- object[["row_rule"]]
  if (!is.null(rule) && (has_data || has_subset)) {
    if (has_data) rule <- rule_for_data(rule, call$data)
    if (has_subset) {
      rows <- eval(call[["subset"]], eval(call[["data"]], caller), environment(formula(object)))
      rule[c("subset", "subset_type")] <- list(call[["subset"]], typeof(rows))
    }
    call$subset <- subset_call(rule)
  }
  if (!evaluate) {
    return(call)
  }
  model <- eval(call, caller)
  if (!is.null(rule$counts)) {
    model[c("row_rule", "format_version")] <- list(rule, format_version)
    class(model) <- c("fvr_counted", class(model))
  }
  model
}

model.frame.fvr_selection <- function(formula, ...) {
  given <- list(...)
  rule <- formula[["row_rule"]]
  if (is.null(rule) || !any(c("data", "subset") %in% names(given))) {
    return(NextMethod())
  }
  if ("data" %in% names(given)) rule <- rule_for_data(rule, given$data)
  if ("subset" %in% names(given)) {
    rule[c("subset", "subset_type")] <- list(given$subset, typeof(given$subset))
  }
  formula$call$subset <- subset_call(rule)
  formula[c("row_rule", "model")] <- NULL
  do.call(model.frame, c(list(formula), given[names(given) != "subset"]))
}

model.frame.fvr_counted <- model.frame.fvr_selection
