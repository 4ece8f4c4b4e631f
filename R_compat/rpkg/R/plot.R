# The pictures. Their colours are Okabe and Ito's, and dashes and marks tell them apart in grey.

inks <- c(blue = "#0072B2", vermilion = "#D55E00", green = "#009E73", grey = "#666666")

# One entry of a legend, and the style of what it stands for.
entry <- function(label, col, lty = 0, pch = NA, bg = "white", lwd = 1.3, size = 1) {
  data.frame(label, col = unname(col), lty, pch, bg, lwd, size)
}

target_entry <- function(q) entry(paste("Target q =", q), "black", 3)

# Where marks would crowd, only some points get one.
draw_curve <- function(values, style) {
  graphics::lines(values, col = style$col, lty = style$lty, lwd = style$lwd)
  every <- 1 + floor(0.15 * length(values) / graphics::par("pin")[1])
  at <- which((seq_along(values) - 1) %% every == 0)
  graphics::points(at, values[at], col = style$col, pch = style$pch, bg = style$bg, cex = 0.7)
}

band_of <- function(values, errors) {
  pmin(pmax(c(values - 2 * errors, rev(values + 2 * errors)), 0), 1)
}

plot.fvr <- function(x, q = 0.1, estimate = "projected", ...) {
  size <- chosen_size(x, q, estimate)
  sizes <- seq_along(x$order)
  if (!length(sizes)) fail("The path has no step to plot.")
  curves <- list(x$fvr_projected, x[["fvr"]])
  bands <- Map(band_of, curves, list(x$fvr_projected_se, x$fvr_se))
  entries <- rbind(
    entry("Projected", inks["blue"], 1, 16),
    entry("Incremental", inks["vermilion"], 2, 22),
    target_entry(q),
    entry(if (size) paste("Chosen size:", size) else "No term chosen", inks["grey"], min(size, 1)),
    if (x$n_splits > 1) entry("\u00b12 Monte Carlo s.e.", "grey85", pch = 15, size = 2)
  )
  top <- min(1, max(0.05, 1.5 * q, unlist(c(curves, bands)), na.rm = TRUE))
  saved <- graphics::par("mar", "mgp", "tcl")
  on.exit(graphics::par(saved))
  size_frame(
    list(x = range(sizes), y = c(0, top), ylab = "Estimated FVR"), list(...), entries,
    x$order, max(size, 5), "Terms in order of entry"
  )
  for (i in 2:1) {
    fill <- grDevices::adjustcolor(entries$col[i], 0.18)
    graphics::polygon(c(sizes, rev(sizes)), bands[[i]], col = fill, border = NA)
  }
  graphics::abline(h = q, lty = 3)
  if (size) graphics::abline(v = size, col = inks["grey"])
  for (i in 2:1) draw_curve(curves[[i]], entries[i, ])
  invisible(x)
}

plot.fvr_selection <- function(x, ...) {
  check_version(x)
  if ("which" %in% ...names()) {
    if (inherits(x, "fvr_pooled")) needs_one_table()
    if (inherits(x, "coxph")) fail("which does not apply to a Cox model. Plot its cox.zph().")
    return(NextMethod())
  }
  chance <- c(x$chance, x$left_out)
  if (!length(chance)) fail("The path has no step to plot.")
  size <- length(x$selected)
  curve <- cumsum(unname(x$chance)) / seq_len(size)
  stems <- rbind(
    entry("Chance of a chosen term", inks["blue"], pch = 19),
    entry("Chance of the best left out", inks["grey"], pch = 21)
  )[1 + (seq_along(chance) > size), ]
  along <- entry(sprintf("Mean chance so far (estimated FVR %.3f)", x$fvr), inks["green"], 4, 17)
  saved <- graphics::par("mar", "mgp", "tcl")
  on.exit(graphics::par(saved))
  size_frame(
    list(x = c(1, length(chance)), y = 0:1, ylab = "Chance, or FVR"), list(...),
    rbind(unique(stems), if (size) along, target_entry(x$q)),
    names(chance), length(chance), "Terms, strongest first"
  )
  graphics::abline(h = x$q, lty = 3)
  if (size) draw_curve(curve, along)
  graphics::lines(chance, type = "h", col = stems$col)
  dot <- max(0.4, min(1, 8 * graphics::par("pin")[1] / length(chance)))
  graphics::points(chance, col = stems$col, pch = stems$pch, bg = stems$bg, cex = dot)
  invisible(x)
}
