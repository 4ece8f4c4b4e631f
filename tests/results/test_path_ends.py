"""What the results say about where a path ends."""

import numpy as np
import pandas as pd
import pytest

import fvr


def words(summary):
    return " ".join(str(summary).split())


def strong(family="gaussian", width=3):
    return fvr.simulate.Design(300, np.full(width, 0.6), family=family).sample(0)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_every_term_entered(family):
    y, X = strong(family)
    model = fvr.Stepwise(y, X, family=family, include=["x1"])
    splits = fvr.FVR(y, X, family=family).fit(n_splits=2, rng=0)
    for results in model.fit(), model.fit(2), splits:
        assert "The path ended: every term entered." in words(results.summary())
    assert "ended: every term entered, and no move" in words(model.search().summary())
    assert "entered" not in words(model.search(max_steps=1).summary())
    assert "entered" not in words(model.search("backward").summary())
    assert "limit" not in words(model.fit().select().summary())


def test_a_term_that_stayed_out_is_not_said_to_have_entered():
    y, X = strong()
    X = pd.DataFrame(X, columns=list("abc"))
    assert fvr.Stepwise(y, X.assign(d=X.a + X.b)).fit().stop_reason == (
        "no candidate is left that adds rank"
    )
    assert fvr.Stepwise(y, X.assign(d=0.0)).fit().stop_reason == (
        "every term entered that is not constant"
    )
    ranked = fvr.FVR(y, X).fit(n_splits=2, rng=0, ordering=lambda y, X: [2, 0])
    assert ranked.path.stop_reason == "the ordering names no further term that adds rank"
