"""The direct estimate, its choice and its stand-ins, against refits of every model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct_oracle import DirectOracle
from oracle import Oracle, dummies
from scipy import special, stats

import fvr
from fvr._core.tails import surprisals

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")
CASES = "plain", "weighted and forced", "plain again", "weighted"
KINDS = "plain", "wide", "twins", "factors", "interactions", "rare", "aliased", "no intercept"
KINDS += ("ties",)  # last, because the oracle breaks them by rounding error


def problem(kind, case):
    """A model, and the same as an oracle."""
    rng = np.random.default_rng([KINDS.index(kind), CASES.index(case)])
    n, p = (30, 45) if kind == "wide" else (70, 7)
    X = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
    if kind == "twins":
        X[:, 1::2] = X[:, :-1:2] + np.array([0.3, 1e-2, 1e-4]) * X[:, 1::2]
    if kind == "rare":
        X[:, 2:] = np.arange(n)[:, None] // [1, 1, 2, 3, 5] == [3, 9, 6, 7, 8]
    data = pd.DataFrame(X).add_prefix("x")
    blocks, margins = {name: data[[name]].to_numpy() for name in data}, {}
    y = X[:, 0] + 0.5 * X[:, 2] + 0.3 * X[:, 4] + 0.7 * rng.lognormal(size=n)
    if kind in ("factors", "interactions", "aliased", "no intercept"):
        f = rng.integers(4, size=n)
        g = np.where(f == 0, 0, rng.integers(1, 3, n)) if kind == "aliased" else np.arange(n) % 3
        data["f"], data["g"] = pd.Categorical(f), pd.Categorical(g)
        blocks |= {"f": dummies(f), "g": dummies(g)}
        y = y + (f == 1) + (g == 2) * (1 + X[:, 0] * (kind == "interactions"))
    if kind == "ties":
        data["sum"], data["copy"] = X[:, 0] + 2 * X[:, 2], X[:, 4]
        blocks |= {name: data[[name]].to_numpy() for name in ("sum", "copy")}
    if kind == "interactions":
        blocks |= {"x0:g": blocks["g"] * X[:, :1], "x0:x2": X[:, :1] * X[:, [2]]}
        blocks["f:g"] = dummies(3 * f + g)
        margins = {9: (0, 8), 10: (0, 2), 11: (7, 8)}
    weights = rng.uniform(0.3, 3, n) if "weighted" in case else None
    include = (3,) if "forced" in case else ()
    intercept = kind != "no intercept"
    model = fvr.Stepwise.from_formula(
        "y ~ " + " + ".join(blocks),
        data.assign(y=y),
        weights=weights,
        include=[f"x{j}" for j in include],
        intercept=intercept,
    )
    return model, Oracle(y, [*blocks.values()], weights, include, margins, intercept), [*blocks]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_equal_to_the_oracle(kind, case):
    model, oracle, names = problem(kind, case)
    path, slow = model.fit(), DirectOracle(oracle)
    np.testing.assert_allclose(path.fvr_direct.dropna(), slow.curve, rtol=0, atol=1e-9)
    for q in 0.01, 0.1, 0.4:
        expected = slow.select(q)
        assert path.select(q).names == [names[term] for term in expected.terms]
        np.testing.assert_allclose(path.select(q).chance, expected.chance, rtol=0, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_chains_are_backward_elimination(kind):
    model, oracle, _ = problem(kind, "weighted and forced")
    path, rows = model.fit(), np.arange(len(oracle.y))
    chains = path._record.chains
    inflations = chains.guards.inflation
    for size, (steps, surprisal) in enumerate(zip(chains.steps, chains.surprisal, strict=True), 1):
        left = path.indices[:size].tolist()
        for j in reversed(range(size)):
            needed = {margin for term in left for margin in oracle.margins.get(term, ())}
            pvalues = {t: oracle.pvalue(rows, left, t) for t in left if t not in needed}
            term = path.indices[steps[j]]
            assert pvalues[term] == pytest.approx(max(pvalues.values()), rel=1e-9)
            rank = oracle.fit(rows, left)[1]
            left.remove(term)
            df = rank - oracle.fit(rows, left)[1], len(rows) - rank
            fvalue = stats.f.isf(pvalues[term], *df) / inflations[steps[j]]
            if pvalues[term] > 1e-9:  # below that, isf has too few digits
                assert surprisal[j] == pytest.approx(-stats.f.logsf(fvalue, *df), rel=1e-6)


def test_the_inflation_is_hc3_over_the_variance_that_it_would_have_with_equal_errors():
    rng = np.random.default_rng(0)
    X = rng.lognormal(size=(60, 3))
    y = X @ [3, 2, 1] + X.prod(axis=1) ** 0.5 * rng.standard_normal(60)
    path, expected = fvr.Stepwise(y, X).fit(), []
    for size in 1, 2, 3:
        fit = sm.OLS(y, sm.add_constant(X[:, path.indices[:size]])).fit()
        room = 1 - fit.get_influence().hat_matrix_diag
        usual = (fit.resid**2 / room).sum() / room.sum() * fit.normalized_cov_params[-1, -1]
        expected.append(max(1, fit.HC3_se[-1] ** 2 / usual))
    assert min(expected) == 1 < max(expected)
    np.testing.assert_allclose(path._record.chains.guards.inflation, expected)


@pytest.mark.parametrize("case", CASES[:2])
@pytest.mark.parametrize("kind", KINDS)
def test_stand_ins_pass_both_tests_and_no_other_candidate_does(kind, case):
    model, oracle, names = problem(kind, case)
    chosen, rows = model.fit().select(0.2), np.arange(len(oracle.y))
    terms, expected = [names.index(name) for name in chosen.names], {}
    for term in terms:
        rest, found = [other for other in terms if other != term], []
        for other in set(range(len(names))) - {*terms, *oracle.include}:
            swapped = [*rest, other]
            if any(not {*oracle.margins.get(t, ())} <= {*swapped} for t in swapped):
                continue
            in_place = oracle.pvalue(rows, swapped, other)
            if in_place < 0.05 and not oracle.pvalue(rows, [*swapped, term], term) <= 0.01:
                found.append((float(f"{in_place:.8g}"), other))
        expected[names[term]] = [names[other] for _, other in sorted(found)]
    assert chosen.stand_ins == expected
    assert kind != "twins" or any(expected.values())


def test_diabetes(diabetes):
    curve = [0, 0, 0.0003, 0.0028, 0.0133, 0.0041, 0.1464, 0.2531, 0.3361, 0.4025]
    path = fvr.Stepwise.from_formula("y ~ .", diabetes).fit()
    np.testing.assert_allclose(path.fvr_direct, curve, atol=6e-5)
    chosen = fvr.select("y ~ .", diabetes)
    assert chosen.names == ["bmi", "s5", "bp", "s1", "sex", "s2"]
    np.testing.assert_allclose(chosen.chance.iloc[3:], 0.00794, atol=6e-6)
    assert chosen.fvr == chosen.chance.mean()


def test_riboflavin(reference):
    data = pd.read_csv(reference / "data/riboflavin.csv")
    path = fvr.Stepwise(data.pop("y"), data).fit()
    assert path.select().names == ["YXLD_at", "YOAB_at", "ARGF_at", "YHDZ_at", "XHLA_at"]
    assert path.fvr_direct.last_valid_index() == 33


@pytest.mark.parametrize("seed", range(6))
def test_scale_shift_and_order_of_columns_change_nothing(seed, engine):
    rng = np.random.default_rng(seed)
    y, X = fvr.simulate.block_design(90, 10, 3, 5, 1.5).sample(rng)
    X = pd.DataFrame(X).add_prefix("x")
    scales = 10.0 ** rng.integers(-30, 30, 30) * rng.choice([-1, 1], 30)
    moved = ((X + rng.uniform(-1e4, 1e4, 30)) * scales).iloc[:, rng.permutation(30)]
    paths = fvr.Stepwise(y, X).fit(), fvr.Stepwise(1e9 * (y + 50), moved).fit()
    np.testing.assert_allclose(*(path.fvr_direct for path in paths), atol=1e-8)
    first, second = (path.select() for path in paths)
    pd.testing.assert_series_equal(first.chance, second.chance, atol=1e-8)
    assert first.stand_ins == second.stand_ins


def unexplained(X):
    """Noise with which no column has any luck."""
    return np.asarray(
        sm.OLS(np.random.default_rng(1).normal(size=len(X)), sm.add_constant(X)).fit().resid
    )


def with_a_proxy(noise):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((100, 6)), columns=list("abcdef"))
    X["proxy"] = X["a"] + X["b"] + 0.5 * rng.standard_normal(100)
    return X["a"] + X["b"] + noise * unexplained(X), X


@pytest.mark.parametrize("noise", [0.1, 1e-9, 0])
def test_a_proxy_that_later_terms_made_redundant_is_left_out(noise):
    path = fvr.Stepwise(*with_a_proxy(noise)).fit()
    assert path.order[0] == "proxy"
    assert sorted(path.select().names) == ["a", "b"]
    assert path.fvr_direct[3] == pytest.approx(1 / 3)
    assert np.isfinite(path.fvr_direct).all()
    assert "Chosen Model" in str(path.select().summary())


def test_overwhelming_terms_are_ranked_by_their_strength():
    X = np.random.default_rng(0).standard_normal((20_000, 5))
    chosen = fvr.select(X @ [2, 8, 0, 4, 0] + 0.3 * unexplained(X), X)
    assert chosen.names == ["x2", "x4", "x1"]
    assert chosen.fvr == 0


@pytest.mark.parametrize("df", [1, 2, 7, 300])
@pytest.mark.parametrize("statistic", [0.5, 30, 1100, 1500, 1e4, 1e7])
def test_surprisals_match_an_integral_of_the_density(statistic, df):
    for df_resid in None, 400, 10**6:
        value = statistic + df if df_resid is None else 1 + statistic / df
        law = stats.chi2(df) if df_resid is None else stats.f(df, df_resid)
        peak = law.logpdf(value)
        step = 1e-4 * value / abs(peak - law.logpdf(value * (1 + 1e-4)))
        points, weights = special.roots_laguerre(60)
        if peak > -200:
            expected = -law.logsf(value)
        else:
            logs = law.logpdf(value + step * points) + points
            expected = -special.logsumexp(logs, b=step * weights)
        assert surprisals(value, df, df_resid) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("df", [1, 3])
@pytest.mark.parametrize("statistic", [0.9, 8, 200, 6000])
def test_with_vast_residual_df_the_f_test_is_the_chi_square_test(statistic, df):
    df_resid = 10.0 ** np.array([9, 10, 12, 16, 20, 60, 200, np.inf])
    found = surprisals(statistic / df, df, df_resid)
    np.testing.assert_allclose(found, float(surprisals(statistic, df)), rtol=1e-5)


def test_the_first_step_is_bonferronis_test():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(200, 50))
    # Errors that shrink with the leverage leave the jackknife variance below the usual one.
    y = (X[:, 0] - 0.5) / 3 + (0.6 - np.abs(X[:, 0] - 0.5)) * rng.standard_normal(200)
    path = fvr.Stepwise(y, X).fit(1)
    hazard = -np.log1p(-path.to_frame()["pvalue"][1])
    assert path.fvr_direct[1] == pytest.approx(50 * hazard)


def test_n_candidates_restores_the_rivals_that_screening_hid():
    rng, plain, restored = np.random.default_rng(0), [], []
    for _ in range(30):
        y, X = rng.standard_normal(80), rng.standard_normal((80, 1000))
        X = X[:, np.argsort(-np.abs((y - y.mean()) @ X))[:20]]
        plain.append(fvr.select(y, X).size > 0)
        restored.append(fvr.select(y, X, n_candidates=1000).size > 0)
    assert np.mean(restored) <= 0.2 < 0.8 <= np.mean(plain)


@pytest.mark.parametrize("setting", ["contrast", "noisy"])
def test_it_finds_the_signals_that_the_splits_lose(setting):
    design = fvr.simulate.PAPER[setting]
    table = fvr.simulate.run(design, n_replicates=60, rng=0, n_splits=5).selection(0.1)
    assert table["not_false"]["direct"] > 9.3 > 2 * table["not_false"]["projected"]
    assert table["true_fvr"]["direct"] < 0.1
