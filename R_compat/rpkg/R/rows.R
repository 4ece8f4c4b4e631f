# Problems whose rows are counted or imputed. They are built on all copies of the rows, one data set
# below the other, so that levels, knots and centres are learnt once.
#
# A reader is a list of
#   values(table)                      the weights, groups and the like, with a value for each row
#   problem(table, values, na.action)  the problem of one table
#   needed                             the columns that are no terms, and so are never imputed

most_copies <- 2e7

rows_of <- function(values, rows) {
  if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
}

# A set is a table with its values. The subset and the counts have done their work by now.
take_rows <- function(set, rows) {
  values <- set$values[setdiff(names(set$values), c("subset", "freq_weights"))]
  list(table = rows_of(set$table, rows), values = lapply(values, rows_of, rows))
}

stack_sets <- function(sets) {
  stack <- function(parts) {
    if (is.data.frame(parts[[1]])) {
      return(do.call(rbind, c(parts, make.row.names = FALSE)))
    }
    do.call(if (is.matrix(parts[[1]]) && !inherits(parts[[1]], "Surv")) rbind else c, parts)
  }
  if (length(sets) == 1) {
    return(sets[[1]])
  }
  names <- setNames(nm = names(sets[[1]]$values))
  values <- lapply(names, function(name) stack(lapply(sets, function(set) set$values[[name]])))
  list(table = stack(lapply(sets, `[[`, "table")), values = values)
}

# Each row in use, as often as it counts.
copies_of <- function(rows, set) {
  counts <- set$values$freq_weights
  if (is.null(counts)) {
    return(rows)
  }
  if (!is.numeric(counts)) fail("freq_weights must be numbers.")
  counts <- counts[rows]
  require_rows(
    counts >= 0 & abs(counts - round(counts)) < 1e-6, counts, rownames(set$table)[rows],
    "freq_weights says how many times each row counts, so it must hold whole numbers from 0",
    " Give sampling or precision weights as weights."
  )
  if (sum(counts) > most_copies) {
    fail("R's own fit needs the rows repeated, and freq_weights would make over 2e7. Use Python.")
  }
  rep(rows, round(counts))
}

# The rows that every imputation can use. The others are left out of all.
common_rows <- function(sets, problems) {
  for (name in c("subset", "freq_weights")) {
    values <- lapply(sets, function(set) as.vector(set$values[[name]]))
    if (length(unique(values)) > 1) fail("The imputations differ in their ", name, ".")
  }
  Reduce(intersect, lapply(problems, `[[`, "rows"))
}

# Python needs only the first copy of each row, and its count.
without_copies <- function(problem, copies) {
  is_first <- rep(!duplicated(copies), problem$n_sets)
  for (name in c("x", "y", "weights", "offset", "strata", "groups")) {
    if (!is.null(problem[[name]])) {
      problem[[name]] <- matrix(problem[[name]], length(is_first))[is_first, ]
    }
  }
  problem$freq_weights <- rep(rle(copies)$lengths, problem$n_sets)
  problem$row_names <- problem$row_names[is_first]
  problem
}

# `imputing` is NULL, or the options with which to make the imputations.
problem_of_copies <- function(reader, tables, na.action, imputing) {
  sets <- lapply(tables, function(table) list(table = table, values = reader$values(table)))
  problems <- lapply(sets, function(set) {
    table <- if (is.null(imputing)) set$table else filled_anyhow(set$table, reader$needed)
    reader$problem(table, set$values, na.action)
  })
  first <- problems[[1]]
  copies <- copies_of(common_rows(sets, problems), sets[[1]])
  is_counted <- !is.null(sets[[1]]$values$freq_weights)
  sets <- lapply(sets, take_rows, copies)
  made <- if (!is.null(imputing)) impute_set(sets[[1]], reader, imputing)
  original <- if (length(made$filled)) sets[[1]]$table
  if (length(made$filled)) sets <- made$sets
  stacked <- stack_sets(sets)
  problem <- reader$problem(stacked$table, stacked$values, na.fail)
  problem$n_sets <- length(sets)
  problem$imputed <- made$filled
  problem$original <- original
  problem$n_copied <- if (is_counted && length(made$filled)) length(unique(copies))
  problem$made_imputations <- !is.null(imputing)
  problem$rows <- copies
  problem$row_names <- rep(attr(tables[[1]], "row.names")[copies], length(sets))
  for (count in intersect(c("events", "trials"), names(problem$outcome))) {
    problem$outcome[[count]] <- problem$outcome[[count]] / length(sets)
  }
  omitted <- unique(unlist(lapply(problems, function(own) as.vector(own$na_action))))
  if (length(omitted)) problem$na_action <- structure(sort(omitted), class = "omit")
  problem$gaps <- first$gaps
  problem$taken <- first$taken
  problem$has_copies <- TRUE
  problem$groups_of_copies <- problem$groups
  if (!is.null(problem$groups)) problem$groups <- match(problem$groups, unique(problem$groups))
  if (is_counted && !length(made$filled)) without_copies(problem, copies) else problem
}

formula_reader <- function(call, formula, family, caller) {
  call <- with_columns_as_names(call)
  formula <- as.formula(formula, caller)
  arguments <- as.list(call)[intersect(c("subset", by_row), names(call))]
  others <- c(formula[[2]], calls_to(c("offset", "strata"), formula))
  list(
    values = function(table) {
      values <- lapply(arguments, eval, without_integer64(table), environment(formula))
      values[lengths(values) > 0]
    },
    problem = function(table, values, na.action) {
      formula_problem(call, formula, table, na.action, family, caller, values)
    },
    needed = unlist(lapply(others, all.vars))
  )
}

matrix_reader <- function(call, values, intercept, family) {
  list(
    values = function(table) values[lengths(values) > 0],
    problem = function(table, values, na.action) {
      matrix_problem(
        call, table, values$y, values$weights, na.action, values$groups, intercept, family,
        values$freq_weights
      )
    },
    needed = character()
  )
}
