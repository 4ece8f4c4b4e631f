# Coefficients or ratios with their intervals, as journals print them.

widest_log_ratio <- 40  # an interval that goes beyond it, as a separated one does, gets an arrow

plot.fvr_table <- function(x, ...) {
  if (!all(c("term", "coef", "lower", "upper", "std_coef") %in% names(x))) {
    fail("The plot needs the columns term, coef, lower, upper and std_coef of fvr_table().")
  }
  rows <- x[x$term != "(Intercept)", ]
  if (!nrow(rows)) fail("No term was chosen, so there is nothing to plot.")
  own <- as.matrix(rows[c("coef", "lower", "upper")])
  level <- sprintf("(%g%% interval)", 100 * attr(x, "level"))
  if ("ratio" %in% names(x)) {
    title <- sub("^(.)", "\\U\\1", c(attr(x, "ratio"), "ratio")[1], perl = TRUE)
    draw_forest(exp(own), own, paste(title, level), paste(title, "(log scale)"), TRUE, list(...))
  } else {
    # Coefficients share no unit, so they are drawn in standard deviations.
    drawn <- own * ifelse(rows$coef == 0, 0, rows$std_coef / rows$coef)
    heading <- paste("Coefficient", level)
    draw_forest(own, drawn, heading, "Standardised coefficient", FALSE, list(...))
  }
  invisible(x)
}

# Both matrices have three columns: the estimates and their ends. Ratios are drawn from logarithms.
draw_forest <- function(printed, drawn, heading, axis_label, is_ratio, given) {
  saved <- graphics::par("mar", "mgp", "tcl")
  on.exit(graphics::par(saved))
  graphics::par(mar = rep(0, 4), mgp = c(2, 0.6, 0), tcl = -0.3)
  graphics::plot.new()
  line <- line_height()
  size <- graphics::par("fin")
  cex <- max(0.5, min(0.9, (size[2] / line - 5) / nrow(drawn), size[1] / line / 32))
  names <- unlist(fitted_names(gsub("[[:cntrl:]]", " ", rownames(drawn)), 0.3 * size[1], cex))
  texts <- sprintf("%s (%s)", significant(printed[, 1], 3), span_text(printed[, 2], printed[, 3]))
  left <- inches_of(names, cex) + 1.2 * line
  right <- inches_of(c(heading, texts), 1.12 * cex) + line
  top <- (1.6 + 2 * !is.null(given$main)) * line
  graphics::par(mai = c(3.2 * line, left, top, right), new = TRUE)

  is_drawable <- rowSums(abs(drawn) < if (is_ratio) widest_log_ratio else Inf) %in% 3
  ends <- range(drawn[is_drawable, ], 0)
  ends <- ends + c(-1, 1) * if (diff(ends) > 0) 0.06 * diff(ends) else 1
  scale <- if (is_ratio) exp else identity
  places <- seq_len(nrow(drawn))
  frame <- list(
    x = scale(ends), y = c(1, 1), ylim = c(nrow(drawn) + 0.5, 0.5), type = "n", xlab = axis_label,
    ylab = "", log = if (is_ratio) "x" else "", axes = FALSE, xaxs = "i", yaxs = "i"
  )
  do.call(plot, utils::modifyList(frame, given))
  ticks <- graphics::axTicks(1)
  graphics::axis(1, ticks, sprintf("%g", ticks), cex.axis = cex)
  graphics::abline(v = scale(0), lty = 2, col = inks["grey"])
  shown <- scale(pmin(pmax(drawn, ends[1]), ends[2]))
  graphics::segments(shown[, 2], places, shown[, 3], col = inks["blue"], lwd = 1.5)
  mark <- function(rows, column, symbol) {
    graphics::points(shown[rows, column], places[rows], pch = symbol, col = inks["blue"], xpd = NA)
  }
  mark(which(drawn[, 1] > ends[1] & drawn[, 1] < ends[2]), 1, 15)
  mark(which(drawn[, 2] < ends[1]), 2, "<")
  mark(which(drawn[, 3] > ends[2]), 3, ">")
  write <- function(side, text, at, ...) {
    graphics::mtext(text, side, 0.5, at = at, las = 1, cex = cex * graphics::par("cex"), ...)
  }
  write(2, names, places)
  write(4, texts, places)
  write(4, heading, graphics::grconvertY(from_edge("y", 1, 0.5 * line), "inches"), font = 2)
}
