"""Logistic, Poisson and Cox refits against plain statsmodels fits.

The names in which statsmodels departs from R are left to test_refits_against_r.py.
"""

import inspect
import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHRegResults
from statsmodels.genmod.generalized_linear_model import GLMResults

import fvr

N = 90
TERMS = ["f", "a", "f:a", "np.log(b)"]  # in patsy's order
SURV = "Surv(time, status)"
RESPONSES = [("binomial", "yes"), ("poisson", "count"), ("cox", SURV)]


def make_data(seed=0):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=N).round(3)
    chance, trials = 1 / (1 + np.exp(-a)), rng.integers(2, 30, N)
    hits = rng.binomial(trials, chance)
    columns = {
        "a": a,
        "b": rng.uniform(1, 5, N),
        "z": rng.normal(size=N),
        "f": np.resize(["p", "q", "r"], N),
        "site": np.resize([3, 3, 1, 1, 2], N),
        "w": rng.uniform(0.5, 3, N),
        "t": rng.uniform(1, 4, N),
        "yes": rng.binomial(1, chance),
        "count": rng.poisson(2 * np.exp(a / 2)),
        "hits": hits,
        "misses": trials - hits,
        "trials": trials,
        "time": np.ceil(8 * rng.exponential(np.exp(-a / 2))),
        "status": rng.binomial(1, 0.75, N),
    }
    data = pd.DataFrame(columns, index=rng.permutation(N) + 100)
    return data.assign(share=hits / trials, label=np.where(data.yes, "ill", "healthy"))


def refit(family, response, terms, data, extra="", **keywords):
    formula = f"{response} ~ {' + '.join([*terms, 'z'])} {extra}"
    model = fvr.Stepwise.from_formula(formula, data, include=terms, family=family, **keywords)
    return model.fit(1).refit(0)


def plain_glm(family, response, terms, data, extra="", fit=None, **keywords):
    kind = sm.families.Binomial() if family == "binomial" else sm.families.Poisson()
    model = smf.glm(f"{response} ~ {' + '.join(terms) or 1} {extra}", data, family=kind, **keywords)
    return model.fit(start_params=model.fit(tol=1e-12).params, tol=1e-12, **(fit or {}))


def plain_cox(terms, data, **keywords):
    formula = f"time ~ {' + '.join(terms)}"
    return smf.phreg(formula, data, status="status", ties="efron", **keywords).fit()


def words(summary):
    text = re.sub(
        r"(Date|Time|Method|No. Iterations|Converged): +\S+( \d\S+| \w+ \d{4})?", "", summary
    )
    return [word.replace("-0.000", "0.000") for word in text.split() if word.strip("=-")]


def public(subject):
    return {name for name in dir(subject) if not name.startswith("_")}


def assert_same(actual, expected, where, depth=0):
    if isinstance(expected, pd.Series | pd.DataFrame):
        assert [list(axis) for axis in actual.axes] == [list(a) for a in expected.axes], where
        assert_same(actual.to_numpy(float), expected.to_numpy(float), where)
    elif hasattr(expected, "as_text"):
        assert words(actual.as_text()) == words(expected.as_text()), where
    elif isinstance(expected, str | None | pd.Index):
        assert np.array_equal(actual, expected), where
    elif isinstance(expected, dict):
        assert_same([actual[key] for key in expected], list(expected.values()), where, depth)
    elif isinstance(expected, list | tuple) or getattr(expected, "dtype", float) == np.dtype("O"):
        for one, other in zip(actual, expected, strict=True):
            assert_same(one, other, where, depth)
    elif isinstance(expected, np.ndarray | np.generic | int | float):
        assert_allclose(actual, expected, rtol=1e-7, atol=1e-9, err_msg=where)
    elif hasattr(expected, "exog_names"):
        for name in "endog", "exog", "exog_names", "df_model", "df_resid":
            assert_same(getattr(actual, name), getattr(expected, name), f"{where}.{name}")
    elif type(expected).__name__ == "interp1d":
        assert_same(actual(np.arange(50) / 2), expected(np.arange(50) / 2), where)
    elif type(expected).__name__ == "rv_discrete_frozen":
        assert_same(actual.stats(), expected.stats(), where)
    elif type(expected).__module__.startswith("statsmodels") and depth == 0:
        for name in public(expected) - {"temp", "links", "safe_links"}:
            try:
                wanted = getattr(expected, name)
            except (AttributeError, ValueError, NotImplementedError):
                continue
            if not callable(wanted):
                assert_same(getattr(actual, name), wanted, f"{where}.{name}", 1)
            elif name == "summary_frame" and where not in ("f_test", "wald_test"):
                assert_same(actual.summary_frame(), wanted(), f"{where}.{name}")


