"""A far-out value that agrees with its column's effect must not hide the column."""

import numpy as np
import pytest
from scipy.special import expit

import fvr

N = 400


def response_and_agreeing_row(family, signal, rng):
    """The row is one that a huge value of the signal would predict perfectly."""
    if family == "binomial":
        y = 1.0 * (rng.random(N) < expit(signal))
        return y, np.argmax(y * signal)
    if family == "poisson":
        y = rng.poisson(np.exp(-0.6 * signal))
        return y, np.argmax((y == 0) * signal)
    times = rng.exponential(np.exp(0.6 * signal))
    y = np.column_stack([times, rng.random(N) < 0.7])
    return y, np.argmax((y[:, 1] == 0) * signal)


@pytest.mark.parametrize("n_columns", [300, 1200], ids=["narrow", "screened"])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_the_column_enters_first(family, n_columns):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((N, n_columns))
    y, row = response_and_agreeing_row(family, X[:, 0], rng)
    X[row, 0] = 9999
    assert fvr.select(y, X, 0.01, family=family, max_steps=8).names == ["x1"]


@pytest.mark.parametrize("far_out", [[0], [1], [0, 1]], ids=["first", "second", "both"])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_twins_share_their_set_by_their_likelihoods(family, far_out):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((N, 200))
    y, row = response_and_agreeing_row(family, X[:, 0], rng)
    X[:, :2] = X[:, :1] + 0.03 * rng.standard_normal((N, 2))
    X[row, far_out] = 9999
    chosen = fvr.select(y, X, 0.01, family=family, max_steps=8)
    alone = [fvr.Stepwise(y, X[:, [twin]], family=family).fit().deviance[1] for twin in (0, 1)]
    found = chosen.credible_sets(0.999).set_index("candidate")["probability"]
    first = expit((alone[1] - alone[0]) / 2)
    assert found.to_dict() == pytest.approx({"x1": first, "x2": 1 - first}, abs=0.01)
    assert chosen.stand_ins in ({"x1": ["x2"]}, {"x2": ["x1"]})


def test_a_skewed_column_is_found_among_many():
    rng = np.random.default_rng(0)
    X = rng.lognormal(0, 2.5, (300, 1200))
    y = rng.random(300) < expit(0.3 * X[:, 0] - 1)
    assert fvr.select(y, X, 0.01, family="binomial", max_steps=8).names == ["x1"]
