# Checks whose messages must speak of R's rows and arguments. Python makes all the others.

fail <- function(...) stop(..., call. = FALSE)

check_scalar <- function(value, name) {
  if (!is.null(value) && !(is.atomic(value) && length(value) == 1 && !is.na(value))) {
    fail(name, " must be a single value, and not NA.")
  }
}

check_q <- function(q) {
  if (is.function(q) || inherits(q, "family")) fail("Give the family by name: family = binomial.")
  if (!is.numeric(q) || length(q) != 1 || !isTRUE(q >= 0 && q <= 1)) {
    fail("q must be a number between 0 and 1.")
  }
}

check_names <- function(names) {
  if (anyDuplicated(names)) {
    fail("There are duplicate column names: '", names[anyDuplicated(names)], "'. Rename them.")
  }
}

check_values <- function(frame) {
  for (column in seq_along(frame)) {
    values <- .subset2(frame, column)
    if (inherits(values, "Surv")) values <- unclass(values)
    if (is.list(values) || is.complex(values)) {
      fail("'", names(frame)[column], "' must hold real numbers, truth values, text or a factor.")
    }
    bad <- which(is.na(values) | is.infinite(values))[1]
    if (is.na(bad)) next
    name <- sub("^[(](weights|groups|freq_weights)[)]$", "\\1", names(frame)[column])
    row <- rownames(frame)[(bad - 1) %% nrow(frame) + 1]
    if (is.na(values[bad])) {
      fail(
        "'", name, "' has a missing value (NA) in row ", row, ". Use na.action = na.omit. ",
        "fvr_select() can also impute predictors, with na.action = \"impute\"."
      )
    }
    fail("'", name, "' has an infinite value in row ", row, ". Correct it, or remove the row.")
  }
  weights <- frame[["(weights)"]]
  if (!is.null(weights) && !is.numeric(weights)) fail("weights must be numbers.")
  if (any(weights < 0)) fail("weights is negative in row ", rownames(frame)[weights < 0][1], ".")
}

check_offsets <- function(offsets) {
  for (name in names(offsets)) {
    values <- offsets[[name]]
    if (is.factor(values) || is.character(values) || NCOL(values) != 1) {
      fail("'", name, "' must be one column of numbers.")
    }
  }
}

# R reads (1 | id) as "1 or id", which is true in every row.
refuse_random_effects <- function(formula) {
  for (found in calls_to("|", formula)) {
    if (is.numeric(found[[2]]) || called_name(found[[2]]) == "+") {
      fail(
        "Random effects, as in (", deparse1(found), "), are not supported. For related rows, ",
        "give groups to fvr() or fvr_select()."
      )
    }
  }
}

# Text becomes a factor only if it looks neither like numbers nor like row names.
check_text <- function(values, name) {
  levels <- unique(values)
  is_number <- !is.na(suppressWarnings(as.numeric(sub(",", ".", levels))))
  way_out <- "If it really is a factor, make it one with factor()."
  if (sum(is_number) >= 2 * sum(!is_number)) {
    words <- if (!all(is_number)) paste0(", mixed with '", levels[!is_number][1], "'")
    fail("'", name, "' holds numbers stored as text", words, ". Use as.numeric(). ", way_out)
  }
  if (length(levels) > 0.8 * length(values)) {
    fail("'", name, "' looks like an identifier: nearly every row differs. Drop it. ", way_out)
  }
}

# Terms by label, by name without backticks, or by position.
find_terms <- function(wanted, labels, argument) {
  if (is.numeric(wanted) && all(wanted %in% seq_along(labels))) {
    return(unique(wanted))
  }
  spelling <- function(text) {
    parts <- strsplit(gsub("[` ]", "", text), ":", fixed = TRUE)
    vapply(parts, function(part) paste(sort(part), collapse = ":"), "")
  }
  found <- match(wanted, labels)
  if (anyNA(found)) found[is.na(found)] <- match(spelling(wanted[is.na(found)]), spelling(labels))
  if (anyNA(found)) fail(argument, " names '", wanted[is.na(found)][1], "', which is not a term.")
  unique(found)
}

split_masks <- function(splits, problem) {
  if (is.null(splits)) {
    return(NULL)
  }
  if (!is.list(splits) || !length(splits)) {
    fail("splits must be a list of list(training rows, held-out rows). For a number, use n_splits.")
  }
  given <- seq_len(problem$n_given)
  lapply(seq_along(splits), function(i) {
    label <- sprintf("splits[[%d]]", i)
    if (!is.list(splits[[i]]) || length(splits[[i]]) != 2) {
      fail(label, " must be list(training rows, held-out rows).")
    }
    sides <- lapply(unname(splits[[i]]), function(rows) {
      if (is.logical(rows) && length(rows) == length(given) && !anyNA(rows)) rows <- which(rows)
      if (!is.numeric(rows) || !all(rows %in% given) || anyDuplicated(rows)) {
        fail(label, " must give distinct row numbers from 1 to ", length(given), ".")
      }
      rows
    })
    if (any(sides[[1]] %in% sides[[2]])) fail("The two sides of ", label, " overlap.")
    lapply(sides, function(rows) as_bytes(problem$rows %in% rows))
  })
}
