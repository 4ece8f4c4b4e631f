# Imputations: those that users bring, and those that Python makes.

# By the column that numbers the imputations in Stata's and mice's long tables: the one that numbers
# the rows, and any other that is no data.
bookkeeping <- list(`_mi_m` = c("_mi_id", "_mi_miss"), .imp = ".id")

# A named list of matrices is no list of imputations, but the columns of one data set.
is_list_of_tables <- function(x) {
  if (!is.list(x) || is.data.frame(x) || !length(x)) {
    return(FALSE)
  }
  all(vapply(x, is.data.frame, NA)) || (is.null(names(x)) && all(vapply(x, is.matrix, NA)))
}

has_imputations <- function(data, imputation) {
  inherits(data, "mids") || is_list_of_tables(data) || !is.null(imputation)
}

# The completed tables, and the incomplete original if it is known.
imputations_in <- function(data, imputation) {
  if (!is.null(imputation)) {
    found <- split_long(data, imputation)
  } else if (inherits(data, "mids")) {
    if (!requireNamespace("mice", quietly = TRUE)) fail("A mids object needs the package mice.")
    found <- list(tables = lapply(seq_len(data$m), mice::complete, data = data))
    found$original <- data$data
  } else {
    found <- list(tables = lapply(unname(unclass(data)), as_columns, "Each imputation"))
    is_original <- seq_along(data) %in% which(names(data) == "0")  # as mice::complete() names it
    if (any(is_original)) {
      found <- list(tables = found$tables[!is_original], original = found$tables[is_original][[1]])
    }
  }
  if (length(found$tables) < 2) {
    fail(
      "At least two imputations are needed. With one, filled-in values would pass for observed ",
      "ones, and the estimate would be far too low."
    )
  }
  for (number in seq_along(found$tables)[-1]) {
    require_alike(found$tables[[1]], found$tables[[number]], number)
  }
  found
}

require_alike <- function(first, other, number) {
  subject <- paste("Imputation", number, "differs from the first in")
  if (nrow(other) != nrow(first)) {
    fail(subject, " its rows: it has ", nrow(other), ", and the first has ", nrow(first), ".")
  }
  odd <- c(setdiff(names(first), names(other)), setdiff(names(other), names(first)))
  if (length(odd)) fail(subject, " its columns: only one of the two has '", odd[1], "'.")
  if (!identical(rownames(other), rownames(first))) {
    fail(subject, " the names of its rows. Put them in one order, or set them to NULL.")
  }
  changed <- vapply(first, is.numeric, NA) != vapply(other[names(first)], is.numeric, NA)
  if (any(changed)) fail(subject, " the type of '", names(first)[changed][1], "'.")
}

# An imputation may hold just the incomplete rows, as in Stata's style mlong, if they are numbered.
split_long <- function(data, imputation) {
  if (!is.character(imputation) || length(imputation) != 1 || !imputation %in% colnames(data)) {
    fail("imputation must be the name of the column that numbers the imputations in one table.")
  }
  data <- as_columns(data, "data")
  if (anyNA(data[[imputation]])) fail("'", imputation, "' has a missing value (NA).")
  rows <- split(seq_len(nrow(data)), as.vector(data[[imputation]]))
  first <- rows[[if ("0" %in% names(rows)) "0" else 1]]
  ids <- if (length(bookkeeping[[imputation]])) data[[bookkeeping[[imputation]][1]]]
  kept <- data[setdiff(names(data), c(imputation, bookkeeping[[imputation]]))]
  tables <- lapply(setdiff(names(rows), "0"), function(number) {
    own <- rows[[number]]
    places <- if (is.null(ids)) seq_along(own) else match(ids[own], ids[first])
    may_be_partial <- !is.null(ids) && "0" %in% names(rows)
    is_whole <- may_be_partial || length(own) == length(first)
    if (anyNA(places) || anyDuplicated(places) || !is_whole) {
      fail("Imputation ", number, " differs from the first in '", imputation, "' in its rows.")
    }
    table <- rows_of(kept, replace(first, places, own))
    structure(table, row.names = attr(data, "row.names")[first])
  })
  list(tables = tables, original = if ("0" %in% names(rows)) rows_of(kept, first))
}

