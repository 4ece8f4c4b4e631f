"""Every number of a logistic, Poisson or Cox refit is R's, or is refused."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fvr

N = 120


def table():
    rng = np.random.default_rng(5)
    a, trials = rng.normal(size=N), rng.integers(2, 12, N)
    hits = rng.binomial(trials, 1 / (1 + np.exp(-a)))
    columns = {
        "a": a,
        "b": rng.uniform(1, 5, N),
        "z": rng.normal(size=N),
        "o": rng.normal(0, 0.3, N),
        "site": rng.integers(1, 4, N),
        "id": np.arange(N) % 30,
        "one": np.ones(N),
        "whole": rng.integers(1, 4, N),
        "fractional": rng.uniform(0.5, 3, N),
        "yes": 1 * (hits > trials / 2),
        "hits": hits,
        "misses": trials - hits,
        "count": rng.poisson(2 * np.exp(a / 2)),
        "time": np.ceil(3 * rng.exponential(np.exp(-a / 2))),
        "status": rng.binomial(1, 0.75, N),
    }
    data = pd.DataFrame(columns)
    data.loc[:2, ["time", "status"]] = [0.5, 0]  # never at risk
    return data


def refit(formula, data, **options):
    model = fvr.Stepwise.from_formula(f"{formula} + z", data, include=["a", "b"], **options)
    return model.fit(1).refit(0)


def compare(r, setup, checks, fit, data):
    """`checks` maps a name to our value and R's code. Matrices are compared column by column."""
    parts = ", ".join(f"`{name}` = as.numeric({code})" for name, (_, code) in checks.items())
    theirs = r(f"d <- as.data.frame(d); {setup}; list({parts})", d=data)
    for name, (ours, _) in checks.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # statsmodels' own, on weights and on its future
            found = np.asarray(ours(fit), float).ravel("F")
        assert_allclose(found, np.ravel(theirs[name]), rtol=2e-6, atol=1e-8, err_msg=name)


def robust(kind, **keywords):
    return lambda fit: fit.model.fit(cov_type=kind, **keywords).cov_params()


