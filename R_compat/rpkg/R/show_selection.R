# Printing and plotting the model that fvr_select() chose.

chance_text <- function(chance) ifelse(chance < 0.0005, "<0.001", sprintf("%.3f", chance))

first_few <- function(names) {
  if (!length(names)) {
    return("none")
  }
  rest <- if (length(names) > 3) sprintf(" +%d more", length(names) - 3)
  paste0(toString(utils::head(names, 3)), rest)
}

criterion_note <- function(name, x) {
  size <- x$kept_by[[name]]
  estimate <- c(0, x$fvr_direct)[size + 1]
  rate <- sprintf("estimated FVR %.3f", estimate)
  if (is.na(estimate)) rate <- "too many for an estimate"
  sprintf("%s would keep %d (%s).", name, size, rate)
}

print.fvr_selection <- function(x, ...) {
  check_version(x)
  cat("Stepwise selection by the direct estimate of the false variable rate (FVR)\n\n")
  say(deparse1(formula(x)))
  say(nobs(x), " rows, ", x$n_candidates, " candidates, q = ", x$q, ".")
  if (length(x$na.action)) say("(", naprint(x$na.action), ")")
  if (length(x$include)) say("Forced in: ", toString(x$include))
  cat("\n")
  if (length(x$selected)) {
    estimates <- tidy(x)$estimate
    estimates <- ifelse(is.na(estimates), "see coef()", sprintf("%.5g", estimates))
    shown <- cbind(
      coef = format(estimates, justify = "right"),
      chance = format(chance_text(x$chance), justify = "right"),
      `stand-ins` = vapply(x$stand_ins, first_few, "")
    )
    print(structure(shown, dimnames = list(x$selected, colnames(shown))), quote = FALSE)
    cat("\n")
    say("Estimated FVR: ", sprintf("%.3f", x$fvr), ", the share of these terms that add nothing ",
        "to the others. It is the mean of the chances.")
    say("chance: how many of the candidates would look this good by luck alone.")
    say("stand-ins: terms left out that the data cannot tell from the chosen one.")
  } else {
    say("No term is chosen. Try a larger q, more rows, or fewer candidates picked without a look ",
        "at the response.")
  }
  if (length(x$left_out)) {
    say("The best term left out is ", names(x$left_out), ", with chance ",
        chance_text(x$left_out), ".")
  }
  say(paste(vapply(names(x$kept_by), criterion_note, "", x), collapse = " "))
  say("The p-values of summary() ignore the selection.")
  invisible(x)
}

plot.fvr_selection <- function(x, ...) {
  check_version(x)
  if ("which" %in% ...names()) {
    return(NextMethod())
  }
  chance <- c(x$chance, x$left_out)
  if (!length(chance)) fail("The path has no step to plot.")
  size <- length(x$selected)
  curve <- utils::head(x$fvr_direct[!is.na(x$fvr_direct)], size + max(6, size %/% 3))
  frame <- list(y = 0:1, ylab = "Chance, or false variable rate")
  saved <- size_frame(names(chance), length(curve), frame, list(...), below = 3)
  on.exit(graphics::par(saved))
  colours <- c("#0072B2", "#666666", "#8B4A9E", "#666666")
  kind <- 1 + (seq_along(chance) > size)
  graphics::abline(h = x$q, col = colours[4], lty = 3)
  graphics::lines(curve, type = "o", col = colours[3], lty = 4, pch = 17, cex = 0.8)
  graphics::lines(chance, type = "h", col = colours[kind])
  graphics::points(chance, col = colours[kind], pch = c(19, 21)[kind], bg = "white")
  graphics::legend(
    graphics::grconvertX(0.5, "npc"), graphics::grconvertY(0, "nfc"),
    c("Chosen term", "Best term left out", "FVR along the path", paste("Target q =", x$q)),
    col = colours, lty = c(NA, NA, 4, 3), pch = c(19, 21, 17, NA), xjust = 0.5, yjust = 0,
    ncol = 2, bty = "n", cex = 0.8, xpd = NA
  )
  invisible(x)
}
