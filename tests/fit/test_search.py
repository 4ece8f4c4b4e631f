import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle, dummies

import fvr


def search_by_refitting(oracle, start, direction, penalty):
    rows = np.arange(len(oracle.y))

    def score(terms):
        ssr, rank = oracle.fit(rows, terms)
        return len(rows) * np.log(ssr) + penalty * rank if rank < len(rows) else np.inf

    terms, moves = list(start), []
    while True:
        options = {None: terms}
        if direction != "forward":
            options |= {term: [t for t in terms if t != term] for term in terms}
        if direction != "backward":
            outside = set(range(len(oracle.blocks))) - {*terms, *oracle.include}
            options |= {term: [*terms, term] for term in sorted(outside)}
        best = min(options, key=lambda move: score(options[move]))
        if best is None:
            return moves, terms
        terms = options[best]
        moves.append(best)


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(30, 70),
    direction=st.sampled_from(["both", "forward", "backward"]),
    penalty=st.sampled_from([0.5, 2, 5]),
    weighted=st.booleans(),
    gap=st.sampled_from([1, 1e-2, 1e-5]),
)
def test_moves_equal_those_of_refitting(seed, n, direction, penalty, weighted, gap):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 1)) + gap * rng.standard_normal((n, 7)) + 100
    levels = rng.integers(4, size=(2, n))
    y = (X[:, 0] - X[:, 1] + X[:, 2] - X[:, 3]) / gap + (levels[0] == 1) + rng.standard_normal(n)
    weights = rng.uniform(0.2, 3, n) if weighted else None
    frame = pd.DataFrame(X).add_prefix("x").assign(f=pd.Categorical(levels[0]))
    frame["g"] = pd.Categorical(levels[1])
    start = [term for term in range(9) if term != 4 and rng.random() < 0.5]

    model = fvr.Stepwise(y, frame, weights=weights, include="x4")
    found = model.search(direction, penalty, frame.columns[start])
    oracle = Oracle(y, [*np.hsplit(X, 7), *map(dummies, levels)], weights, include=(4,))
    moves, terms = search_by_refitting(oracle, start, direction, penalty)
    assert found.steps["term"][1:].tolist() == frame.columns[moves].tolist()
    assert found.names == frame.columns[terms].tolist()
    ssr = float(oracle.fit(np.arange(n), terms)[0])
    assert [found.steps["ssr"].iloc[-1], found.results.ssr] == pytest.approx([ssr, ssr], rel=1e-7)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("direction", ["both", "backward"])
def test_the_last_model_matches_statsmodels(diabetes, criterion, direction):
    found = fvr.Stepwise.from_formula("y ~ .", diabetes).search(direction, criterion)
    assert set(found.names) == {"bmi", "s5", "bp", "s1", "sex", "s2"}
    theirs = smf.ols("y ~ " + " + ".join(found.names), diabetes).fit()
    assert found.steps[criterion].iloc[-1] == pytest.approx(getattr(theirs, criterion))
    np.testing.assert_allclose(found.results.params, theirs.params)
    np.testing.assert_allclose(found.predict(diabetes), theirs.fittedvalues)
    assert "Chosen: " + ", ".join(found.names) in str(found.summary())


def test_margins_stay_while_their_interaction_does():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((200, 4)), columns=list("abcy"))
    data["y"] += 3 * data["a"] * data["b"]
    model = fvr.Stepwise.from_formula("y ~ a * b + c", data)
    assert model.search(criterion="bic", start="all").names == ["a", "b", "a:b"]
    with pytest.raises(ValueError, match="margin"):
        model.search(start=["a:b"])


def test_why_the_search_ends():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((12, 30)), rng.standard_normal(12)
    found = fvr.Stepwise(y, X).search()
    assert (found.results.df_resid, found.stop_reason[-7:]) == (1, "ran out")
    assert "limit" in fvr.Stepwise(y, X).search(max_steps=2).stop_reason
    exact = fvr.Stepwise(X[:, 3] - X[:, 5], X[:, :8]).search("backward")
    assert (exact.names, exact.stop_reason) == (["x4", "x6"], "the fit is perfect")
    with pytest.raises(ValueError, match="no residual degrees"):
        fvr.Stepwise(y, X).search("backward")


@pytest.mark.parametrize(
    "keywords", [{"direction": "up"}, {"criterion": "hqc"}, {"criterion": -1}, {"start": "bmj"}]
)
def test_bad_arguments(diabetes, keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        fvr.Stepwise.from_formula("y ~ .", diabetes).search(**keywords)