GROUPS = np.arange(N) % 30
GLM_CHECKS = {
    "params": (lambda f: f.params, "coef(f)"),
    "cov_params": (lambda f: f.cov_params(), "vcov(f)"),
    "bse, tvalues, pvalues": (lambda f: [*f.bse, *f.tvalues, *f.pvalues], "coef(summary(f))[, -1]"),
    "conf_int": (lambda f: f.conf_int(), "confint.default(f)"),
    "fittedvalues, mu": (lambda f: [*f.fittedvalues, *f.mu], "rep(fitted(f), 2)"),
    "deviance": (lambda f: f.deviance, "deviance(f)"),
    "null_deviance": (lambda f: f.null_deviance, "f$null.deviance"),
    "null": (lambda f: f.null, "fitted(null)"),
    "df": (lambda f: [f.df_model, f.df_resid], "c(f$df.null - f$df.residual, f$df.residual)"),
    "llf, llnull": (
        lambda f: [f.llf, f.llf_scaled(), f.llnull],
        "sapply(list(f, f, null), logLik)",
    ),
    "aic, bic_llf": (lambda f: [f.aic, f.bic_llf], "c(AIC(f), BIC(f))"),
    "bic_deviance": (lambda f: f.bic_deviance, "deviance(f) - f$df.residual * log(nobs(f))"),
    "pseudo_rsquared": (lambda f: f.pseudo_rsquared("mcf"), "1 - logLik(f) / logLik(null)"),
    "pearson_chi2": (lambda f: f.pearson_chi2, "sum(resid(f, 'pearson')^2)"),
    **{
        f"resid_{kind}": (lambda f, kind=kind: getattr(f, f"resid_{kind}"), f"resid(f, '{kind}')")
        for kind in ("response", "working", "pearson", "deviance")
    },
    "get_hat_matrix_diag": (lambda f: f.get_hat_matrix_diag(), "hatvalues(f)"),
    "cooks_distance": (lambda f: f.get_influence().cooks_distance[0], "cooks.distance(f)"),
    "studentized": (
        lambda f: f.get_influence().resid_studentized,
        "rstandard(f, type = 'pearson')",
    ),
    "d_params": (
        lambda f: f.get_influence().d_params,
        "sandwich::estfun(f) %*% vcov(f) / (1 - hatvalues(f))",
    ),
    "get_prediction": (
        lambda f: f.get_prediction().summary_frame().iloc[:, :2],
        "unlist(predict(f, type = 'response', se.fit = TRUE)[1:2])",
    ),
    "score_test": (
        lambda f: f.score_test(table()[["z"]].to_numpy())[0],
        "anova(f, update(f, . ~ . + z), test = 'Rao')$Rao[2]",
    ),
    "wald_test": (
        lambda f: f.wald_test("a = 0, b = 0", scalar=True).statistic,
        "car::linearHypothesis(f, c('a', 'b'))$Chisq[2]",
    ),
    **{
        kind: (robust(kind), f"sandwich::vcovHC(f, '{kind}')")
        for kind in ("HC0", "HC1", "HC2", "HC3")
    },
    "HC3 by other iterations": (robust("HC3", tol=1e-12), "sandwich::vcovHC(f, 'HC3')"),
    "HC2 with a scale": (robust("HC2", scale="X2"), "sandwich::vcovHC(f, 'HC2')"),
    "cluster": (robust("cluster", cov_kwds={"groups": GROUPS}), "sandwich::vcovCL(f, d$id, 'HC1')"),
    "HAC": (robust("HAC", cov_kwds={"maxlags": 3}), "sandwich::NeweyWest(f, 3, prewhite = FALSE)"),
    "quasi": (
        lambda f: f.model.fit(scale="X2").cov_params(),
        "vcov(f) * sum(resid(f, 'pearson')^2) / f$df.residual",
    ),
}


@pytest.mark.parametrize("more", ["", "+ offset(o)", "+ offset(o) - 1"])
@pytest.mark.parametrize(
    ("family", "response", "weights"),
    [
        ("binomial", "yes", "one"),
        ("binomial", "yes", "whole"),
        ("binomial", "cbind(hits, misses)", "one"),
        ("binomial", "cbind(hits, misses)", "fractional"),
        ("poisson", "count", "one"),
        ("poisson", "count", "fractional"),
    ],
)
def test_a_glm(r, family, response, weights, more):
    data, formula = table(), f"{response} ~ a + b {more}"
    setup = f"""f <- glm({formula}, {family}, d, {weights}, epsilon = 1e-14)
        f <- update(f, start = coef(f)); null <- update(f, . ~ . - a - b, start = NULL)
        f$call$start <- NULL"""
    compare(r, setup, GLM_CHECKS, refit(formula, data, family=family, weights=weights), data)


def by_stratum(curves, part):
    return np.concatenate([curve[part] for curve in curves])


def predicted(kind, time=None):
    return lambda fit: fit.predict(time, pred_type=kind).predicted_values


def in_order_of_r(fit):
    return np.lexsort((fit.model.endog, fit.model.strata))


