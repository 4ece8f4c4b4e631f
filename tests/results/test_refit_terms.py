"""A refit knows its terms, though its columns are in path order and lack aliased ones."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import fvr


@pytest.fixture
def data():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "y"])
    frame["f"], frame["g"] = rng.choice(list("pqr"), 60), rng.choice(list("uv"), 60)
    return frame.assign(y=frame.y + 3 * frame.a + (frame.g == "u"), w=rng.uniform(1, 3, 60))


@pytest.fixture(params=["patsy", "formulaic"])
def formula_engine(request, monkeypatch):
    if hasattr(statsmodels.formula, "options"):
        monkeypatch.setattr(statsmodels.formula.options, "formula_engine", request.param)


def whole(formula, data, **options):
    path = fvr.Stepwise.from_formula(formula, data, **options).fit()
    return path.refit(len(path.order))


def assert_same_table(actual, expected):
    expected = expected.rename({"1": "Intercept"})
    pd.testing.assert_frame_equal(actual, expected, check_like=True, check_dtype=False, rtol=1e-8)


@pytest.mark.parametrize("typ", [1, 2, 3])
def test_the_toy_data(typ):
    toy = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6], "y": [1.2, 1.9, 3.4, 3.8, 5.1, 6.3]})
    for fit in whole("y ~ a", toy), fvr.Stepwise(toy.y, toy[["a"]]).fit().refit(1):
        assert anova_lm(fit, typ=typ).loc["a", "F"] == pytest.approx(271.9964)


@pytest.mark.parametrize("robust", [None, "hc3"])
@pytest.mark.parametrize("typ", [2, 3])
def test_terms_given_the_others(data, typ, robust, formula_engine):
    formula = "y ~ f * g + f * a + b"
    fit = pickle.loads(pickle.dumps(whole(formula, data, weights="w")))
    expected = smf.wls(formula, data, weights=data.w).fit()
    assert_same_table(*(anova_lm(f, typ=typ, robust=robust) for f in (fit, expected)))


@pytest.mark.parametrize("formula", ["y ~ f * g + a", "y ~ 0 + f + g + a"])
def test_sequential_sums_follow_the_path_and_the_weights(data, formula, formula_engine):
    path = fvr.Stepwise.from_formula(formula, data, weights="w").fit()
    table = anova_lm(path.refit(len(path.order)))
    assert list(table.index) == [*path.order, "Residual"]
    np.testing.assert_allclose(table["sum_sq"][:-1], -np.diff(path.ssr))


def test_factors_and_groups_without_a_formula(data):
    path = fvr.Stepwise(data.y, data[["f", "a", "b"]], terms={"both": ["a", "b"]}).fit()
    table, expected = anova_lm(path.refit(2), typ=3), smf.ols("y ~ f + a + b", data).fit()
    assert list(table.index) == ["const", "both", "f", "Residual"]
    assert table.loc["both", "F"] == pytest.approx(expected.f_test("a = b = 0").fvalue)
    assert table.loc["f", "F"] == pytest.approx(anova_lm(expected, typ=2).loc["f", "F"])


@pytest.mark.parametrize("term", ["f", "C(f, contr.sum)", "C(f, contr.helmert)"])
def test_pairwise_differences_in_any_coding(data, term, formula_engine):
    actual = whole(f"y ~ {term} + a", data).t_test_pairwise(term)
    expected = smf.ols("y ~ f + a", data).fit().t_test_pairwise("f")
    assert_same_table(pickle.loads(pickle.dumps(actual)).result_frame, expected.result_frame)


def test_pairwise_differences_need_a_factor(data):
    fit = whole("y ~ f * a", data)
    for term, message in ("a", "not a single"), ("f:a", "not a single"), ("F", "no term"):
        with pytest.raises(ValueError, match=message):
            fit.t_test_pairwise(term)


@pytest.mark.parametrize("cell", ["pu", "rv"])
def test_an_empty_cell(data, cell):
    data = data[data.f + data.g != cell]
    fit, additive = whole("y ~ f * g", data), smf.ols("y ~ f + g", data).fit()
    table, sums = anova_lm(fit, typ=2), anova_lm(additive, typ=2)["sum_sq"]
    assert table["df"].to_dict() == {"f": 2, "g": 1, "f:g": 1, "Residual": len(data) - 5}
    np.testing.assert_allclose(table["sum_sq"][["f", "g"]], sums[["f", "g"]])
    assert table.loc["f:g", "sum_sq"] == pytest.approx(additive.ssr - fit.ssr)
    if cell == "pu":  # the main effects are then no longer those at the baseline
        for call in lambda: anova_lm(fit, typ=3), lambda: fit.t_test_pairwise("f"):
            with pytest.raises(ValueError, match="partly aliased"):
                call()


def test_terms_that_share_a_direction(data):
    fit = whole("y ~ q + f + a", data.assign(q=(data.f == "q") * 1.0), include="q")
    assert anova_lm(fit)["df"].to_dict() == {"q": 1, "a": 1, "f": 1, "Residual": 56}
    for typ in 2, 3:
        with pytest.raises(ValueError, match="'q' and 'f' are partly aliased"):
            anova_lm(fit, typ=typ)
