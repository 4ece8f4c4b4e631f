# The call to Python. Numbers cross as raw bytes, which every reticulate passes faithfully.

as_bytes <- function(values) writeBin(as.double(values), raw())

bytes_if_given <- function(values) if (!is.null(values)) as_bytes(values)

from_bytes <- function(bytes) {
  values <- readBin(bytes, "double", length(bytes) / 8)
  replace(values, is.nan(values), NA)
}

as_text <- function(text) iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")

# Newer reticulate falls back on a temporary Python without pip, where nothing can be installed.
install_advice <- function(python, has_pip) {
  own <- if (.Platform$OS.type == "windows") "fvr-env/Scripts/python" else "fvr-env/bin/python"
  own <- file.path(path.expand("~"), own)
  paste0(
    "In a shell, in the fvr source folder, run:\n",
    if (has_pip) paste0("  ", shQuote(python), " -m pip install .\nOr, for a Python of its own:\n"),
    "  python3 -m venv ", shQuote(dirname(dirname(own))), "\n  ", shQuote(own), " -m pip install .",
    "\nThen restart R, and before anything else name the Python that has fvr:\n",
    "  Sys.setenv(RETICULATE_PYTHON = ", deparse(own), ")"
  )
}

bridge <- function() {
  tryCatch(reticulate::import("R_compat._bridge"), error = function(e) {
    config <- tryCatch(reticulate::py_config(), error = function(e) list(python = "Python"))
    has_pip <- !isTRUE(config$ephemeral) && reticulate::py_module_available("pip")
    fail(
      "The Python package fvr did not load in ", config$python, ":\n  ",
      trimws(conditionMessage(e)), "\n", install_advice(config$python, has_pip)
    )
  })
}

python_ordering <- function(ordering, problem) {
  if (!is.function(ordering)) {
    check_scalar(ordering, "ordering")
    return(ordering)
  }
  owners <- sort(problem$assign)
  function(y, x) {
    x <- matrix(from_bytes(x), ncol = length(owners), dimnames = list(NULL, problem$labels[owners]))
    tryCatch({
      ranking <- ordering(from_bytes(y), x)
      if (is.character(ranking)) ranking <- match(ranking, colnames(x))
      if (!is.numeric(ranking) || !all(ranking %in% seq_along(owners))) {
        fail("it must return names of terms, or column numbers from 1 to ", length(owners))
      }
      as_bytes(ranking)
    }, error = function(e) as_text(paste0("ordering failed: ", conditionMessage(e))))
  }
}

# Python's warnings and errors become R's.
answer_of <- function(answer) {
  for (message in answer$warnings) warning(message, call. = FALSE)
  if (!is.null(answer$error)) fail(answer$error)
  answer
}

named_counts <- function(counts) as.list(setNames(counts, as_text(names(counts))))

# The groups of the splits are among their options, and only those of a selection go here.
for_python <- function(problem, include, tol, groups = NULL) {
  rows <- problem$row_names
  numbers <- lapply(
    list(
      y = problem$y, x = problem[["x"]], assign = problem$assign, margins = problem$margins,
      weights = problem$weights, offset = problem$offset, strata = problem$strata,
      groups = if (!is.null(groups)) match(groups, unique(groups)),
      freq_weights = problem$freq_weights
    ),
    bytes_if_given
  )
  others <- list(
    family = problem$family, response = as_text(problem$response),
    labels = as.list(as_text(problem$labels)), include = as.list(as_text(include)),
    intercept = problem$intercept, tol = tol, n_dropped = length(problem$na_action),
    row_names = if (is.character(rows)) as.list(as_text(rows)) else as_bytes(rows),
    gaps = named_counts(problem$gaps), n_sets = problem$n_sets, n_copied = problem[["n_copied"]],
    imputed = if (!is.null(problem$imputed)) named_counts(problem$imputed),
    imputed_rows = if (!is.null(problem$original)) lapply(imputed_rows(problem), as_bytes),
    ties = c(problem$outcome[["ties"]], "efron")[1],
    made_imputations = isTRUE(problem$made_imputations), has_offset = isTRUE(problem$has_offset)
  )
  c(numbers, others)
}
