# The probability of surviving beyond given times, as survfit() estimates it.

# The log cumulative hazards of imputations are averaged.
predict_survival <- function(fits, newdata, times, unseen, ...) {
  if (!inherits(fits[[1]], "coxph")) fail("times is for family = \"cox\".")
  if (...length()) fail("With times, predict() gives survival, and takes no other argument.")
  if (inherits(times, "difftime")) fail("times must be plain numbers, in the units of the fit.")
  if (!is.numeric(times) || !length(times) || !all(is.finite(times) & times >= 0)) {
    fail("times must be finite numbers, and not negative.")
  }
  check_unseen(unseen)
  each <- lapply(fits, log_cumulative_hazards, newdata, times, unseen)
  last <- attr(each[[1]], "followed_to")
  if (max(times) > last) {
    whose <- if (length(attr(terms(fits[[1]]), "specials")$strata)) " of one stratum"
    warning(
      "No row", whose, " was followed beyond ", last, ", so later times get the survival at that ",
      "time, which is probably too high.", call. = FALSE
    )
  }
  survival <- exp(-exp(Reduce(`+`, each) / length(each)))
  attr(survival, "followed_to") <- NULL
  colnames(survival) <- times
  if (is.null(newdata)) napredict(fits[[1]]$na.action, survival) else survival
}

cox_linear_predictor <- function(model, frame) {
  offset <- if (is.null(model.offset(frame))) numeric(nrow(frame)) else model.offset(frame)
  if (is_empty_cox(model)) {
    return(offset)
  }
  columns <- model.matrix(model, data = frame)[, !is.na(coef(model)), drop = FALSE]
  drop(columns %*% estimable(model)) + offset
}

# `followed_to` is the shortest follow-up among the strata that are asked for.
log_cumulative_hazards <- function(model, newdata, times, unseen) {
  trained <- cox_linear_predictor(model, model$model)
  frame <- model$model
  linear <- trained
  if (!is.null(newdata)) {
    rows <- read_new_rows(model, newdata, unseen)
    frame <- rows$frame
    if (unseen == "nan") rows$unseen <- list()
    linear <- averaged_over_levels(model, rows, function(part, positions) {
      cox_linear_predictor(model, structure(part, terms = attr(frame, "terms")))
    })
  }
  names <- names(model$model)[attr(terms(model), "specials")$strata]
  strata_in <- function(rows) do.call(paste, c(list(character(nrow(rows))), unname(rows[names])))
  wanted <- split(seq_len(nrow(frame)), strata_in(frame))
  known <- split(seq_along(trained), strata_in(model$model))
  weights <- prior_weights(model)
  found <- matrix(NA_real_, nrow(frame), length(times), dimnames = list(rownames(frame), NULL))
  followed_to <- Inf
  for (i in which(names(wanted) %in% names(known))) {
    own <- known[[match(names(wanted)[i], names(known))]]
    followed_to <- min(followed_to, max(model$y[own, 1]))
    centre <- mean(trained[own])  # so that no risk overflows
    risk <- exp(trained[own] - centre)
    hazard <- cumulative_hazard(model$y[own], risk, weights[own], model$method, times)
    found[wanted[[i]], ] <- outer(linear[wanted[[i]]] - centre, log(hazard), `+`)
  }
  structure(found, followed_to = followed_to)
}

# By Efron's rule, the j-th of m tied deaths leaves the share j / m of their risk in the total.
cumulative_hazard <- function(y, risk, weights, ties, times) {
  event_times <- sort(unique(y[, 1]))
  dies <- y[, 2]
  parts <- cbind(dies, weight = dies * weights, tied = dies * weights * risk, all = weights * risk)
  sums <- as.data.frame(rowsum(parts, match(y[, 1], event_times)))
  at_risk <- rev(cumsum(rev(sums$all)))
  death <- rep(seq_along(event_times), sums$dies)
  gone <- if (ties == "efron") (sequence(sums$dies) - 1) / sums$dies[death] else 0
  jumps <- (sums$weight / sums$dies)[death] / (at_risk[death] - gone * sums$tied[death])
  # A death at 5.300000000000004 has happened by 5.3.
  c(0, cumsum(jumps))[findInterval(times * (1 + 1e-10), event_times[death]) + 1]
}
