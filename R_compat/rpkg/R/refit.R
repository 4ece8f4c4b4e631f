# The chosen model as a real fit of R's.

# `fit` has the user's call, the rows in use, na.action, and xnames if there was no formula.
refit <- function(frame, fit) {
  # The call lets update() refit on the same data and the same rows.
  if (!is.null(fit$xnames)) {
    arguments <- if (!is.null(model.weights(frame))) list(weights = quote(.weights))
  } else {
    arguments <- as.list(fit$call)[intersect(c("data", "weights", "subset"), names(fit$call))]
    if (length(fit$na.action)) {
      arguments$subset <- quote(.rows)
      env <- list2env(list(.rows = fit$rows), parent = environment(attr(frame, "terms")))
      environment(attr(frame, "terms")) <- env
    }
  }
  model <- lm(frame)
  model$call <- as.call(c(quote(lm), formula = formula(attr(frame, "terms")), arguments))
  model
}

# New rows for a model that was fitted to the columns `xnames`, and not to a formula.
named_rows <- function(newdata, xnames, model) {
  if (is.null(xnames)) {
    return(newdata)
  }
  if (is.atomic(newdata) && is.null(dim(newdata)) && length(xnames) > 1) {
    newdata <- t(newdata)
  }
  if (is.null(colnames(newdata))) {
    if (NCOL(newdata) != length(xnames)) {
      fail("newdata without names must have all ", length(xnames), " columns of x.")
    }
    newdata <- structure(as.matrix(newdata), dimnames = list(NULL, xnames))
  }
  newdata <- as_columns(newdata, "newdata")
  absent <- setdiff(all.vars(delete.response(terms(model))), names(newdata))
  if (length(absent)) fail("newdata has no column '", absent[1], "'.")
  newdata
}
