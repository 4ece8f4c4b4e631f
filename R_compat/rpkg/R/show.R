# Printing the estimates.

say <- function(...) writeLines(strwrap(paste0(...), exdent = 2))

print.fvr <- function(x, q = 0.1, estimate = "projected", ...) {
  if ("size" %in% ...names()) warning("print() has no size; use chosen_lm().", call. = FALSE)
  size <- chosen_size(x, q, estimate)
  cat("False variable rate of stepwise regression\n\n")
  call <- deparse(x$call, nlines = 5)
  cat("Call: ", paste(call, collapse = "\n"), "\n\n", sep = "")
  say(x$nobs, " rows, ", x$n_splits, " splits, ", length(x$order), " steps, seed ", x$seed, ".")
  if (length(x$na.action)) say("(", naprint(x$na.action), ")")
  for (note in outcome_notes(x)) say(note)
  if (length(x$include)) say("Forced in: ", toString(x$include))
  if (size) {
    value <- sprintf("%.3f", curve_of(x, estimate)[size])
    say("Chosen at q = ", q, " (estimated FVR ", value, "): ", toString(x$order[seq_len(size)]))
  } else {
    say("No model has an estimated FVR of at most q = ", q, ".")
  }
  for (note in limit_note(x, size, q)) say(note)
  invisible(x)
}

summary.fvr <- function(object, q = 0.1, estimate = "projected", ...) {
  chkDots(...)
  parts <- list(
    fit = object, table = tidy(object), q = q, estimate = estimate,
    size = chosen_size(object, q, estimate)
  )
  structure(parts, class = "summary.fvr")
}

print.summary.fvr <- function(x, max_rows = 30, ...) {
  print(x$fit, q = x$q, estimate = x$estimate)
  table <- x$table
  numbers <- table[c(explained_name(x$fit), "fvr_projected", "fvr_projected_se", "fvr", "fvr_se")]
  shown <- data.frame(
    paste(table$size, ifelse(table$size == x$size, "*", " ")), table$term,
    lapply(numbers, sprintf, fmt = "%.3f")
  )
  is_linear <- family_of(x$fit) == "gaussian"
  explained <- if (is_linear) "R-squared" else "dev. explained"
  names(shown) <- c("size", "term", explained, "FVR projected", "s.e.", "FVR incremental", "s.e.")
  nearest <- order(pmin(table$size / 3, abs(table$size - x$size)))
  cat("\n")
  print(shown[sort(utils::head(nearest, max_rows)), ], row.names = FALSE)
  cat("\n")
  if (!is_linear && x$size) print_chosen_ratios(x$fit, x$size)
  say(
    "FVR: the estimated share of a model's terms that add nothing to its other terms. It ",
    "describes the whole model of that size, not the term on that row."
  )
  say("s.e.: the Monte Carlo error over splits. It is no confidence interval.")
  if (!is_linear) say("dev. explained: the share of the null model's deviance, on all rows.")
  say("The path ended: ", x$fit$stop_reason, ".")
  for (note in fit_notes(x$fit)) say(note)
  if (nrow(table) > max_rows) say("Some sizes are not listed here; tidy() has all of them.")
  invisible(x)
}
