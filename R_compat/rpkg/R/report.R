# What a paper needs of a selection besides its table. Sets and validation need Python, and all the
# candidates, which the fit keeps in `design`.

design_version <- 1L

ask_of_design <- function(task, fit, options, caller) {
  check_selection(fit)
  design <- fit[["design"]]
  if (is.null(design)) {
    fail(caller, " needs all the candidates, which this fit does not hold. Run fvr_select() again.")
  }
  if (design$version > design_version) {
    fail("This fit was saved by a newer version of fvr. Update the package to use it.")
  }
  for (name in names(options)) check_scalar(options[[name]], name)
  selected <- as.list(as_text(fit$selected))
  answer_of(bridge()[[task]](design$problem, design$options, selected, options))
}

# Python's tables cross column by column: text as a list, and numbers as bytes.
as_table <- function(columns) {
  column <- function(values) if (is.raw(values)) from_bytes(values) else as.character(values)
  as.data.frame(lapply(columns, column))
}

fvr_sets <- function(fit, level = 0.95) {
  check_level(level)
  as_table(ask_of_design("credible_sets", fit, list(level = level), "fvr_sets()")$sets)
}

fvr_describe <- function(fit) {
  check_selection(fit)
  if (is.null(fit[["description"]])) {
    fail("This fit was saved before fvr wrote descriptions. Run fvr_select() again.")
  }
  fit$description
}

fvr_validate <- function(fit, n_folds = 10, n_repeats = 5, n_subsamples = 100, rng = NULL,
                         n_jobs = NULL, progress = "auto") {
  if (is.null(rng)) rng <- sample.int(.Machine$integer.max, 1)
  options <- list(
    n_folds = n_folds, n_repeats = n_repeats, n_subsamples = n_subsamples, rng = rng,
    n_jobs = n_jobs, progress = progress
  )
  answer <- ask_of_design("validate", fit, options, "fvr_validate()")
  by_first_column <- function(columns) data.frame(as_table(columns), row.names = 1)
  models <- as_table(answer$models)
  models$is_chosen <- models$is_chosen == 1
  models$terms <- lapply(answer$model_terms, function(model) as.character(model$names))
  predictions <- matrix(from_bytes(answer$predictions), ncol = n_repeats)
  rownames(predictions) <- as.character(answer$row_names)
  validation <- list(
    scores = by_first_column(answer$scores), inclusion = by_first_column(answer$inclusion),
    models = models[c("terms", "size", "share", "is_chosen")], predictions = predictions,
    calibration = as_table(answer$calibration), n_failed = answer$n_failed, seed = rng,
    selected = fit$selected, n_shown = answer$n_shown, quantity = answer$quantity,
    summary = answer$summary, format_version = 1L
  )
  structure(validation, class = "fvr_validation")
}

print.fvr_validation <- function(x, ...) {
  writeLines(x$summary)
  invisible(x)
}

summary.fvr_validation <- function(object, ...) object

plot.fvr_validation <- function(x, ...) {
  chkDots(...)
  saved <- graphics::par(mfrow = 1:2, mar = c(5.5, 3.6, 2, 1), mgp = c(2.2, 0.6, 0), tcl = -0.3)
  on.exit(graphics::par(saved))
  draw_calibration(x)
  draw_stability(x)
  invisible(x)
}

empty_panel <- function(title, text) {
  graphics::plot.new()
  graphics::title(title)
  graphics::text(0.5, 0.5, text)
}

legend_below <- function(labels, ...) {
  graphics::legend(
    graphics::grconvertX(0.5, "nfc"), graphics::grconvertY(0, "nfc"), labels, xjust = 0.5,
    yjust = 0, ncol = min(2, length(labels)), bty = "n", cex = 0.75, xpd = NA, ...
  )
}

draw_calibration <- function(x) {
  slope <- x$scores["calibration_slope", "validated"]
  title <- if (is.na(slope)) "Calibration" else sprintf("Calibration (slope %.2f)", slope)
  bins <- x$calibration
  if (!nrow(bins)) {
    return(empty_panel(title, "Whole strata are held out,\nso they have no predicted risk."))
  }
  plot(
    bins$predicted, bins$observed, type = "o", pch = 19, col = inks["blue"], xlim = range(bins),
    ylim = range(bins), xlab = paste("Predicted", x$quantity), ylab = paste("Observed", x$quantity),
    main = title, cex.main = 1, cex.axis = 0.85
  )
  graphics::abline(0, 1, lty = 3, col = inks["grey"])
  legend_below(
    c("Held-out rows  ", "Perfect"), col = inks[c("blue", "grey")], lty = c(1, 3), pch = c(19, NA)
  )
}

draw_stability <- function(x) {
  shown <- x$inclusion[rev(seq_len(min(x$n_shown, 40))), ]
  if (!nrow(shown)) {
    return(empty_panel("Stability", "No term to show."))
  }
  is_chosen <- rownames(shown) %in% x$selected
  heights <- rbind(
    `In the model` = shown$share * is_chosen,
    `A stand-in instead` = shown$share_with_stand_ins - shown$share,
    `Left out` = shown$share * !is_chosen
  )
  size <- graphics::par("fin")
  cex <- max(0.5, min(0.85, (size[2] / line_height() - 7.5) / nrow(shown)))
  names <- unlist(fitted_names(gsub("[[:cntrl:]]", " ", rownames(shown)), 0.4 * size[1], cex))
  graphics::par(mai = replace(graphics::par("mai"), 2, inches_of(names, cex) + line_height()))
  colours <- c(inks[["blue"]], "#A6CDE5", inks[["grey"]])
  graphics::barplot(
    heights, names.arg = names, horiz = TRUE, las = 1, col = colours, border = NA, xlim = 0:1,
    xlab = "Share of the subsamples", main = "Stability", cex.main = 1, cex.names = cex,
    cex.axis = 0.85
  )
  is_used <- rowSums(heights) > 0
  if (any(is_used)) legend_below(rownames(heights)[is_used], fill = colours[is_used], border = NA)
}
