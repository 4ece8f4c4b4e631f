# The response as each family reads it. A reader gets the frame's column, its name, the weights
# and the rows' names. It returns `y` for Python, and what to tell of the events.

read_response <- function(frame, name, family) {
  reader <- switch(family,
    gaussian = gaussian_response, binomial = binomial_response, poisson = poisson_response,
    cox = cox_response
  )
  weights <- frame[["(weights)"]]
  if (family != "gaussian" && length(weights) && !any(weights > 0)) fail("Every weight is zero.")
  reader(frame[[name]], name, weights, rownames(frame))
}

in_use <- function(weights) if (is.null(weights)) TRUE else weights > 0

require_rows <- function(valid, values, rows, rule, way_out = "") {
  bad <- which(!valid)[1]
  if (!is.na(bad)) {
    row <- rows[(bad - 1) %% length(rows) + 1]
    fail(rule, ", but row ", row, " has ", values[bad], ".", way_out)
  }
}

require_numbers <- function(y, name, way_out = "") {
  if (!(is.numeric(y) || is.logical(y) || inherits(y, "difftime")) || NCOL(y) != 1) {
    fail("The response '", name, "' must be one column of numbers.", way_out)
  }
}

require_counts <- function(y, name, weights, rows) {
  rule <- paste0("The response '", name, "' holds counts, which cannot be negative")
  require_rows(y >= 0 | !in_use(weights), y, rows, rule)
}

gaussian_response <- function(y, name, ...) {
  way_out <- if (NCOL(y) == 2) {
    " For successes and failures use family = \"binomial\", and for times Surv(time, status)."
  } else if (length(unique(y)) == 2) {
    " For a yes/no outcome, use family = \"binomial\"."
  }
  require_numbers(y, name, way_out)
  list(y = as.numeric(y))
}

poisson_response <- function(y, name, weights, rows) {
  require_numbers(y, name)
  require_counts(y <- as.numeric(y), name, weights, rows)
  if (!any(y[in_use(weights)] > 0)) {
    fail("The response '", name, "' has no events: every count is 0.")
  }
  list(y = y)
}

binomial_response <- function(y, name, weights, rows) {
  if (NCOL(y) > 1) {
    if (NCOL(y) > 2 || !(is.numeric(y) || is.logical(y))) {
      fail("The response '", name, "' must be one column, or two of counts: successes, failures.")
    }
    require_counts(y, name, weights, rows)
    counts <- colSums(y[in_use(weights), , drop = FALSE])
    return(with_trials(as.numeric(y), counts[[1]], sum(counts), name))
  }
  if (is.numeric(y) && !all(y %in% 0:1)) {
    return(proportion_response(as.numeric(y), name, weights, rows))
  }
  labelled_response(y, name, weights)
}

with_trials <- function(y, events, trials, name) {
  if (events == 0 || events == trials) {
    absent <- if (events) "failures" else "events"
    fail("The response '", name, "' has no ", absent, ", so there is nothing to explain.")
  }
  list(y = y, events = events, trials = trials)
}

proportion_response <- function(y, name, weights, rows) {
  require_rows(
    y >= 0 & y <= 1, y, rows, paste0("The binomial response '", name, "' must lie from 0 to 1"),
    " For two other codes use factor(), and for counts cbind(successes, failures)."
  )
  if (is.null(weights)) {
    fail(
      "The response '", name, "' holds proportions. Give their numbers of trials as weights, or ",
      "write cbind(successes, failures)."
    )
  }
  with_trials(y, sum(y * weights), sum(weights), name)
}

# As in glm, the second level is the event.
labelled_response <- function(y, name, weights) {
  if (!is.factor(y)) require_numbers(y, name)
  name <- sub("^factor[(]([^,]*)[)]$", "\\1", name)
  y <- if (is.factor(y)) droplevels(y) else factor(y)
  labels <- levels(y)
  if (length(labels) > 2) {
    fail(
      "The binomial response '", name, "' must have two values, but it has ", length(labels), ": ",
      first_few(labels), ". Compare it with one of them, as in ", name, " == ",
      deparse1(labels[length(labels)]), "."
    )
  }
  used <- y[in_use(weights)]
  if (length(unique(used)) < 2) {
    fail(
      "The response '", name, "' is ", as.character(used[1]), " in every row. With no events, or ",
      "nothing but events, there is nothing to explain."
    )
  }
  list(
    y = as.integer(y) - 1, events = sum(as.integer(used) == 2),
    event = paste0(name, " is ", labels[2], ", as against ", labels[1])
  )
}

cox_response <- function(y, name, weights, rows) {
  used <- rep_len(in_use(weights), nrow(y))
  values <- unclass(y)
  rule <- paste0("The times in '", name, "' cannot be negative")
  require_rows(values[, 1] >= 0 | !used, values[, 1], rows, rule)
  events <- sum(values[used, 2])
  if (!events) fail("There are no events: '", name, "' marks every row as censored.")
  # coxph ties the times that differ by rounding alone, so the path must too.
  values[used, ] <- unclass(survival::aeqSurv(y[used, ]))
  list(y = as.numeric(values), events = events)
}
