# Predictions of a selection, also for levels that it never saw, and of survival at given times.

predict.fvr_selection <- function(object, newdata, ..., times = NULL, unseen = "raise") {
  check_version(object)
  warn_if_unused(object, "predict", ...names())
  refuse_plain_errors(object, matched_arguments(object, ...))
  model <- plain_model(object)
  newdata <- if (!missing(newdata) && !is.null(newdata)) named_rows(newdata, object$xnames, model)
  if (!is.null(times)) {
    return(predict_survival(list(model), newdata, times, unseen, ...))
  }
  predict_one_fit(model, newdata, unseen, ...)
}

# The mean of the linear predictors is that of the pooled coefficients.
predict.fvr_pooled <- function(object, newdata = NULL, type = NULL, ..., times = NULL,
                               unseen = "raise") {
  check_version(object)
  first <- object$fits[[1]]
  refuse_plain_errors(object, matched_arguments(first, type = type, ...))
  warn_if_unused(first, "predict", ...names())
  if (!is.null(newdata)) newdata <- named_rows(newdata, object$xnames, first)
  if (!is.null(times)) {
    if (!is.null(type)) fail("With times, predict() gives survival, and takes no type.")
    return(predict_survival(object$fits, newdata, times, unseen, ...))
  }
  from_link <- scale_of(first, type)
  each <- lapply(object$fits, predict_one_fit, newdata, unseen, ...)
  from_link(Reduce(`+`, each) / length(each))
}

# The function that takes a linear predictor to the `type` of prediction.
scale_of <- function(model, type) {
  scales <- list(response = identity)
  if (inherits(model, "glm")) scales <- list(link = identity, response = model$family$linkinv)
  if (inherits(model, "coxph")) scales <- list(lp = identity, risk = exp)
  if (!is.null(type) && !isTRUE(type %in% names(scales))) {
    fail("type must be ", toString(names(scales)), ".")
  }
  if (is.null(type)) identity else scales[[type]]
}

predict_one_fit <- function(model, newdata, unseen, ...) {
  check_unseen(unseen)
  if (is.null(newdata)) {
    return(predict(model, ...))
  }
  rows <- read_new_rows(model, newdata, unseen)
  if (!length(rows$unseen)) {
    return(predict(model, newdata, ...))
  }
  # R's method gets the variables as they are evaluated already, with the new levels blanked.
  columns <- lapply(names(model$model)[seq_along(variables_of(model$terms))], as.name)
  attr(model$terms, "predvars") <- as.call(c(quote(list), columns))
  by_r <- function(frame, positions, ...) {
    table <- rows_of(as.data.frame(newdata), positions)
    table[names(frame)] <- frame
    predict(model, table, ...)
  }
  if (unseen == "nan") {
    return(by_r(rows$frame, seq_len(nrow(rows$frame)), ...))
  }
  if (...length() > sum(...names() %in% "type")) {
    fail("With unseen = \"average\", predict() takes no other argument than a type, by name.")
  }
  scale_of(model, list(...)$type)(averaged_over_levels(model, rows, by_r))
}

check_unseen <- function(unseen) {
  if (!isTRUE(unseen %in% c("raise", "average", "nan"))) {
    fail("unseen must be \"raise\", \"average\" or \"nan\".")
  }
}

# A stratum's label is padded to the width of the others beside it.
without_padding <- function(labels) gsub(" +(,|$)", "\\1", labels)

# The model frame of the new rows, with the levels of the fit. `unseen` has, for each factor that
# has new levels, whether each row holds one.
read_new_rows <- function(model, newdata, unseen) {
  frame <- model.frame(delete.response(terms(model)), newdata, na.action = na.pass)
  strata <- names(model$model)[attr(terms(model), "specials")$strata]
  found <- list()
  for (name in intersect(names(model$xlevels), names(frame))) {
    known <- model$xlevels[[name]]
    values <- as.character(frame[[name]])
    is_stratum <- name %in% strata
    as_key <- if (is_stratum) without_padding else identity
    codes <- match(as_key(values), as_key(known))
    frame[[name]] <- structure(codes, levels = known, class = "factor")
    is_new <- !is.na(values) & is.na(frame[[name]])
    if (!any(is_new)) next
    if (unseen == "raise" || (is_stratum && unseen == "average")) {
      fail(
        "'", name, "' has the new level '", values[is_new][1], "', which the fit never saw. ",
        if (!is_stratum) "unseen = \"average\" gives it the mean effect of its factor, and ",
        "unseen = \"nan\" gives such rows NA."
      )
    }
    found[[name]] <- is_new
  }
  list(frame = frame, positions = seq_len(nrow(frame)), unseen = found)
}

# A new level gets the mean of the linear predictors of the known ones, over the rows of the fit.
averaged_over_levels <- function(model, rows, linear) {
  if (!length(rows$unseen)) {
    return(linear(rows$frame, rows$positions))
  }
  name <- names(rows$unseen)[1]
  is_new <- rows$unseen[[1]]
  rows$unseen <- rows$unseen[-1]
  values <- averaged_over_levels(model, rows, linear)
  own <- list(
    frame = rows_of(rows$frame, is_new), positions = rows$positions[is_new],
    unseen = Filter(any, lapply(rows$unseen, `[`, is_new))
  )
  shares <- proportions(table(model$model[[name]][prior_weights(model) > 0]))
  values[is_new] <- 0
  for (level in which(shares > 0)) {
    own$frame[[name]][] <- names(shares)[level]
    values[is_new] <- values[is_new] + shares[[level]] * averaged_over_levels(model, own, linear)
  }
  values
}
