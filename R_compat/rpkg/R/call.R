# From the user's call to a problem: a list of
#   x, assign, labels   the columns, the term of each, and the terms' names
#   y, response         the response, of one column or two, and its name
#   family, outcome     the family's name and, for a likelihood, what to tell of the events
#   offset, strata      for a likelihood; least squares has its offset taken from y
#   weights, intercept, margins, has_offset
#   rows, n_given       the positions of the rows in use among those given
#   row_names           the names of the rows in use
#   na_action, gaps     the rows left out for missing values, and the number of gaps by column
#   taken               with a formula, what rows_taken() says of them
#   groups, formula     if there are any; xnames names the columns of x where there is no formula
#   n_sets, imputed     the number of imputations, and the values filled in by column; see rows.R
#   original            if known, the rows of one imputation with their gaps
#   freq_weights        how many times each row counts
#   n_copied            instead, the number of counted rows, if they were repeated to be imputed
#   call                the user's, with names of columns as symbols
#   parts               each term as an expression
#   frame_for           a function that gives the model frame for some of the parts

by_row <- c("weights", "groups", "freq_weights")  # the arguments that may name a column

with_columns_as_names <- function(call) {
  for (name in by_row) {
    if (is.character(call[[name]]) && length(call[[name]]) == 1) {
      call[[name]] <- as.name(call[[name]])
    }
  }
  call
}

# `values`, if given, are those of the subset and of the arguments `by_row`.
formula_problem <- function(call, formula, data, na.action, family, caller, values = NULL) {
  call <- with_columns_as_names(call)
  wanted <- c("formula", "data", if (is.null(values)) c("subset", by_row))
  frame_call <- as.call(c(quote(stats::model.frame), as.list(call)[match(wanted, names(call), 0)]))
  for (name in names(values)) frame_call[[name]] <- values[[name]]
  formula <- as.formula(formula, caller)
  if (length(formula) != 3) fail("The formula needs a response on its left.")
  if (length(calls_to("Surv", formula))) formula <- with_survival(formula, "Surv")
  if (!missing(data)) {
    check_names(names(data))
    frame_call$data <- without_integer64(data)
  }
  evaluate <- function(call) {
    tryCatch(refusing_bad_status(eval(call, caller)), error = function(e) fail(conditionMessage(e)))
  }
  # Splits refer to the rows as given, so each row's position goes through subset and na.action.
  whole_call <- frame_call[names(frame_call) %in% c("", "formula", "data")]
  whole_call$formula <- as.formula(call("~", formula[[2]], 1), environment(formula))
  whole_call$na.action <- na.pass
  y <- evaluate(whole_call)[[1]]
  n_given <- NROW(y)
  family <- settle_family(family, y, formula[[2]])
  frame_call$formula <- family_formula(
    formula, family, y, if (!missing(data)) data, call[by_row]
  )
  frame_call$position <- seq_len(n_given)
  frame_call$drop.unused.levels <- TRUE
  if (!missing(na.action)) frame_call["na.action"] <- list(na.action)
  frame <- without_integer64(evaluate(frame_call))
  problem <- frame_problem(frame, n_given, family)
  if (length(problem$na_action)) {
    frame_call$na.action <- na.pass
    frame <- suppressWarnings(evaluate(frame_call))
    problem$gaps <- gap_counts(frame)
  }
  subset <- if (is.null(values)) eval(call[["subset"]], frame_call$data, environment(formula))
  problem$taken <- rows_taken(call, frame, typeof(c(subset, values$subset)))
  c(problem, list(call = call, formula = stats::formula(attr(frame, "terms"))))
}

# The formula as the family's own fitting function must get it.
family_formula <- function(formula, family, y, data, arguments) {
  refuse_specials(formula, family)
  refuse_random_effects(formula)
  if (family == "binomial" && is.character(y) && NCOL(y) == 1) {
    formula <- stats::formula(formula)
    formula[[2]] <- call("factor", formula[[2]])
  }
  if (family != "cox") {
    return(without_columns(formula, data, arguments))
  }
  check_censoring(y)
  formula <- with_survival(bare_strata(stats::formula(formula)))
  strata <- unlist(lapply(calls_to("strata", formula), function(call) as.list(call)[-1]))
  formula <- without_columns(formula, data, c(as.list(arguments), strata))
  terms <- terms(stats::formula(formula), specials = "strata", data = data)
  # The baseline hazard plays the intercept's part, so a factor always loses a level.
  structure(terms, intercept = 1L)
}

# A column that serves as the weights, the groups or the strata is no candidate under a full stop.
without_columns <- function(formula, data, arguments) {
  names <- vapply(Filter(is.name, as.list(arguments)), as.character, "")
  if (!is.list(data) || !length(names) || !"." %in% all.vars(formula)) {
    return(formula)
  }
  # R warns that its 'varlist' has changed if the formula names one of them, but reads it rightly.
  suppressWarnings(terms(formula, data = data[setdiff(names(data), names)]))
}

# The response as the family's own fitting function must get it.
response_column <- function(y, family) {
  if (family == "cox") {
    return(as_surv(y))
  }
  if (family == "binomial" && is.data.frame(y)) y <- as.matrix(y)
  if (family == "binomial" && is.character(y) && NCOL(y) == 1) factor(y) else drop(y)
}

matrix_problem <- function(call, x, y, weights, na.action, groups, intercept, family,
                           freq_weights = NULL) {
  if (!isTRUE(intercept) && !isFALSE(intercept)) fail("intercept must be TRUE or FALSE.")
  x <- as_columns(x, "x")
  check_names(names(x))
  others <- list(y = y, weights = weights, groups = groups, freq_weights = freq_weights)
  for (name in names(others)) {
    if (!is.null(others[[name]]) && NROW(others[[name]]) != nrow(x)) {
      fail(name, " has ", NROW(others[[name]]), " rows but x has ", nrow(x), ".")
    }
  }
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  y <- without_integer64(y)
  family <- settle_family(family, y)
  if (family == "cox" && !intercept) fail("intercept does not apply to family = \"cox\".")
  response <- utils::tail(make.unique(c(names(x), "y")), 1)
  frame <- x
  frame[[response]] <- response_column(y, family)
  frame[["(weights)"]] <- weights
  frame[["(groups)"]] <- groups
  frame[["(freq_weights)"]] <- freq_weights
  frame[["(position)"]] <- seq_len(nrow(x))
  frame <- without_integer64(frame)
  na.action <- match.fun(na.action)
  given <- frame
  if (!identical(na.action, na.fail) && anyNA(frame)) frame <- na.action(frame)
  problem <- column_problem(frame, names(x), response, intercept, nrow(x), family)
  if (length(problem$na_action)) problem$gaps <- gap_counts(given)
  c(problem, list(call = call, xnames = names(x)))
}
