# From the user's call to a problem: a list of
#   x, assign, labels   the columns, the term of each, and the terms' names
#   y, response         the response less any offset, and its name
#   weights, intercept, margins
#   rows, n_given       the positions of the rows in use among those given
#   na_action           the rows left out for missing values
#   parts               each term as an expression
#   frame_for           a function that gives the model frame for some of the parts

fvr <- function(x, ...) {
  # A formula given by name counts wherever it stands, as in data |> fvr(formula = y ~ .).
  if ("formula" %in% ...names()) UseMethod("fvr", y ~ x)
  if (is.character(x) && length(x) == 1) UseMethod("fvr", y ~ x)
  UseMethod("fvr")
}

fvr.formula <- function(formula, data, weights, subset, na.action, groups, ...) {
  call <- match.call()
  call[[1]] <- quote(fvr)
  wanted <- c("formula", "data", "weights", "subset", "groups")
  frame_call <- call[c(1, match(wanted, names(call), 0))]
  frame_call[[1]] <- quote(stats::model.frame)
  for (name in c("weights", "groups")) {
    if (is.character(call[[name]]) && length(call[[name]]) == 1) {
      call[[name]] <- frame_call[[name]] <- as.name(call[[name]])
    }
  }
  caller <- parent.frame()
  formula <- as.formula(formula, caller)
  if (length(formula) != 3) fail("The formula needs a response on its left.")
  frame_call$formula <- formula
  if (!missing(data)) {
    check_names(names(data))
    frame_call$data <- data
    frame_call$formula <- without_columns(formula, data, call[c("weights", "groups")])
  }
  evaluate <- function(call) {
    tryCatch(eval(call, caller), error = function(e) fail(conditionMessage(e)))
  }
  # Splits refer to the rows as given, so each row's position goes through subset and na.action.
  whole_call <- frame_call[names(frame_call) %in% c("", "formula", "data")]
  whole_call$formula <- as.formula(call("~", formula[[2]], 1), environment(formula))
  whole_call$na.action <- na.pass
  n_given <- nrow(evaluate(whole_call))
  frame_call$position <- seq_len(n_given)
  frame_call$drop.unused.levels <- TRUE
  if (!missing(na.action)) frame_call["na.action"] <- list(na.action)
  frame <- evaluate(frame_call)
  fit <- estimate_fvr(frame_problem(frame, n_given), call, groups = frame[["(groups)"]], ...)
  fit$formula <- stats::formula(attr(frame, "terms"))
  fit
}

# A column that serves as the weights or the groups is no candidate under a full stop.
without_columns <- function(formula, data, arguments) {
  names <- vapply(Filter(is.name, as.list(arguments)), as.character, "")
  if (!is.data.frame(data) || !length(names) || !"." %in% all.vars(formula)) {
    return(formula)
  }
  terms(formula, data = data[setdiff(names(data), names)])
}

fvr.default <- function(x, y, weights = NULL, na.action = na.fail, groups = NULL,
                        intercept = TRUE, ...) {
  call <- match.call()
  call[[1]] <- quote(fvr)
  if (missing(y)) fail("Give a formula first, or the predictors x and the response y.")
  if (inherits(y, "formula")) fail("The formula must come first: fvr(formula, data).")
  if (!isTRUE(intercept) && !isFALSE(intercept)) fail("intercept must be TRUE or FALSE.")
  x <- as_columns(x, "x")
  check_names(names(x))
  others <- list(y = y, weights = weights, groups = groups)
  for (name in names(others)) {
    if (!is.null(others[[name]]) && NROW(others[[name]]) != nrow(x)) {
      fail(name, " has ", NROW(others[[name]]), " rows but x has ", nrow(x), ".")
    }
  }
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  response <- utils::tail(make.unique(c(names(x), "y")), 1)
  frame <- x
  frame[[response]] <- drop(y)
  frame[["(weights)"]] <- weights
  frame[["(groups)"]] <- groups
  frame[["(position)"]] <- seq_len(nrow(x))
  na.action <- match.fun(na.action)
  if (!identical(na.action, na.fail) && anyNA(frame)) frame <- na.action(frame)
  problem <- column_problem(frame, names(x), response, intercept, nrow(x))
  fit <- estimate_fvr(problem, call, groups = frame[["(groups)"]], ...)
  fit$xnames <- names(x)
  fit
}

estimate_fvr <- function(problem, call, ..., groups, max_steps = NULL, n_splits = 50,
                         train_size = 0.5, splits = NULL, lam = 0.5, test = "f",
                         ordering = "forward", include = NULL, terms = NULL, intercept = NULL,
                         tol = 1e-7, rng = NULL, n_jobs = NULL, progress = "auto") {
  if ("offset" %in% ...names()) fail("Put the offset in the formula, as in y ~ x + offset(z).")
  if (...length()) fail("Unknown argument: ", toString(...names()), ". See ?fvr.")
  if (!is.null(intercept)) fail("With a formula, write '- 1' in it for no intercept.")
  if (is.null(rng)) rng <- sample.int(.Machine$integer.max, 1)
  problem <- join_terms(problem, terms)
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
  answer <- fit_in_python(problem, include, tol, options)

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
      rows = problem$rows, na.action = problem$na_action, call = call,
      format_version = format_version,
      model = problem$frame_for(unlist(problem$members[chosen]))
    )
  )
  structure(fit, class = "fvr")
}
