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


def test_a_minimum_at_a_limit_is_only_the_end():
    model = fvr.Stepwise(*strong(width=5))
    for results, source in (model.fit(2), "path"), (model.best_subsets(2), "search"):
        text = words(results.summary())
        assert "Lowest AIC at size: 2 (the last)" in text
        assert f"BIC are lowest at size 2, but that is only the end of the {source}" in text
        assert f"BIC, lowest at size 2, only the end of the {source}" in labels(results)
    with pytest.warns(UserWarning, match="limit of the path"):
        chosen = model.fit(2).select()
    assert "would keep 2 terms (only the end of the path" in words(chosen.summary())


def test_a_true_minimum_has_no_such_warning(diabetes):
    complete, inside = fvr.Stepwise(*strong()), fvr.Stepwise.from_formula("y ~ .", diabetes)
    for results, size in (complete.fit(), 3), (complete.best_subsets(), 3), (inside.fit(8), 6):
        assert f"BIC, lowest at size {size}" in labels(results)
        assert "the last" not in words(results.summary())
    assert "would keep all 3 terms of the path, with" in words(complete.fit().select().summary())


def labels(results):
    return [text.get_text() for text in results.plot().get_legend().get_texts()]


def test_an_ordering_that_runs_out_is_no_limit_in_any_summary():
    y, X = strong()
    ranked = fvr.FVR(y, X).fit(n_splits=2, rng=0, ordering=lambda y, X: [2, 0])
    assert "limit" not in words(ranked.summary())
    assert "only the end" not in words(ranked.path.summary())