def sweep(actual, expected, skipped=()):
    """Compare every public name. A method fails here if it needs an argument that is unknown."""
    width = len(expected.params)
    values = {
        "r_matrix": (np.triu(np.ones((width, width)))[-2:], np.full(min(width, 2), 0.5)),
        "term_name": "f",
        "crit": "bic",
        "exog_extra": make_data()[["z"]].to_numpy(),
        "yname": "y",
    }
    changing = {"save", "load", "remove_data", "initialize"}
    iterations = {"method", "fit_history", "mle_settings"}
    for name in sorted(public(expected) - changing - iterations - set(skipped)):
        if name.startswith("plot_"):
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # statsmodels' own, on weights and on its future
            found, wanted = getattr(actual, name), getattr(expected, name)
            if inspect.isroutine(wanted):
                given = {k: values[k] for k in inspect.signature(wanted).parameters if k in values}
                given = {} if name == "cov_params" else given
                found, wanted = found(**given), wanted(**given)
            assert_same(found, wanted, name)


@pytest.mark.parametrize(
    ("family", "response", "plain_response", "weights"),
    [
        ("binomial", "yes", "yes", None),
        ("binomial", "yes", "yes", "w"),
        ("binomial", "cbind(hits, misses)", "hits + misses", None),
        ("binomial", "cbind(hits, misses)", "hits + misses", "w"),
        ("binomial", "share", "hits + misses", "trials"),
        ("poisson", "count", "count", None),
        ("poisson", "count", "count", "w"),
    ],
)
def test_every_public_name_of_a_glm_agrees(family, response, plain_response, weights):
    data = make_data()
    actual = refit(family, response, TERMS, data, weights=weights)
    given = {"var_weights": data.w} if weights == "w" else {}
    expected = plain_glm(family, plain_response, TERMS, data, **given)
    expected.model.data.ynames = response
    assert isinstance(actual._results, GLMResults)
    assert actual.model.endog_names == response
    unlike_r = ["resid_response", "resid_working"] if "+" in plain_response else []
    sweep(pickle.loads(pickle.dumps(actual)), expected, unlike_r)


@pytest.mark.parametrize(("family", "response"), RESPONSES[:2])
def test_glms_without_an_intercept_or_with_an_offset_agree(family, response):
    data = make_data()
    both = (fit(family, response, ["f", "a"], data, "- 1") for fit in (refit, plain_glm))
    of_the_null_model = ["df_model", "null", "null_deviance", "llnull", "pseudo_rsquared"]
    sweep(*both, ["t_test_pairwise", "model", "summary", "summary2", *of_the_null_model])
    actual = refit(family, response, TERMS, data, "+ offset(np.log(t))")
    expected = plain_glm(family, response, TERMS, data, offset=np.log(data.t))
    # statsmodels leaves the offset out of these, even for the rows of the fit.
    sweep(actual, expected, ["get_prediction", "get_influence", "get_margeff", "null"])
    wanted = expected.get_prediction(offset=np.log(data.t).to_numpy()).summary_frame()
    assert_same(actual.get_prediction().summary_frame(), wanted, "get_prediction")
    influences = (fit.get_influence().summary_frame().iloc[:, :-1] for fit in (actual, expected))
    assert_same(*influences, "influence")
    with pytest.raises(NotImplementedError, match="offset"):
        actual.get_margeff()


@pytest.mark.parametrize(
    "options", [{"scale": "X2"}, {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(N) % 20}}]
)
@pytest.mark.filterwarnings("ignore:get_margeff moves one column")
def test_other_covariances_agree(options):
    data = make_data()
    actual = refit("poisson", "count", TERMS, data).model.fit(**options)
    expected = plain_glm("poisson", "count", TERMS, data, fit=options)
    sweep(actual, expected, ["score_test"])
    margins = (fit.get_margeff(dummy=True).summary_frame() for fit in (actual, expected))
    assert_same(*margins, "margins")