# The columns of a table that a problem's terms read.
columns_read <- function(problem, table) {
  intersect(names(table), unlist(lapply(problem$parts, all.vars)))
}

# Any value will do for finding the rows that lack something else than a term.
filled_anyhow <- function(table, needed) {
  for (name in setdiff(names(table)[vapply(table, anyNA, NA)], needed)) {
    lacks <- is.na(table[[name]])
    if (all(lacks)) table[[name]] <- 1 else table[[name]][lacks] <- table[[name]][!lacks][1]
  }
  table
}

raw_column <- function(values, name, is_factor) {
  if (!is.null(dim(values))) fail("'", name, "' is a matrix, which cannot be imputed.")
  if (all(is.na(values))) fail("'", name, "' has no values to impute from. Leave it out.")
  is_factor <- is_factor || is_categorical(values)
  if (is_factor) values <- match(values, unique(values[!is.na(values)]))
  list(name = as_text(name), values = as_bytes(without_integer64(values)), is_factor = is_factor)
}

# The response and the like as Python's imputation takes them.
imputation_outcome <- function(problem) {
  y <- matrix(problem$y, length(problem$rows))
  weights <- problem[["weights"]]
  time <- trials <- NULL
  if (problem$family == "cox") {
    time <- y[, 1]
    y <- y[, 2]
  } else if (ncol(y) == 2) {
    trials <- rowSums(y)
    y <- y[, 1] / ifelse(trials > 0, trials, 1)
    weights <- trials * if (is.null(weights)) 1 else weights
  } else if (problem$family == "binomial" && any(y %% 1 != 0)) {
    trials <- weights
  }
  groups <- problem[["groups"]]
  outcome <- list(
    y = y, time = time, trials = trials, weights = weights, offset = problem[["offset"]],
    strata = problem[["strata"]], groups = if (!is.null(groups)) match(groups, unique(groups))
  )
  c(lapply(outcome, bytes_if_given), family = problem$family)
}

# The imputations of one set, and the number of values filled in for each column.
impute_set <- function(set, reader, options) {
  problem <- reader$problem(filled_anyhow(set$table, reader$needed), set$values, na.fail)
  names <- columns_read(problem, set$table)
  filled <- gap_counts(set$table[names])
  if (!length(filled)) {
    return(list(filled = filled))
  }
  if (any(c("is.na", "complete.cases") %in% unlist(lapply(problem$parts, all.names)))) {
    fail("The formula treats missing values itself, so it does not go with na.action = \"impute\".")
  }
  wrapped <- Filter(function(part) called_name(part) %in% c("factor", "as.factor"), problem$parts)
  factors <- unlist(lapply(wrapped, function(part) if (is.name(part[[2]])) all.vars(part[[2]])))
  columns <- unname(Map(raw_column, set$table[names], names, names %in% factors))
  sources <- answer_of(bridge()$impute(columns, imputation_outcome(problem), options))$sources
  sources <- lapply(sources, function(bytes) matrix(from_bytes(bytes), nrow(set$table)))
  sets <- lapply(seq_len(options$n_imputations), function(number) {
    for (place in names(sources)) {
      name <- names[as.integer(place)]
      set$table[[name]] <- set$table[[name]][sources[[place]][, number]]
    }
    set
  })
  list(sets = sets, filled = filled)
}

# The rows that were filled in, named by the term's number, or by 0 for the response.
imputed_rows <- function(problem) {
  response <- if (is.null(problem[["formula"]])) list() else list(problem$formula[[2]])
  rows <- lapply(c(list(response), problem$members), function(parts) {
    names <- intersect(names(problem$original), unlist(lapply(parts, all.vars)))
    if (length(names)) which(!complete.cases(problem$original[names]))
  })
  Filter(length, setNames(rows, seq_along(rows) - 1))
}
