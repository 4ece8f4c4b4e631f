# Printing and plotting.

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

# Empty axes for sizes 1 to `last`, with names above. It returns the parameters to restore.
size_frame <- function(names, last, frame, given, below = 0) {
  names <- ifelse(nchar(names) > 20, paste0(substr(names, 1, 17), "..."), names)
  shrink <- name_size(last)
  room <- max(graphics::strwidth(names, "inches", shrink)) / graphics::par("csi")
  saved <- graphics::par(mar = c(4.1 + below, 4.1, room + 1.5 + 2 * !is.null(given$main), 1.1))
  frame <- c(frame, type = "n", xlab = "Model size (terms)", las = 1, xaxt = "n")
  frame$x <- c(1, last)
  do.call(plot, utils::modifyList(frame, given[names(given) != "main"]))
  graphics::title(main = given$main, line = room + 1.5)
  graphics::axis(1, unique(round(pretty(seq_len(last)))))
  graphics::axis(3, seq_along(names), names, las = 2, cex.axis = shrink, gap.axis = 0)
  saved
}

name_size <- function(count) {
  min(0.8, max(0.4, 0.8 * graphics::par("pin")[1] / count / graphics::par("csi")))
}

plot.fvr <- function(x, q = 0.1, estimate = "projected", ...) {
  size <- chosen_size(x, q, estimate)
  sizes <- seq_along(x$order)
  if (!length(sizes)) fail("The path has no step to plot.")
  curves <- cbind(x$fvr_projected, x[["fvr"]])
  errors <- 2 * cbind(x$fvr_projected_se, x$fvr_se)
  frame <- list(
    y = c(0, min(1, max(1.5 * q, curves, curves + errors, na.rm = TRUE))),
    ylab = "Estimated false variable rate"
  )
  saved <- size_frame(x$order, length(sizes), frame, list(...))
  on.exit(graphics::par(saved))
  shrink <- name_size(length(sizes))
  colours <- c("#0072B2", "#D55E00", "#666666", "#009E73")
  for (i in 2:1) {
    band <- c(pmax(curves[, i] - errors[, i], 0), rev(curves[, i] + errors[, i]))
    fill <- grDevices::adjustcolor(colours[i], 0.18)
    graphics::polygon(c(sizes, rev(sizes)), band, col = fill, border = NA)
    graphics::lines(sizes, curves[, i], "o", col = colours[i], lty = i, pch = 17 - i, cex = shrink)
  }
  graphics::abline(h = q, col = colours[3], lty = 3)
  if (size) graphics::abline(v = size, col = colours[4])
  graphics::legend(
    if (max(curves[1, ]) > 0.6 * frame$y[2]) "bottomright" else "topleft",
    c("Projected", "Incremental", paste("Target q =", q), paste("Chosen size:", size)),
    col = colours, lty = c(1:3, size > 0), pch = c(16, 15, NA, NA), cex = 0.8, bg = "white",
    title = "Bands: 2 Monte Carlo s.e.", inset = 0.02
  )
  invisible(x)
}
