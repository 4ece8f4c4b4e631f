# Printing the model that fvr_select() chose.

chance_text <- function(chance) ifelse(chance < 0.0005, "<0.001", sprintf("%.3f", chance))

first_few <- function(names) {
  if (!length(names)) {
    return("none")
  }
  rest <- if (length(names) > 3) sprintf(" +%d more", length(names) - 3)
  paste0(toString(utils::head(names, 3)), rest)
}

# A star marks a stand-in that fits clearly better than its term.
stand_in_text <- function(term, x) {
  names <- x$stand_ins[[term]]
  first_few(sprintf("%s%s", names, ifelse(names %in% x[["better_stand_ins"]][[term]], "*", "")))
}

# A term whose chance would fit within q is left out only because it would displace another.
left_out_note <- function(x) {
  displaces <- length(x$selected) && x$left_out < 1 && mean(c(x$chance, x$left_out)) <= x$q
  paste0(
    "The best term left out is ", names(x$left_out), ", with chance ", chance_text(x$left_out),
    if (displaces) ", but beside it the chosen terms would have larger chances", "."
  )
}

criterion_note <- function(name, x) {
  size <- x$kept_by[[name]]
  estimate <- c(0, x$fvr_direct)[size + 1]
  rate <- sprintf("estimated FVR %.3f", estimate)
  if (is.na(estimate)) rate <- "too many for an estimate"
  is_end <- isTRUE(x[["cut_short"]]) && size == length(x$order)
  end <- if (is_end) ", but that is only the end of the path" else ""
  sprintf("%s would keep %d (%s)%s.", name, size, rate, end)
}

# A row for each chosen term. The columns of a wider term follow it, indented. The stand-ins are
# left out if there is no room for them.
coefficient_table <- function(x) {
  table <- fvr_table(x)
  if (family_of(x) == "gaussian") {
    cells <- cbind(coef = sprintf("%.5g", table$coef), span_text(table$lower, table$upper))
  } else {
    cells <- cbind(ratio_cells(table$coef, x), span_text(table$ratio_lower, table$ratio_upper))
  }
  dimnames(cells) <- list(rownames(table), c(colnames(cells)[-ncol(cells)], "95% interval"))
  blocks <- lapply(x$selected, function(term) {
    own <- cells[table$term == term, , drop = FALSE]
    if (!identical(gsub("`", "", rownames(own)), gsub("`", "", term))) own <- rbind("", own)
    rownames(own) <- c(term, sprintf("  %s", rownames(own)[-1]))
    verdict <- c(chance = chance_text(x$chance[[term]]), `stand-ins` = stand_in_text(term, x))
    cbind(own, rbind(verdict, matrix("", nrow(own) - 1, 2)))
  })
  shown <- do.call(rbind, blocks)
  numbers <- seq_len(ncol(shown) - 1)
  aligned <- apply(rbind(colnames(shown), shown)[, numbers], 2, align_right)
  shown[, numbers] <- aligned[-1, ]
  colnames(shown)[numbers] <- aligned[1, ]
  widths <- apply(nchar(cbind(c("", rownames(shown)), rbind(colnames(shown), shown))), 2, max)
  if (sum(widths + 1) <= getOption("width")) shown else shown[, numbers, drop = FALSE]
}

stand_in_notes <- function(x, is_in_table) {
  note <- "stand-ins: terms left out that could take the place of the chosen one."
  if (!is_in_table) {
    terms <- x$selected[lengths(x$stand_ins) > 0]
    listed <- sprintf("For %s: %s.", terms, vapply(terms, stand_in_text, "", x))
    note <- paste(c(note, listed), collapse = " ")
    if (!length(terms)) note <- "No chosen term has a stand-in."
  }
  star <- paste(
    "* This stand-in fits clearly better than its term (p < 0.01 beside it), so consider it in",
    "the term's place."
  )
  c(note, if (length(unlist(x[["better_stand_ins"]]))) star, x[["location_note"]])
}

print.fvr_selection <- function(x, ...) {
  check_version(x)
  cat("Stepwise selection by the direct estimate of the false variable rate (FVR)\n\n")
  say(deparse1(formula(x)))
  say(rows_used(shown_model(x)), " rows, ", x$n_candidates, " candidates, q = ", x$q, ".")
  if (length(x$na.action)) say("(", naprint(x$na.action), ")")
  for (note in outcome_notes(x)) say(note)
  if (length(x$include)) say("Forced in: ", toString(x$include))
  cat("\n")
  if (length(x$selected)) {
    is_linear <- family_of(x) == "gaussian"
    table <- coefficient_table(x)
    print(table, quote = FALSE)
    cat("\n")
    if (!is_linear) say("Deviance explained: ", sprintf("%.3f", explained(x)), ".")
    say("Estimated FVR: ", sprintf("%.3f", x$fvr), ", the share of these terms that add nothing ",
        "to the others. It is the mean of the chances.")
    for (note in stand_in_notes(x, "stand-ins" %in% colnames(table))) say(note)
    of_what <- if (!is_linear) paste0(", of the ", ratio_name(x), "s,")
    say("The intervals", of_what, " allow for the ",
        "selection, and are approximate. The coefficients do not, so they tend to be too large.")
  } else if (x$n_candidates == 1) {
    say("The only candidate is not chosen.")
  } else {
    say("No term is chosen. Try a larger q, more rows, or fewer candidates picked without a look ",
        "at the response.")
  }
  say("chance: how many of the candidates would look this good by luck alone. It is an estimated ",
      "count, cut off at 1, and not a probability.")
  if (length(x$left_out)) say(left_out_note(x))
  for (name in names(x$kept_by)) say("On the forward path, ", criterion_note(name, x))
  say("The p-values of summary() ignore the selection.")
  for (note in c(groups_note(x), fit_notes(x), x[["cautions"]])) say(note)
  invisible(x)
}

summary_notes <- function(x) c(outcome_notes(x), groups_note(x), fit_notes(x), x[["cautions"]])

# R's own summary, which tells neither the event nor of separation, with those notes below it.
summary.fvr_selection <- function(object, ...) {
  check_version(object)
  notes <- summary_notes(object)
  parts <- summary(plain_model(object), ...)
  if (has_inference(object)) parts <- robust_summary(parts, object)
  if (length(notes)) {
    parts <- structure(parts, notes = notes, class = c("summary.fvr_selection", class(parts)))
  }
  parts
}

print.summary.fvr_selection <- function(x, ...) {
  NextMethod()
  for (note in attr(x, "notes")) say(note)
  say("The p-values ignore the selection.")
  invisible(x)
}