@pytest.mark.parametrize(
    ("terms", "dummy", "named"),
    [
        (["f"], True, "'f'"),
        (["a", "I(a**2)"], False, "'a'"),
        (["a", "b", "a:b"], False, "'a', 'b'"),
    ],
)
def test_marginal_effects_warn_of_a_variable_with_several_columns(terms, dummy, named):
    with pytest.warns(UserWarning, match=f"a variable with several: {named}"):
        refit("poisson", "count", terms, make_data()).get_margeff(dummy=dummy)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        refit("poisson", "count", ["a", "b"], make_data()).get_margeff(dummy=dummy)


def test_the_dispersion_of_grouped_data_counts_the_trials():
    fit = refit("binomial", "cbind(hits, misses)", ["a"], make_data())
    assert fit.model.fit(scale="X2").scale == pytest.approx(fit.pearson_chi2 / fit.df_resid)


def test_the_null_model_is_found_far_from_a_zero_offset():
    data = make_data()
    near, far = (refit("binomial", "yes", ["a"], data, offset=data.t + c) for c in (0, 25))
    assert far.llnull == pytest.approx(near.llnull, rel=1e-12)


@pytest.mark.parametrize("stratified", [False, True])
def test_every_public_name_of_a_cox_model_agrees(stratified):
    data = make_data()
    data["site"] -= 1  # plain statsmodels fails on labels that do not count from 0
    actual = refit("cox", SURV, TERMS, data, "+ offset(t) + strata(site)" * stratified)
    given = {"offset": data.t, "strata": data.site} if stratified else {}
    expected = plain_cox(TERMS, data, **given)
    assert isinstance(actual._results, PHRegResults)
    by_term = ["wald_test_terms", "t_test_pairwise"]  # statsmodels counts an intercept there
    unlike_r = [name for name in public(expected) if re.search("hazard|residuals|averages", name)]
    sweep(pickle.loads(pickle.dumps(actual)), expected, [*by_term, *unlike_r, "get_distribution"])
    assert_same(actual.predict(pred_type="hr"), expected.predict(pred_type="hr"), "hr")
    for name in "efron_gradient", "efron_hessian", "breslow_loglike", "breslow_hessian":
        assert_same(
            *(getattr(f.model, name)(expected.params / 2) for f in (actual, expected)), name
        )
    wanted = expected.wald_test(np.eye(6)[:2], scalar=True).statistic
    assert actual.wald_test_terms(scalar=True).table.statistic["f"] == pytest.approx(wanted)
    assert actual.t_test_pairwise("f").result_frame.coef["q-p"] == pytest.approx(expected.params[0])
    assert actual.t_test("a = 0").pvalue == pytest.approx(actual.pvalues["a"])
    assert list(actual.conf_int().index) == list(actual.bse.index) == expected.model.exog_names
    assert SURV in str(actual.summary())


def test_cox_fits_again_with_other_methods_and_penalties():
    data = make_data()
    weighted = refit("cox", SURV, ["a", "b"], data, weights="w")
    assert_allclose(weighted.model.fit(method="newton").bse, weighted.bse)
    assert_allclose(weighted.model.fit_regularized(alpha=0).params, weighted.params, atol=1e-4)


def predicted(fit, *args, **keywords):
    values = fit.predict(*args, **keywords)
    return getattr(values, "predicted_values", values)


@pytest.mark.parametrize(("family", "response"), RESPONSES)
def test_new_rows_go_by_name_and_keep_their_offset(family, response):
    data, new = make_data(), make_data(1).iloc[:7, ::-1]
    offset = np.log(new.t)
    if family == "cox":
        expected = plain_cox(TERMS, data, offset=np.log(data.t))
    else:
        expected = plain_glm(family, response, TERMS, data, offset=np.log(data.t))
    wanted = predicted(expected, exog=new, offset=offset.to_numpy())
    named = refit(family, response, TERMS, data, "+ offset(np.log(t))")
    given = refit(family, response, TERMS, data, offset=np.log(data.t))
    mixed = refit(family, response, TERMS, data, "+ offset(z)", offset=np.log(data.t) - data.z)
    assert_same(predicted(named, new), wanted, "named")
    assert_same(predicted(named, new, offset=offset), wanted, "not twice")
    assert_same(predicted(given, new, offset=offset), wanted, "given")
    assert_same(predicted(mixed, new, offset=offset - new.z), wanted, "mixed")
    assert_allclose(predicted(named, new.iloc[0]), np.asarray(wanted)[:1])
    for fit, rows in (given, new), (named, new.drop(columns="t")), (named, named.model.exog):
        with pytest.raises(ValueError, match="offset"):
            fit.predict(rows)
    with pytest.raises(ValueError, match="offset"):
        given.predict(new, offset=offset[::-1])
    if family != "cox":
        assert_allclose(named.get_prediction(new).predicted_mean, wanted)
        assert_allclose(given.get_distribution(new, offset=offset).mean(), wanted)
        assert_allclose(mixed.model.fit(tol=1e-12).get_prediction().predicted_mean, expected.mu)
    if family == "poisson":
        assert_same(named.predict(new, exposure=new.t), wanted, "exposure")


