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
  newdata <- without_integer64(newdata)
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

# The methods of R's own fits ignore an argument that they do not know, in silence.
warn_if_unused <- function(model, generic, names) {
  if (any(c("newx", "new_data", "data") %in% names)) fail("Give new rows as newdata.")
  kind <- setdiff(class(model), "fvr_selection")[1]
  method <- utils::getS3method(generic, sub(".null", "", kind, fixed = TRUE))
  names <- names[!is.na(names) & nzchar(names)]
  unused <- names[is.na(charmatch(names, names(formals(method))))]
  if (length(unused)) {
    warning(generic, "() has no argument ", toString(unused), ", so it is ignored.", call. = FALSE)
  }
}
