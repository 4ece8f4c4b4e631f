# The chosen model as a real fit of R's.

# `fit` has the user's call, `taken` as rows_taken() gives it, the outcome of a likelihood, and
# xnames if there was no formula.
refit <- function(frame, fit, groups = NULL) {
  family <- family_of(fit)
  used <- family != "cox" | in_use(model.weights(frame))  # coxph refuses a weight of zero
  arguments <- refit_arguments(frame, fit, all(used))
  if (identical(arguments$subset, quote(.rows))) {
    env <- list2env(list(.rows = fit$rows[used]), parent = environment(attr(frame, "terms")))
    environment(attr(frame, "terms")) <- env
  }
  if (family == "cox") {
    groups <- groups[used]
    if (is.null(fit$xnames) && !is.null(groups)) arguments$cluster <- fit$call$groups
    arguments$ties <- fit$outcome[["ties"]]
    model <- fit_coxph(if (all(used)) frame else only_rows(frame, used), groups, arguments$ties)
    start <- list(quote(survival::coxph), formula = model$formula)
  } else if (family == "gaussian") {
    model <- lm(frame)
    start <- list(quote(lm), formula = formula(attr(frame, "terms")))
  } else {
    model <- fit_glm(frame, family)
    start <- list(quote(glm), formula = model$formula, family = call(family))
  }
  model$call <- as.call(c(start, arguments))
  with_groups(model, groups)
}

fit_glm <- function(frame, family) {
  # Fractional counts have had their one warning, and dpois would add one for each row.
  model <- withCallingHandlers(glm(frame, family = family), warning = function(w) {
    if (called_name(conditionCall(w)) == "dpois") invokeRestart("muffleWarning")
  })
  model$formula <- formula(attr(frame, "terms"))
  model$data <- environment(model$formula)
  model
}

# coxph takes no model frame, so while it fits, the terms look their variables up as its columns.
fit_coxph <- function(frame, groups, ties) {
  terms <- with_survival(attr(frame, "terms"))
  columns <- lapply(names(frame)[seq_along(variables_of(terms))], as.name)
  by_column <- structure(terms, predvars = as.call(c(quote(list), columns)))
  formula <- structure(formula(terms), terms = by_column, class = c("fvr_formula", "formula"))
  weights <- if (!is.null(model.weights(frame))) list(weights = as.name("(weights)"))
  arguments <- list(formula, data = quote(frame), na.action = na.pass, model = TRUE)
  arguments$ties <- ties
  if (!is.null(groups)) arguments$cluster <- match(groups, unique(groups))
  model <- eval(as.call(c(quote(survival::coxph), arguments, weights)))
  attr(model$terms, "predvars") <- attr(terms, "predvars")
  model$na.action <- attr(frame, "na.action")
  model$model <- structure(model$model, terms = model$terms, na.action = model$na.action)
  model
}

# coxph subsets its formula, which goes wrong if that is itself a terms object.
terms.fvr_formula <- function(x, ...) attr(x, "terms")

# As if by subset: the incomplete rows keep their places among those that remain.
only_rows <- function(frame, kept) {
  omitted <- attr(frame, "na.action")
  if (length(omitted)) {
    dropped <- seq_len(nrow(frame) + length(omitted))[-omitted][!kept]
    omitted[] <- omitted - findInterval(omitted, dropped)
  }
  structure(frame[kept, , drop = FALSE], terms = attr(frame, "terms"), na.action = omitted)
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