def test_survival_of_new_rows_needs_their_times_and_known_strata():
    data, new = make_data(), make_data(1)[:7]
    actual = refit("cox", SURV, TERMS, data, strata="site")
    formula = f"{SURV} ~ {' + '.join(TERMS)}"
    chosen = fvr.Stepwise.from_formula(formula, data, strata="site").search(
        start="all", max_steps=0
    )
    wanted = np.diag(chosen.predict(new, times=new.time))
    assert_allclose(predicted(actual, new.time, new, new.site, pred_type="surv"), wanted)
    for strata in None, new.site + 10:
        with pytest.raises(ValueError, match="strata must give each row one of"):
            actual.predict(new.time, new, strata, pred_type="surv")
    with pytest.raises(ValueError, match="times"):
        actual.predict(new, pred_type="surv")


@pytest.mark.parametrize(("family", "response"), RESPONSES)
@pytest.mark.parametrize(("shift", "unit"), [(2.0**40, 1), (0, 2.0**-70), (0, 2.0**40)])
def test_time_stamps_and_odd_units_keep_their_digits(family, response, shift, unit):
    data = make_data().assign(a=lambda d: (1000 * d.a).round())
    moved = data.assign(a=data.a * unit + shift)
    fits = [refit(family, response, ["b", "a"], rows) for rows in (moved, data)]
    asks = [lambda f: f.tvalues[-2:], lambda f: [f.llf, f.df_resid]]
    asks += [lambda f: f.wald_test("a = 0, b = 0", scalar=True).statistic]
    if family == "cox":
        asks += [
            lambda f: f.martingale_residuals,
            lambda f: f.score_residuals.b,
            lambda f: predicted(f, pred_type="surv"),
            lambda f: f.get_distribution().mean(),
            lambda f: f.model.fit(np.arange(N)).tvalues,
        ]
    else:
        asks += [
            lambda f: f.resid_deviance,
            lambda f: f.get_prediction().summary_frame(),
            lambda f: f.get_influence().summary_frame().iloc[:, 1:],
            lambda f: f.get_margeff().tvalues,
            lambda f: f.score_test(data[["z"]])[0],
            lambda f: f.model.fit(cov_type="HC0").tvalues[-2:],
        ]
    for number, ask in enumerate(asks):
        assert_same(*map(ask, fits), str(number))
    assert str(fits[0].summary())


@pytest.mark.parametrize(("family", "response"), RESPONSES)
@pytest.mark.parametrize("term", ["a", "f"])
def test_separated_data_give_numbers_and_say_so(family, response, term):
    data = make_data()
    if term == "a":
        data = data.assign(yes=1 * (data.a > 0), time=10 - data.a)
        data = data.assign(a=data.a.clip(upper=0.5)) if family == "poisson" else data
        data["count"] *= data.a == 0.5
    else:
        data.loc[data.f == "q", ["yes", "count", "status"]] = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Separation")
        fit = refit(family, response, [term, "b"], data)
    values = [fit.params, fit.bse, fit.pvalues, fit.llf]
    if family == "cox":
        values += [predicted(fit, pred_type="surv"), fit.martingale_residuals[data.status == 1]]
        values += [fit.score_residuals[data.status == 1], fit.baseline_cumulative_hazard[0][2]]
        assert not np.isnan(fit.baseline_cumulative_hazard_function[0](data.time)).any()
    else:
        values += [fit.aic, fit.deviance, fit.pearson_chi2, fit.get_hat_matrix_diag()]
        values += [getattr(fit, name) for name in dir(fit) if name.startswith("resid_")]
        values += [fit.get_prediction().se_mean, fit.get_margeff().margeff]
        assert not fit.get_prediction().summary_frame().isna().any(axis=None)
    assert all(np.isfinite(np.asarray(value)).all() for value in values)
    assert re.search(f"Separation: .*'{term}'", str(fit.summary()))


