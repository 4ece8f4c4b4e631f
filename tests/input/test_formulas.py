"""Formulas, and terms of several columns."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import fvr


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(1, 3, (120, 3)), columns=["a", "b", "c"])
    frame["f"], frame["g"] = rng.choice(list("pqr"), 120), rng.choice(list("uv"), 120)
    frame["k"] = rng.integers(1, 5, 120)
    frame["y"] = 9 + 4 * frame.a * (frame.f == "q") + rng.standard_normal(120)
    return frame


def whole(formula, data, **options):
    """The model that holds every term."""
    return fvr.FVR.from_formula(formula, data, **options).fit(n_splits=1, rng=0).select(1)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("y ~ a * f + g", None),
        ("y ~ 0 + f + g + a", None),
        ("y ~ f:g + a:f", None),
        ("y ~ f / a", None),
        ("y ~ (a + b + f)^2", "y ~ (a + b + f)**2"),
        ("y ~ . - c", "y ~ a + b + f + g + k"),
        ("log(y) ~ .", "np.log(y) ~ a + b + c + f + g + k"),
        ("y ~ C(k) + sqrt(a)", "y ~ C(k) + np.sqrt(a)"),
        ("y ~ I((k + 1)^2) + I(k^40)", "y ~ I((k + 1)**2) + I((k / 4)**40)"),
        ("y ~ bs(a, df=4) + poly(b, 2)", "y ~ bs(a, df=4) + b + I(b**2)"),
        ("y ~ I(f == 'q'):a + center(b)", "y ~ I(1.0 * (f == 'q')):a + center(b)"),
    ],
)
def test_fit_and_prediction_match_statsmodels(data, ours, theirs):
    chosen, expected = whole(ours, data), smf.ols(theirs or ours, data).fit()
    assert chosen.results.ssr == pytest.approx(expected.ssr)
    assert chosen.results.df_resid == expected.df_resid
    assert chosen.results.rsquared == pytest.approx(expected.rsquared)
    np.testing.assert_allclose(chosen.predict(data[:2]), expected.fittedvalues[:2])


@pytest.mark.parametrize("term", ["f", "C(f, Sum)", "C(f, Treatment('q'))", "f * a"])
def test_coefficients_match_statsmodels(data, term):
    ours, expected = whole(f"y ~ {term}", data).results.params, smf.ols(f"y ~ {term}", data).fit()
    pd.testing.assert_series_equal(ours.sort_index(), expected.params.sort_index())


def test_an_interaction_waits_for_its_margins(data):
    order = fvr.Stepwise.from_formula("y ~ a:f + b + a + f", data).fit().order
    assert order.index("a:f") > max(order.index("a"), order.index("f"))
    assert fvr.Stepwise.from_formula("y ~ a:f + b", data).fit().order[0] == "a:f"


def test_terms_join_columns(data):
    X, terms = data[["a", "b", "c", "f"]], {"bf": ["b", "f"]}
    path = fvr.Stepwise(data.y, X, terms=terms).fit()
    assert path.order[0] == "bf"
    assert path.indices[0] == 1
    assert list(path.refit(1).params.index) == ["const", "b", "f[T.q]", "f[T.r]"]
    by_formula = fvr.Stepwise.from_formula("y ~ a + b + c + f", data, terms=terms).fit()
    pd.testing.assert_series_equal(by_formula.ssr, path.ssr)


def test_include_takes_a_term_as_the_user_spelt_it(data):
    path = fvr.Stepwise.from_formula("y ~ a + I(b^2)", data, include="I(b^2)").fit()
    assert path.order == ["a"]
    with pytest.raises(ValueError, match="margin 'f'"):
        fvr.Stepwise.from_formula("y ~ a * f", data, include=["a", "a:f"])


def test_named_weights_are_no_candidate(data):
    assert "k" not in fvr.Stepwise.from_formula("y ~ .", data, weights="k").fit().order
    assert fvr.Stepwise(data.y, data[["a", "k"]], weights="k").fit().order == ["a"]


def test_odd_names_work_inside_calls(data):
    odd = data.rename(columns={"a": "a b", "b": "x.1", "c": "class", "k": "log"})
    chosen = whole("y ~ log(`a b`) + log(x.1) + I(class^2) + log(log)", odd)
    expected = smf.ols("y ~ np.log(a) + np.log(b) + I(c**2) + np.log(k)", data).fit()
    assert chosen.results.ssr == pytest.approx(expected.ssr)
    assert "log(`a b`)" in chosen.names


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ aa", "Did you mean 'a'"),
        ("y ~ . - cc", "no column 'cc'"),
        ("~ a", "look like"),
        ("y ~ a | b", "look like"),
        ("y + a ~ b", "one response"),
        ("y ~ a + (b", "cannot be read"),
        ("y ~ y + a", "also on the right"),
        ("y ~ 1", "no predictors"),
        ("f ~ a", "numbers"),
        ("y ~ offsets(a) + b", "unknown"),
        ("y ~ log(a - 2)", "undefined"),
        ("y ~ log(f)", "cannot be computed"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(ValueError, match=message):
        fvr.Stepwise.from_formula(formula, data)


def test_predict_keeps_the_rows_that_an_expression_fills(data):
    data.loc[3, "a"] = np.nan
    chosen = whole("y ~ a.fillna(0) + I(b > 2)", data)
    np.testing.assert_allclose(chosen.predict(data), chosen.results.fittedvalues)
    assert chosen.predict(data.assign(b=np.nan)).isna().all()
