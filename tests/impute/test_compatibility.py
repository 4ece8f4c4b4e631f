"""Imputations must not bend the model that is then chosen: by the response, or by the groups."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import fvr

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")

N = 4000
MODELS = {
    "counts with an exposure": ("count ~ {} + offset(log(size))", {"family": "poisson"}),
    "rates": ("I(count / size) ~ {}", {"family": "poisson", "weights": "size"}),
    "trials": ("cbind(yes, size - yes) ~ {}", {"family": "binomial"}),
    "precision weights": ("mean ~ {}", {"weights": "size"}),
    "survival": ("Surv(time, time > 0) ~ {}", {}),
}


@pytest.mark.parametrize("model", MODELS)
def test_rows_that_differ_in_precision_leave_the_effect_whole(model):
    rng = np.random.default_rng(0)
    x, noise, other = rng.standard_normal((3, N))
    eta, size = 0.5 * x + other, np.ceil(rng.lognormal(2, 1.2, N)).astype(int)
    data = pd.DataFrame({"x": x, "twin": 0.7 * (x + noise), "other": other, "size": size})
    data["count"], data["yes"] = rng.poisson(size * np.exp(eta)), rng.binomial(size, expit(eta))
    data["mean"], data["time"] = rng.normal(eta, size**-0.5), rng.exponential(np.exp(-2 * eta))
    formula, options = MODELS[model]
    formula, options = formula.format("x + twin + other"), {**options, "include": ["x", "twin"]}
    with_gaps = data.assign(x=data["x"].mask(rng.random(N) < 0.3))
    whole = fvr.select(formula, data, **options).results.params
    imputing = {"missing": "impute", "n_imputations": 5, "rng": 0}
    imputed = fvr.select(formula, with_gaps, **options, **imputing).results.params
    assert (imputed - whole)[["x", "twin"]].abs().max() < 0.06 * whole["x"]


def schools(rng, n_groups=40, size=15):
    """Six columns of noise that are constant within groups, and a response that nearly is."""
    groups = np.arange(n_groups).repeat(size)
    y = rng.standard_normal(n_groups)[groups] + 0.5 * rng.standard_normal(len(groups))
    return y, rng.standard_normal((n_groups, 6))[groups], groups


def test_noise_that_whole_groups_lack_stays_noise():
    is_junk = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        y, X, groups = schools(rng)
        X[(rng.random((40, 6)) < 0.3)[groups]] = np.nan
        chosen = fvr.select(y, X, groups=groups, missing="impute", n_imputations=5, rng=seed)
        is_junk.append(chosen.size > 0)
    assert np.mean(is_junk) <= 0.2


def test_a_value_that_the_group_shares_is_simply_copied():
    rng = np.random.default_rng(0)
    y, X, groups = schools(rng)
    whole = pd.DataFrame(X[:, :2], columns=["a", "b"]).assign(
        y=y, f=np.where(X[:, 2] > 0, "p", "q")
    )
    with_gaps = whole.mask((rng.random(whole.shape) < 0.3) & (whole.columns != "y"))
    options = {"groups": groups, "include": ["a", "f"], "q": 0}
    imputed = fvr.select("y ~ .", with_gaps, missing="impute", rng=0, **options)
    expected = fvr.select("y ~ .", whole, **options)
    np.testing.assert_allclose(imputed.results.params, expected.results.params)


def test_a_column_is_imputed_from_the_other_rows_of_its_group():
    rng = np.random.default_rng(0)
    y, X, groups = schools(rng)
    X = X[:, :2] + 0.2 * rng.standard_normal((len(y), 2))
    with_gaps = np.where(rng.random(X.shape) < 0.3, np.nan, X)
    chosen = fvr.select(y, with_gaps, groups=groups, missing="impute", rng=0)
    filled = chosen._record.design.source.matrix[: len(y), 1:3]
    assert np.std((filled - X)[np.isnan(with_gaps)]) < 0.4


def test_too_few_groups_for_a_column_of_the_groups_are_refused():
    y, X, groups = schools(np.random.default_rng(0), n_groups=12)
    X[groups == 0, 2] = np.nan
    with pytest.raises(ValueError, match="for the groups to impute 'x3': 11 groups have it"):
        fvr.select(y, X, groups=groups, missing="impute")
