# The numbers that go to Python. call.R lists the parts of a problem.

as_columns <- function(x, name) {
  x <- without_integer64(x)
  if (is.null(dim(x)) && !is.atomic(x)) fail(name, " must be a matrix or a data frame.")
  if (!is.data.frame(x)) x <- as.matrix(x)
  names <- if (is.null(colnames(x))) character(ncol(x)) else colnames(x)
  blank <- is.na(names) | names == ""
  names[blank] <- paste0("x", which(blank))
  setNames(as.data.frame(x), names)
}

variables_of <- function(terms) as.list(attr(terms, "variables"))[-1]

joined_by <- function(operator, parts) Reduce(function(a, b) call(operator, a, b), parts)

is_categorical <- function(values) is.factor(values) || is.character(values) || is.logical(values)

# An integer64 keeps its bits in a double, so all but its own methods would read garbage.
without_integer64 <- function(values) {
  if (inherits(values, "integer64")) {
    if (!requireNamespace("bit64", quietly = TRUE)) fail("An integer64 column needs bit64.")
    doubles <- bit64::as.double.integer64(values)
    return(structure(doubles, dim = dim(values), dimnames = dimnames(values)))
  }
  if (is.list(values)) {
    for (i in which(vapply(values, inherits, NA, "integer64"))) {
      values[[i]] <- without_integer64(values[[i]])
    }
  }
  values
}

common_parts <- function(frame, response, n_given, family) {
  if (!nrow(frame)) fail("Too few rows: none is left.")
  check_values(frame)
  read <- read_response(frame, response, family)
  list(
    y = read$y, response = response, weights = frame[["(weights)"]], family = family,
    outcome = if (family != "gaussian") c(list(family = family), read[names(read) != "y"]),
    rows = frame[["(position)"]], n_given = n_given, na_action = attr(frame, "na.action"),
    groups = frame[["(groups)"]], row_names = attr(frame, "row.names"), gaps = c(none = 0)[0],
    n_sets = 1
  )
}

# How many values each column of a frame lacks, if it lacks any.
gap_counts <- function(frame) {
  counts <- vapply(frame, function(values) sum(rowSums(as.matrix(is.na(values))) > 0), 0)
  names(counts) <- sub("^[(](\\w+)[)]$", "\\1", names(counts))
  counts[counts > 0]
}

# A factor of one level has no contrasts, so it becomes a column that can never enter.
as_predictor <- function(values, name) {
  if (is.character(values)) {
    check_text(values, name)
    values <- factor(values)
  }
  if (is.factor(values) && length(unique(values)) < 2) numeric(length(values)) else values
}

frame_problem <- function(frame, n_given, family) {
  terms <- attr(frame, "terms")
  labels <- attr(terms, "term.labels")
  if (!length(labels)) fail("There are no predictors to choose from.")
  problem <- common_parts(frame, names(frame)[1], n_given, family)
  check_offsets(frame[attr(terms, "offset")])
  offset <- model.offset(frame)
  problem$has_offset <- !is.null(offset)
  if (family != "gaussian") {
    problem$offset <- offset
  } else if (!is.null(offset)) {
    problem$y <- problem$y - offset
  }
  holds <- attr(terms, "factors") > 0
  if (any(holds[1, ])) fail("The response is also on the right of the formula.")
  coded <- frame
  for (i in which(rowSums(holds) > 0 & vapply(frame[seq_len(nrow(holds))], is_categorical, NA))) {
    coded[[i]] <- as_predictor(frame[[i]], names(frame)[i])
  }
  unused <- c(which(rowSums(holds) == 0), if (family == "cox") attr(terms, "specials")$strata)
  for (i in unused) coded[[i]] <- numeric(nrow(frame))

  degree <- attr(terms, "order")
  margins <- matrix(0, 0, 2)
  # Terms enter in any order, so a factor keeps all its levels unless the rest of its term is the
  # intercept or a margin, which has to enter first.
  attr(terms, "factors")[holds] <- 2L
  if (attr(terms, "intercept")) attr(terms, "factors")[, degree == 1] <- holds[, degree == 1] * 1L
  for (term in which(degree > 1)) {
    members <- which(holds[, term])
    within <- which(colSums(holds[members, , drop = FALSE]) == degree & degree < degree[term])
    margins <- rbind(margins, cbind(within, rep(term, length(within))))
    for (margin in within[degree[within] == degree[term] - 1]) {
      attr(terms, "factors")[members[!holds[members, margin]], term] <- 1L
    }
  }
  x <- model.matrix(terms, coded)
  assign <- attr(x, "assign")
  problem <- c(problem, list(
    x = x[, assign > 0], assign = assign[assign > 0], labels = labels, margins = margins,
    intercept = attr(terms, "intercept") == 1, frame_for = function(kept) narrow_frame(frame, kept),
    parts = lapply(seq_along(labels), function(i) joined_by(":", variables_of(terms)[holds[, i]]))
  ))
  problem$matrix_note <- matrix_note(frame[which(rowSums(holds) > 0)], length(labels))
  for (note in problem$matrix_note) warning(note, call. = FALSE)
  if (family == "cox") set_strata_aside(problem, frame) else problem
}