@pytest.mark.parametrize(("family", "response"), RESPONSES)
def test_a_model_of_nothing_has_a_likelihood_and_nothing_to_test(family, response):
    data = make_data()
    fit = refit(family, response, [], data, "+ offset(t)" if family == "cox" else "+ offset(t) - 1")
    if family == "cox":
        model = plain_cox(["a"], data, offset=data.t).model
        assert fit.martingale_residuals.sum() == pytest.approx(0, abs=1e-10)
        assert_allclose(predicted(fit, data), data.t)
    else:
        model = plain_glm(family, response, ["a"], data, "- 1", offset=data.t).model
        assert fit.aic == pytest.approx(-2 * fit.llf)
        assert_allclose(fit.get_prediction(data).predicted_mean, model.predict([0.0]))
        assert "(none)" in str(fit.summary2())
    assert (fit.llf, fit.df_resid) == (pytest.approx(model.loglike(np.zeros(1))), N)
    assert "(none)" in str(fit.summary())
    for call in fit.wald_test_terms, lambda: fit.t_test([1]):
        with pytest.raises(ValueError, match="none to test"):
            call()


@pytest.mark.parametrize(("family", "response"), RESPONSES)
def test_rows_keep_their_labels_and_the_data_stay_apart(family, response):
    data = make_data()
    data.iloc[3, 0], data.loc[data.index[5], "w"] = np.nan, 0
    before = data.copy()
    options = {"weights": "w", "offset": "t", "missing": "drop", "family": family}
    path = fvr.Stepwise.from_formula(f"{response} ~ a + b", data, **options).fit()
    fit = path.refit(2)
    residuals = fit.martingale_residuals if family == "cox" else fit.resid_pearson
    assert residuals.index.equals(data.index.delete([3, 5]))
    smaller = path.refit(1).llf
    fit.model.offset[:] = 0
    assert path.refit(0).llf < path.refit(1).llf == smaller
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(("family", "response"), RESPONSES)
def test_results_saved_without_data_still_predict(family, response):
    fit, new = refit(family, response, TERMS, make_data(), "+ offset(t)"), make_data(1)
    wanted, stored = predicted(fit, new), io.BytesIO()
    fit.save(stored, remove_data=True)
    stored.seek(0)
    loaded = fit.load(stored)
    assert_same(predicted(loaded, new), wanted, "predict")
    if family != "cox":
        assert_allclose(loaded.get_prediction(new).predicted_mean, wanted)


def test_a_label_response_names_its_event():
    data = make_data()
    fit = fvr.select("label ~ a + z", data, family="binomial").results
    assert_same(fit.params, plain_glm("binomial", "yes", ["a"], data).params, "params")
    assert "label = ill" in str(fit.summary())


def test_glm_plots_and_further_fits_work():
    data = make_data()
    actual, expected = (f("poisson", "count", ["a", "b"], data) for f in (refit, plain_glm))
    for name in "plot_added_variable", "plot_partial_residuals":
        points = (getattr(f, name)("a").axes[0].lines[0].get_xydata() for f in (actual, expected))
        assert_same(*points, name)
    for ask in (
        lambda m: m.fit_constrained("b = 0.1"),
        lambda m: m.fit_regularized(alpha=0.01, L1_wt=0),
    ):
        assert_same(*(ask(f.model).predict(data.iloc[:, ::-1]) for f in (actual, expected)), "")


@pytest.mark.parametrize(("family", "response"), [*RESPONSES, ("gaussian", "t")])
def test_names_stay_text_in_html(family, response):
    data = make_data().replace({"f": {"q": "q<b>&"}})
    fit = refit(family, response, ["f"], data)
    summaries = [fit.summary(yname="<b>y")] + ([] if family == "cox" else [fit.summary2()])
    summaries += [fit.get_margeff().summary()] if family == "poisson" else []
    for summary in summaries:
        page = summary._repr_html_()
        assert "<b>" not in page
        assert "q&lt;b&gt;&amp;" in page
        assert "q<b>&" in str(summary)
        assert all("<b>" not in table._repr_html_() for table in summary.tables)
