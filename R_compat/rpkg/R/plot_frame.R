# Axes of model sizes, with the legend and the terms' names in their margins. Lengths are in inches.

inches_of <- function(text, cex) max(0, graphics::strwidth(text, "inches", cex))

line_height <- function(cex = 1) cex * graphics::par("cex") * graphics::par("cin")[2]

# Names that fit go above the axes; otherwise a key lists the first `n_wanted`. `given` holds the
# user's graphical parameters. The caller restores par("mar", "mgp", "tcl").
size_frame <- function(frame, given, entries, names, n_wanted, title) {
  # The size of a panel is known only once it is begun.
  graphics::par(mar = rep(0, 4), mgp = c(2, 0.6, 0), tcl = -0.3)
  graphics::plot.new()
  line <- line_height()
  margins <- c(3.1, 3.6, 0.6 + 2 * !is.null(given$main), 0.8) * line
  room <- graphics::par("fin") - c(sum(margins[c(2, 4)]), sum(margins[c(1, 3)]))
  cex <- max(0.55, 0.8 * min(1, room[1] / line / 20)^0.6)
  legend <- plan_legend(entries$label, room[1] + 3 * line, cex)
  names <- gsub("[[:cntrl:]]", " ", names)
  above <- plan_above(names, room[1] / 1.08 / max(frame$x), room[2], cex)
  key <- if (is.null(above)) {
    plan_key(utils::head(names, n_wanted), title, c(0.4 * room[1], room[2] - legend$height), cex)
  }
  top <- max(0, above$height)
  margins <- margins + c(legend$height, 0, top, max(0, key$width))
  graphics::par(mai = margins, new = TRUE)

  frame <- c(frame, type = "n", xlab = "Model size (terms)", las = 1, xaxt = "n")
  frame <- utils::modifyList(frame, given[names(given) != "main"])
  do.call(plot, replace(frame, "ylab", ""))
  graphics::title(ylab = frame$ylab, line = 2.5, cex.lab = frame$cex.lab)
  graphics::title(main = given$main, line = top / line + 1)
  graphics::axis(1, unique(round(pretty(frame$x))))
  if (is.null(above)) draw_key(key) else draw_above(above, names, title, cex)
  graphics::legend(
    graphics::grconvertX(from_edge("x", 0, -3 * line), "inches"),
    graphics::grconvertY(from_edge("y", 0, -2.9 * line), "inches"),
    entries$label, col = entries$col, lty = entries$lty, pch = entries$pch, pt.bg = entries$bg,
    lwd = entries$lwd, pt.cex = cex * entries$size, ncol = legend$n_columns, bty = "n", cex = cex,
    xpd = NA
  )
}

# A place on the device, at some distance from the low (0) or the high (1) edge of the axes.
from_edge <- function(axis, edge, distance) {
  convert <- if (axis == "x") graphics::grconvertX else graphics::grconvertY
  convert(edge, "npc", "inches") + distance
}

plan_legend <- function(labels, width, cex) {
  column <- inches_of(labels, cex) + 3.6 * line_height(cex)
  n_rows <- ceiling(length(labels) / max(1, floor(width / column)))
  list(n_columns = ceiling(length(labels) / n_rows), height = (n_rows + 0.8) * line_height(cex))
}

# NULL if the names would crowd, or take much of the height.
plan_above <- function(names, pitch, height, cex) {
  widest <- inches_of(names, cex)
  line <- line_height(cex)
  if (length(names) > 30) {
    NULL
  } else if (widest + line / 2 <= pitch) {
    list(las = 1, height = 2.6 * line)
  } else if (line <= pitch && widest <= 0.16 * height) {
    list(las = 2, height = widest + 1.9 * line)
  }
}

draw_above <- function(above, names, title, cex) {
  graphics::axis(
    3, seq_along(names), names, las = above$las, cex.axis = cex, gap.axis = -1, mgp = c(0, 0.45, 0)
  )
  line <- above$height / line_height() - 0.75 * cex
  graphics::mtext(title, 3, line, cex = cex * graphics::par("cex"))
}

# Numbered columns. If they cannot hold all the names, the middle is left out.
plan_key <- function(names, title, room, cex) {
  if (inches_of(names, cex) > room[1]) cex <- max(0.55, 0.88 * cex)
  line <- line_height(cex)
  numbers <- as.character(seq_along(names))
  indent <- inches_of(numbers, cex) + line
  title <- fitted_names(title, room[1], cex, 2)[[1]]
  n_rows <- max(4, floor(room[2] / line) - length(title))
  n_fitting <- floor(room[1] / (indent + inches_of(names, cex)))
  n_columns <- max(1, min(n_fitting, ceiling(length(names) / n_rows)))
  if (length(names) > n_rows * n_columns) {
    kept <- c(seq_len(n_rows * n_columns - 2), length(names) - 1:0)
    names <- replace(names[kept], length(kept) - 2, "...")
    numbers <- replace(numbers[kept], length(kept) - 2, "")
  }
  lines <- fitted_names(names, room[1] - indent, cex, min(3, max(1, n_rows %/% length(names))))
  width <- indent + inches_of(unlist(lines), cex)
  column <- (seq_along(names) - 1) %/% ceiling(length(names) / n_columns)
  heights <- lengths(lines)
  row <- length(title) + ave(heights, column, FUN = cumsum) - heights
  x <- indent + width * column
  cells <- function(text, x, row, adj) data.frame(text, x, y = -(row + 0.4) * line, adj)
  list(
    cex = cex, width = max(n_columns * width, line + inches_of(title, cex)),
    cells = rbind(
      cells(title, 0.6 * line, seq_along(title) - 1, 0),
      cells(numbers, x - 0.4 * line, row, 1),
      cells(unlist(lines), rep(x, heights), rep(row, heights) + sequence(heights) - 1, 0)
    )
  )
}

draw_key <- function(key) {
  for (cells in split(key$cells, key$cells$adj)) {
    graphics::text(
      graphics::grconvertX(from_edge("x", 1, cells$x), "inches"),
      graphics::grconvertY(from_edge("y", 1, cells$y), "inches"),
      cells$text, adj = c(cells$adj[1], 0.5), cex = key$cex, xpd = NA
    )
  }
}
