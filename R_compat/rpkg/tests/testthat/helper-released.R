# What a release promises. released-0.1.0.rds is list(interface, answers, fits) of that release.

released_interface <- function() {
  space <- asNamespace("fvr")
  methods <- getNamespaceInfo(space, "S3methods")[, 3]
  names <- c(sort(c(getNamespaceExports(space), unlist(methods))), "estimate_fvr")
  lapply(setNames(nm = names), function(name) vapply(formals(get(name, space)), deparse1, ""))
}

released_fits <- function() {
  formula <- as.formula("Ozone ~ poly(Wind, 2) * Temp + factor(Month) + Solar.R", globalenv())
  set.seed(1)
  list(
    formula = do.call(fvr, list(formula, quote(airquality), n_splits = 5, include = "Temp")),
    columns = fvr(swiss[-1], swiss$Fertility, swiss$Education, lam = "bootstrap", rng = 2)
  )
}

released_answers <- function(fit) {
  columns <- c("size", "term", "rsquared", "fvr", "fvr_se", "fvr_projected", "fvr_projected_se")
  list(
    tidy = tidy(fit)[1:7][columns], glance = glance(fit, 0.3)[1:7], coef = coef(fit),
    incremental = coef(chosen_lm(fit, 0.3, "incremental")), inclusion = inclusion(fit, 2),
    predict = predict(fit, cbind(airquality[1:3, ], swiss[1:3, ]), 0.5), nobs = nobs(fit),
    fitted = fitted(fit, 0.5), residuals = residuals(fit, 0.5), deviance = deviance(fit, 0.5),
    split_orders = fit$split_orders, split_pvalues = fit$split_pvalues
  )
}
