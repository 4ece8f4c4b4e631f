"""A factor that is handled through its level means gives the answers of its dense columns."""

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle, assert_matches, columns_of, dummies, halves

import fvr
from fvr._design.large_factor import LargeFactor
from fvr._design.reduced import ReducedDesign, accurate_triangle

pytestmark = pytest.mark.filterwarnings("ignore:Some terms cannot be tested")


def sample(seed, effect=1.0, n=240, levels=40):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(n) % levels
    X = rng.standard_normal((n, 3)) + rng.standard_normal((levels, 3))[codes]
    y = X[:, 0] + 0.2 * X[:, 2] + effect * rng.standard_normal(levels)[codes]
    return y + rng.standard_normal(n), X, codes, rng


def check(y, X, codes, **options):
    exog = pd.DataFrame(X).add_prefix("x")
    exog.insert(1, "f", pd.Categorical(codes))
    model, splits = fvr.FVR(y, exog, **options), halves(len(y), 3)
    assert LargeFactor.find(model._design, len(y) // 2)
    blocks = columns_of(X)
    blocks.insert(1, dummies(codes))
    results = model.fit(splits=splits)
    assert_matches(results, Oracle(y, blocks, **options), splits)
    assert fvr.Stepwise(y, exog, **options).fit().order == results.path.order


@pytest.mark.parametrize("effect", [0, 0.3, 0.6, 2])
def test_the_factor_enters_early_or_late(effect):
    check(*sample(0, effect)[:3])


@pytest.mark.parametrize("options", [{"include": (1,)}, {"include": (2,)}, {"intercept": False}])
def test_weights_with_forced_terms_or_no_intercept(options):
    y, X, codes, rng = sample(1)
    check(y + 3, X + 1e3, codes, weights=rng.lognormal(size=len(y)), **options)


def test_a_column_that_is_constant_within_levels():
    y, X, codes, rng = sample(2)
    X[:, 1] = rng.standard_normal(40)[codes]
    check(y + 3 * X[:, 1], X, codes)


@pytest.mark.parametrize("common", [0, 7])
def test_a_common_level_and_many_that_a_half_lacks(common):
    y, X, codes, _ = sample(3)
    codes = np.where(np.arange(240) < 45, np.arange(240) % 40, common)
    check(y + (codes % 2), X, codes)


def test_level_means_may_fit_perfectly():
    _, X, codes, rng = sample(4, n=4000)
    exog = pd.DataFrame(X).assign(f=pd.Categorical(codes))
    path = fvr.Stepwise(rng.standard_normal(40)[codes] + 10, exog).fit()
    assert path.order == ["f"]
    assert "perfect" in path.stop_reason


def test_columns_that_are_no_indicators_stay_dense():
    y, X, codes, _ = sample(5)
    for block in (
        2 * dummies(codes),
        dummies(codes) + dummies(np.roll(codes, 1) % 40) * (y > 0)[:, None],
    ):
        model = fvr.FVR(y, np.c_[X, block], terms={"f": list(range(3, 43))})
        assert LargeFactor.find(model._design, 120) is None


@pytest.mark.parametrize(("common", "weight"), [(None, 1), (7, 1), (7, 1e8)])
def test_sums_by_level_give_the_triangle_of_the_rows(common, weight):
    y, X, codes, rng = sample(6, n=8000)
    codes = codes if common is None else np.where(rng.random(8000) < 0.9, common, codes)
    exog = pd.DataFrame(X).assign(f=pd.Categorical(codes))
    weights = rng.lognormal(size=8000) * np.where(codes == common, weight, 1)
    design = fvr.Stepwise(y, exog, weights=weights)._design
    ours = accurate_triangle(design, [2, 3, 0], LargeFactor.find(design, 8000).cross_products())
    by_qr = ReducedDesign.on_all_rows(design, [2, 3, 0]).matrix
    norms = np.linalg.norm(by_qr, axis=0)
    expected = by_qr * np.sign(by_qr.diagonal())[:, None]
    np.testing.assert_allclose(ours / norms, expected / norms, rtol=0, atol=1e-12)
