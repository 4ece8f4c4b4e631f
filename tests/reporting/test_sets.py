"""Credible sets, against a refit of every candidate in every place."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_problems import BY_NAME, FAMILIES, LIKELIHOODS, TERMS, problem
from scipy import linalg, special

import fvr
from fvr._fit.likelihood import stand_ins

NEARLY_ALL = 1 - 1e-4


def probabilities(chosen, term, level=NEARLY_ALL):
    sets = chosen.credible_sets(level)
    return sets[sets["term"] == term].set_index("candidate")["probability"]


def correlated(family, n=200, p=40, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = 0.93 * X[:, j - 1] + 0.37 * X[:, j]
    eta = 0.9 * (X[:, 5] - X[:, 30])
    responses = {
        "gaussian": eta + rng.standard_normal(n),
        "binomial": rng.logistic(eta) > 0,
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(n) < 0.7]),
    }
    return responses[family], pd.DataFrame(X).add_prefix("x")


def test_the_diabetes_values_of_an_independent_program(diabetes):
    chosen = fvr.select("y ~ .", diabetes)
    found = probabilities(chosen, "s2", 0.95)
    assert found.round(3).to_dict() == {"s2": 0.499, "s4": 0.262, "s3": 0.237}
    purity = chosen.credible_sets().groupby("term")["purity"].first()
    assert purity["s2"] == pytest.approx(diabetes[found.index].corr().abs().min(axis=None))
    assert purity["bmi"] == 1
    assert "Not located: s1, s2." in str(chosen.summary())


@pytest.mark.parametrize("name", BY_NAME)
@pytest.mark.parametrize("family", FAMILIES)
def test_probabilities_are_in_proportion_to_the_likelihood(family, name):
    case = problem(family, BY_NAME[name])
    chosen = case.model(fvr.Stepwise).search(start=["c", "b"], max_steps=0)
    data, n = case.testing, case.frame["y"].sum() if family == "cox" else 120
    rivals = [term for term in ("c", "a", "d", "f") if TERMS.index(term) not in data.include]
    if family == "gaussian":
        root = np.sqrt(data.weights)
        models = [[*data.include, 1, TERMS.index(term)] for term in rivals]
        designs = [np.column_stack([np.ones(n), *(data.blocks[t] for t in m)]) for m in models]
        ssr = [sm.OLS((data.y - data.offset) * root, X * root[:, None]).fit().ssr for X in designs]
        loglik = -(n - designs[0].shape[1]) / 2 * np.log(ssr)
    else:
        fits = [data.fit([1, TERMS.index(term)]) for term in rivals]
        loglik = np.array([fit.loglik for fit in fits])
        if family == "poisson" or (family, name) == ("binomial", "trials"):
            own = fits[0]
            squares = data.weights * (data.y - own.mean) ** 2 / own.variance
            loglik /= max(1, squares.sum() / (n - own.rank))
    expected = pd.Series(special.softmax(loglik - np.log(n) / 2 * np.isin(rivals, "f")), rivals)
    found = probabilities(chosen, "c")
    np.testing.assert_allclose(found, expected[found.index], rtol=1e-4)
    assert found.sum() >= NEARLY_ALL


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_the_quadratic_guess_misses_nothing_that_a_fit_finds(family, monkeypatch):
    y, X = correlated(family, p=300)
    found = fvr.select(y, X, family=family).credible_sets()
    monkeypatch.setattr(stand_ins, "_WITHIN_REACH", np.inf)
    monkeypatch.setattr(stand_ins, "_MOST_FITTED", 300)
    expected = fvr.select(y, X, family=family).credible_sets()
    assert len(found) > 2
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)


@pytest.mark.parametrize("effect", [3, 6], ids=["strong", "nearly separating"])
def test_a_twin_keeps_its_probability_where_walds_statistic_falls_short(effect):
    rng = np.random.default_rng(0)
    x = 1.0 * (np.arange(800) < 200)
    X = pd.DataFrame({"x": x, "twin": x + 0.01 * rng.standard_normal(800)})
    y = rng.logistic(effect * x - 1) > 0
    chosen = fvr.Stepwise(y, X, family="binomial").search(start=["x"], max_steps=0)
    loglik = [sm.Logit(y, sm.add_constant(X[name])).fit(disp=False).llf for name in X]
    found = probabilities(chosen, "x")
    np.testing.assert_allclose(found[["x", "twin"]], special.softmax(loglik), rtol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_copies_of_a_column_share_its_probability_and_its_set(family):
    y, X = correlated(family)
    X = X[["x5", "x30", "x18"]].assign(copy=3 - 2 * X["x5"], again=X["x5"] / 7)
    chosen = fvr.select(y, X, family=family)
    found = probabilities(chosen, "x5", 0.2)
    assert found.index.tolist() == ["x5", "copy", "again"]
    np.testing.assert_allclose(found, 1 / 3, rtol=1e-3)
    np.testing.assert_allclose(chosen.credible_sets()["purity"], 1)


def test_a_set_holds_its_term_though_a_rival_is_far_better():
    y, X = correlated("gaussian", n=2000)
    chosen = fvr.Stepwise(y, X).search(start=["x8", "x30"], max_steps=0)
    found = probabilities(chosen, "x8", 0.95)
    assert found.index.tolist() == ["x5", "x8"]
    assert found["x8"] < 1e-20


def test_groups_divide_the_log_ratios_by_the_inflation():
    rng, groups = np.random.default_rng(2), np.arange(900) // 30
    x, apart, shared = rng.standard_normal((3, 30))[:, groups]
    X = pd.DataFrame({"x": x, "twin": x + 0.1 * apart})
    y = x + 0.5 * shared + 0.3 * rng.standard_normal(900)
    plain, grouped = (fvr.Stepwise(y, X, groups=g).fit(1) for g in (None, groups))
    with pytest.warns(UserWarning, match="limit of the path"):
        found = [probabilities(p.select(), plain.order[0], 1 - 1e-12) for p in (plain, grouped)]
    ratios = [np.log(own["x"] / own["twin"]) for own in found]
    inflation = grouped._record.chains.guards.inflation[0]
    assert inflation > 10
    assert ratios[0] / ratios[1] == pytest.approx(inflation)


def test_the_purity_of_a_block_is_its_largest_canonical_correlation():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(60)
    data = pd.DataFrame({"x": x, "f": pd.qcut(x, 3), "g": pd.qcut(x + rng.normal(0, 0.5, 60), 3)})
    data["y"] = 0.6 * x + rng.standard_normal(60)
    sets = fvr.select("y ~ .", data).credible_sets(1 - 1e-9)
    assert set(sets["candidate"]) == {"x", "f", "g"}
    blocks = [x[:, None], *(pd.get_dummies(data[v], drop_first=True, dtype=float) for v in "fg")]
    blocks = [np.asarray(block - block.mean(axis=0)) for block in blocks]
    angles = [linalg.subspace_angles(a, b).min() for a in blocks for b in blocks]
    assert sets["purity"].iloc[0] == pytest.approx(np.cos(max(angles)))
