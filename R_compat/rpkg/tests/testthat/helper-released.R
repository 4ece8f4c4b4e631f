# What a release promises. Each released-NAME.rds is what freeze_release() wrote with that release.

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

# A response of each family. The formulas name the data, so that a saved fit can be updated.
released_models <- function() {
  list(
    gaussian = list("Ozone ~ Wind * Temp + factor(Month) + Solar.R", quote(airquality)),
    binomial = list("case ~ education + age + parity + induced + spontaneous", quote(infert)),
    trials = list("cbind(ncases, ncontrols) ~ agegp + alcgp + tobgp", quote(esoph)),
    poisson = list("stations ~ lat + long + depth + mag", quote(quakes), subset = quote(lat > -18)),
    cox = list("Surv(time, status) ~ age + ph.ecog + wt.loss + strata(sex)", quote(survival::lung))
  )
}

released_calls <- function(fitter, ...) {
  families <- c("gaussian", "binomial", "binomial", "poisson", "cox")
  Map(function(arguments, family) {
    arguments[[1]] <- as.formula(arguments[[1]], globalenv())
    do.call(fitter, c(arguments, family = family, list(...)))
  }, released_models(), families)
}

released_choices <- function() {
  list(
    splits = released_calls("fvr", n_splits = 4, rng = 1),
    selections = c(
      released_calls("fvr_select", q = 0.15),
      list(columns = fvr_select(swiss[-1], swiss$Fertility, include = "Catholic"))
    )
  )
}

released_choice_answers <- function(choices) {
  of_splits <- function(fit) {
    list(tidy = tidy(fit)[1:8], coef = coef(fit, 0.3), vcov = vcov(fit, 0.3), AIC = AIC(fit))
  }
  of_selection <- function(fit) {
    fields <- c("selected", "chance", "fvr", "stand_ins", "left_out", "order", "fvr_direct")
    list(
      fields = unclass(fit)[fields], tidy = tidy(fit), glance = glance(fit)[1:8], coef = coef(fit),
      vcov = vcov(fit), predict = utils::head(predict(fit)), logLik = as.numeric(logLik(fit))
    )
  }
  c(lapply(choices$splits, of_splits), lapply(choices$selections, of_selection))
}

freeze_release <- function(name) {
  fits <- released_fits()
  choices <- released_choices()
  frozen <- list(
    interface = released_interface(), answers = lapply(fits, released_answers), fits = fits,
    choice_answers = released_choice_answers(choices), choices = choices
  )
  saveRDS(frozen, paste0("released-", name, ".rds"), compress = "xz")
}
