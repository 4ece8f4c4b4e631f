"""Bad values raise ValueError and wrong kinds TypeError, naming the argument."""

import numpy as np
import pytest

import fvr

RNG = np.random.default_rng(0)
X, Y = RNG.standard_normal((30, 4)), RNG.standard_normal(30)
FIRST, SECOND = np.arange(15), np.arange(15, 30)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("tol", 0, ValueError),
        ("tol", "small", TypeError),
        ("missing", "none", ValueError),
        ("intercept", "no", TypeError),
        ("include", "x9", ValueError),
        ("include", 1.5, TypeError),
        ("weights", -np.ones(30), ValueError),
        ("weights", np.ones(29), ValueError),
        ("weights", ["heavy"] * 30, TypeError),
        ("terms", ["x1", "x2"], TypeError),
        ("terms", {"t": []}, ValueError),
        ("terms", {"s": ["x1"], "t": ["x1", "x2"]}, ValueError),
        ("terms", {"x3": ["x1", "x2"]}, ValueError),
    ],
)
def test_model_arguments(name, value, error):
    with pytest.raises(error, match=name):
        fvr.FVR(Y, X, **{name: value})


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("max_steps", 0, ValueError),
        ("max_steps", 2.5, ValueError),
        ("max_steps", True, TypeError),
        ("n_splits", 0, ValueError),
        ("train_size", 1, ValueError),
        ("lam", 1.0, ValueError),
        ("lam", np.nan, ValueError),
        ("lam", "auto", ValueError),
        ("test", "t", ValueError),
        ("ordering", "backward", ValueError),
        ("rng", "seed", TypeError),
        ("rng", -1, ValueError),
        ("n_jobs", 0, ValueError),
        ("progress", "yes", ValueError),
        ("groups", np.zeros(30), ValueError),
        ("groups", np.arange(29), ValueError),
        ("groups", "x1", TypeError),
        ("splits", 5, TypeError),
        ("splits", [], ValueError),
        ("splits", [(FIRST, np.arange(14, 30))], ValueError),
        ("splits", [(FIRST, SECOND + 1)], ValueError),
        ("splits", [(FIRST // 2, SECOND)], ValueError),
        ("splits", [FIRST], ValueError),
    ],
)
def test_fit_arguments(name, value, error):
    with pytest.raises(error, match=name):
        fvr.FVR(Y, X).fit(**{name: value})


def test_result_arguments():
    results = fvr.FVR(Y, X).fit(rng=0)
    for call, name in [
        (lambda: results.select(1.5), "q"),
        (lambda: results.select(0.1, "paper"), "estimate"),
        (lambda: results.inclusion(5), "size"),
        (lambda: results.path.refit(-1), "size"),
        (lambda: results.summary(max_rows=0), "max_rows"),
    ]:
        with pytest.raises(ValueError, match=name):
            call()


def test_too_few_rows():
    with pytest.raises(ValueError, match="Too few rows"):
        fvr.Stepwise(Y[:2], X[:2])
    with pytest.raises(ValueError, match="Too few rows"):
        fvr.FVR(Y[:5], X[:5]).fit()
    with pytest.raises(ValueError, match="Too few rows"):
        fvr.FVR(Y, X).fit(train_size=0.05)
    assert len(fvr.FVR(Y[:6], X[:6]).fit().fvr) == 1


def test_swapped_arguments():
    with pytest.raises(ValueError, match="endog must be one column"):
        fvr.FVR(X, Y)