# A matrix in a formula is one term. That is what a basis such as poly() is for, but not spectra.
matrix_note <- function(predictors, n_terms) {
  is_basis <- function(values) {
    inherits(values, c("poly", "basis")) || !is.null(attr(values, "degree"))
  }
  widths <- vapply(predictors, function(values) if (is_basis(values)) 1 else NCOL(values), 0)
  if (max(widths) >= if (n_terms == 1) 2 else 10) {
    name <- names(which.max(widths))
    sprintf(paste(
      "'%s' is a matrix, so its %d columns are one term, which enters whole or not at all. To",
      "choose among them, pass it as the predictors, without a formula: fvr_select(x, y)."
    ), name, max(widths))
  }
}

column_problem <- function(frame, names, response, intercept, n_given, family) {
  if (!length(names)) fail("There are no predictors to choose from.")
  problem <- common_parts(frame, response, n_given, family)
  blocks <- Map(function(values, name) {
    values <- as_predictor(values, name)
    if (!is_categorical(values)) {
      return(as.numeric(values))
    }
    values <- as.factor(values)
    if (!all(levels(values) %in% values)) values <- droplevels(values)
    if (nlevels(values) < 2) {
      return(numeric(length(values)))
    }
    coding <- if (intercept) contrasts(values) else diag(nlevels(values))
    as.numeric(coding[as.integer(values), ])
  }, frame[names], names)
  # The formula's environment holds the columns, so that update() finds these and no others.
  frame_for <- function(kept) {
    columns <- as.list(frame[c(response, vapply(kept, as.character, ""))])
    env <- list2env(c(columns, list(.weights = problem$weights)), parent = asNamespace("stats"))
    right <- joined_by("+", c(as.numeric(intercept), kept))
    formula <- as.formula(call("~", as.name(response), right), env)
    model <- model.frame(formula, drop.unused.levels = TRUE)
    model[["(weights)"]] <- problem$weights
    structure(model, na.action = problem$na_action)
  }
  c(problem, list(
    x = unlist(blocks, use.names = FALSE), labels = names, margins = matrix(0, 0, 2),
    assign = rep(seq_along(names), lengths(blocks) / nrow(frame)), intercept = intercept,
    frame_for = frame_for, parts = lapply(names, as.name)
  ))
}

# Join terms as the user's list says. `members` then holds the parts behind each new label.
join_terms <- function(problem, terms) {
  leader <- seq_along(problem$labels)
  labels <- problem$labels
  if (!is.null(terms) && !(is.list(terms) && length(names(terms)) && all(nzchar(names(terms))))) {
    fail("terms must be a named list, with the columns that enter together under each name.")
  }
  if (twice <- anyDuplicated(names(terms))) {
    fail("terms has the name '", names(terms)[twice], "' twice. List its columns together.")
  }
  joined <- lapply(terms, find_terms, problem$labels, "terms")
  if (anyDuplicated(unlist(joined))) fail("terms lists a column twice.")
  if (any(unlist(joined) %in% problem$margins)) {
    fail("terms cannot join an interaction, or the margin of one, to other columns.")
  }
  for (name in names(joined)[lengths(joined) > 0]) {
    leader[joined[[name]]] <- min(joined[[name]])
    labels[joined[[name]]] <- name
  }
  new <- match(leader, unique(leader))
  problem$members <- unname(split(problem$parts, new))
  problem$labels <- labels[unique(leader)]
  check_names(problem$labels)
  problem$assign <- new[problem$assign]
  problem$margins[] <- new[problem$margins]
  problem
}

# The model frame of some terms. What poly and its kin learnt on all rows goes with them.
narrow_frame <- function(frame, parts) {
  whole <- attr(frame, "terms")
  variables <- variables_of(whole)
  always <- c(strata_parts(whole), variables[attr(whole, "offset")])
  parts <- c(parts, always, if (!attr(whole, "intercept")) 0)
  right <- if (length(parts)) joined_by("+", parts) else 1
  formula <- as.formula(call("~", variables[[1]], right), environment(whole))
  terms <- terms(formula, specials = names(attr(whole, "specials")))
  text <- function(expressions) vapply(expressions, deparse1, "", backtick = TRUE)
  columns <- match(text(variables_of(terms)), text(variables))
  attr(terms, "predvars") <- attr(whole, "predvars")[c(1, columns + 1)]
  attr(terms, "dataClasses") <- attr(whole, "dataClasses")[columns] # nolint: object_name_linter.
  terms <- keep_needed_levels(terms, vapply(frame[columns], is_categorical, NA))
  narrow <- frame[c(columns, which(names(frame) == "(weights)"))]
  structure(narrow, terms = terms, na.action = attr(frame, "na.action"))
}

# In x:z + x:f, R takes a level from f as if x:z spanned x. It does so only if z is a factor.
keep_needed_levels <- function(terms, is_factor) {
  holds <- attr(terms, "factors") > 0
  for (term in which(attr(terms, "order") > 1)) {
    earlier <- holds[, seq_len(term - 1), drop = FALSE]
    for (variable in which(holds[, term] & is_factor)) {
      rest <- replace(holds[, term], variable, FALSE)
      spans_rest <- colSums(rest & !earlier) == 0 & colSums(earlier & !rest & !is_factor) == 0
      if (!any(spans_rest)) attr(terms, "factors")[variable, term] <- 2L
    }
  }
  terms
}
