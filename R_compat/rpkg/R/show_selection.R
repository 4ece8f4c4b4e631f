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

coefficient_table <- function(x) {
  estimates <- tidy(x)$estimate
  shown <- cbind(
    coef = align_right(ifelse(is.na(estimates), "see coef()", sprintf("%.5g", estimates))),
    chance = align_right(chance_text(x$chance)),
    `stand-ins` = vapply(x$selected, stand_in_text, "", x)
  )
  structure(shown, dimnames = list(x$selected, colnames(shown)))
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
    print(if (is_linear) coefficient_table(x) else ratio_table(x), quote = FALSE)
    cat("\n")
    if (!is_linear) say("Deviance explained: ", sprintf("%.3f", explained(x)), ".")
    say("Estimated FVR: ", sprintf("%.3f", x$fvr), ", the share of these terms that add nothing ",
        "to the others. It is the mean of the chances.")
    say("stand-ins: terms left out that could take the place of the chosen one.")
    if (length(unlist(x[["better_stand_ins"]]))) {
      say("* This stand-in fits clearly better than its term (p < 0.01 beside it), so consider it ",
          "in the term's place.")
    }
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