COX_CHECKS = {
    "params": (lambda f: f.params, "coef(f)"),
    "cov_params": (lambda f: f.cov_params(), "vcov(f)"),
    "bse, pvalues": (lambda f: [*f.standard_errors, *f.pvalues], "coef(summary(f))[, c(3, 5)]"),
    "conf_int": (lambda f: f.conf_int(), "confint(f)"),
    "llf": (lambda f: f.llf, "logLik(f)"),
    "martingale_residuals": (lambda f: f.martingale_residuals, "resid(f)"),
    "score_residuals": (lambda f: f.score_residuals, "resid(f, 'score')"),
    "schoenfeld_residuals": (
        lambda f: f.schoenfeld_residuals.iloc[in_order_of_r(f)].dropna(),
        "resid(f, 'schoenfeld')",
    ),
    "weighted_covariate_averages": (
        lambda f: np.vstack(f.weighted_covariate_averages),
        "coxph.detail(f)$means",
    ),
    "robust": (
        lambda f: f.model.fit(GROUPS).cov_params(),
        "vcov(update(f, cluster = id, robust = TRUE))",
    ),
    "baseline_cumulative_hazard": (
        lambda f: [*by_stratum(f.baseline_cumulative_hazard, 1)],
        "zero$cumhaz[zero$n.event > 0]",
    ),
    "baseline survival": (
        lambda f: by_stratum(f.baseline_cumulative_hazard, 2),
        "zero$surv[zero$n.event > 0]",
    ),
    "baseline_cumulative_hazard_function": (
        lambda f: [*f.baseline_cumulative_hazard_function.values()][-1]([0, 1, 2.5, 99]),
        "-log(summary(zero[length(zero$n)], c(0, 1, 2.5, 99), extend = TRUE)$surv)",
    ),
    **{
        f"survival at {time}": (
            predicted("surv", time),
            f"summary(survfit(f, d), {time}, extend = TRUE)$surv",
        )
        for time in (0.7, 1, 3.5)
    },
    "get_distribution": (
        lambda f: 1 - f.get_distribution().pk[3:, 0],
        "summary(survfit(f, d), 1)$surv[-(1:3)]",
    ),
    "standard errors of predict": (
        lambda f: f.predict().standard_errors,
        "predict(f, se.fit = TRUE, reference = 'zero')$se.fit",
    ),
}


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("weights", ["one", "whole", "fractional"])
@pytest.mark.parametrize("n_sites", [1, 3])
def test_a_cox_model(r, ties, weights, n_sites):
    data = table().assign(site=lambda rows: rows.site % n_sites)
    formula = "Surv(time, status) ~ a + b" + (" + strata(site)" if n_sites > 1 else "")
    setup = f"""library(survival)
        f <- coxph({formula}, d, {weights}, ties = '{ties}', robust = FALSE, eps = 1e-11,
                   model = TRUE)
        zero <- survfit(f, data.frame(a = 0, b = 0))"""
    fit = refit(formula, data, weights=weights, ties=ties, strata=None if n_sites > 1 else "site")
    compare(r, setup, COX_CHECKS, fit, data)


def test_survival_includes_the_deaths_at_its_time():
    columns = {"t": range(1, 9), "event": [1, 1, 0, 1, 1, 0, 0, 0], "x": [1, 0, 1, 1, 0, 0, 1, 0]}
    fit = fvr.Stepwise.from_formula("Surv(t, event) ~ x", pd.DataFrame(columns)).fit().refit(1)
    found = fit.predict([1.5, 4.5, 8], {"x": [0, 0, 0]}, pred_type="surv").predicted_values
    assert_allclose(found, [0.907, 0.686, 0.551], atol=5e-4)  # survfit's
    assert fit.martingale_residuals.sum() == pytest.approx(0, abs=1e-12)


def test_hazards_that_overflow_say_so():
    data = table().assign(a=lambda rows: rows.a + 5000)
    fit = refit("Surv(time, status) ~ a + b", data)
    for ask in lambda: fit.predict(pred_type="hr"), lambda: fit.baseline_cumulative_hazard:
        with pytest.warns(UserWarning, match="overflow.*calendar year"):
            ask()


def test_robust_errors_that_do_not_exist_are_refused():
    data = table().assign(b=np.arange(N) == 4, count=lambda rows: rows["count"] + 1)
    with pytest.raises(ValueError, match="leverage of 1"):
        refit("count ~ a + b", data, family="poisson").model.fit(cov_type="HC3")
