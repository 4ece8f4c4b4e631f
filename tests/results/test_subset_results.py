"""Best subsets as users meet them: beside leaps and statsmodels, on hard inputs, and shown."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.linalg import hadamard

import fvr
from fvr._support import threads

A, B = np.arange(1.0, 7), np.array([1.0, 0, 1, 0, 0, 1])
Y = np.array([1.2, 1.9, 3.4, 3.8, 5.1, 6.3])
LEAPS = """
x <- matrix(x, length(y))
fit <- summary(leaps::regsubsets(
  x, y, weights = w, nvmax = ncol(x), force.in = seq_len(forced), intercept = intercept
))
chosen <- fit$which[, tail(seq_len(ncol(fit$which)), ncol(x) - forced)]
as.vector(cbind(fit$rss, fit$cp, chosen))
"""


def best(y, *columns, **options):
    return fvr.Stepwise(y, np.column_stack(columns), **options).best_subsets()


def noise(n, p):
    X = np.random.default_rng(0).standard_normal((n, p + 1))
    return fvr.Stepwise(X[:, 0], X[:, 1:])


@pytest.fixture
def results(diabetes):
    return fvr.Stepwise.from_formula("y ~ .", diabetes).best_subsets()


@pytest.mark.parametrize(("forced", "intercept"), [(0, True), (2, True), (0, False)])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_leaps(r, seed, forced, intercept):
    rng, p = np.random.default_rng(seed), 20
    X = rng.standard_normal((90, p)).cumsum(axis=1)
    y, w = seed * X[:, ::4].sum(axis=1) / 4 + rng.standard_normal(90), rng.uniform(0.5, 2, 90)
    theirs = r(LEAPS, x=X.ravel("F"), y=y, w=w, forced=forced, intercept=intercept)
    theirs = np.reshape(theirs, (p - forced, -1), order="F")
    names = np.array([f"x{j + 1}" for j in range(p)])
    model = fvr.Stepwise(y, X, weights=w, include=names[:forced].tolist(), intercept=intercept)
    ours = model.best_subsets().to_frame()[1:]
    assert ours["terms"].tolist() == [tuple(names[forced:][row == 1]) for row in theirs[:, 2:]]
    np.testing.assert_allclose(ours[["ssr", "cp"]], theirs[:, :2], rtol=1e-9)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_table_agrees_with_the_refits_and_the_path(diabetes, intercept):
    options = {"weights": diabetes["age"], "include": "bp", "intercept": intercept}
    model = fvr.Stepwise.from_formula("y ~ bp + bmi * C(sex) + s5 + s1", diabetes, **options)
    results = model.best_subsets()
    frame = results.to_frame().drop(columns=["terms", "cp"])
    for size, row in frame.iterrows():
        refit = results.refit(size)
        np.testing.assert_allclose(row, [getattr(refit, name) for name in row.index], rtol=1e-10)
    shared = ["ssr", "rsquared", "aic", "bic"]
    np.testing.assert_allclose(
        frame.loc[[0, 5], shared], model.fit().to_frame().loc[[0, 5], shared]
    )


def test_it_beats_the_forward_path(diabetes, results):
    assert results.subsets[5] == ["sex", "bmi", "bp", "s3", "s5"]
    assert results.ssr[5] < fvr.Stepwise.from_formula("y ~ .", diabetes).fit().ssr[5]


def test_duplicates_and_constants_never_enter():
    results = best(Y, np.zeros(6), A, A, np.full(6, 0.1), B)
    assert results.subsets == {0: [], 1: ["x2"], 2: ["x2", "x5"]}
    assert results.ssr[1] == pytest.approx(0.2647619)
    assert results.stop_reason == "the larger subsets fit no better"
    assert best(Y, B, 1 - B, A, A + B).subsets == {0: [], 1: ["x3"], 2: ["x1", "x3"]}


def test_an_interaction_with_a_constant_margin_never_enters():
    data = pd.DataFrame({"y": Y, "a": A, "b": B, "z": 2.0})
    subsets = fvr.Stepwise.from_formula("y ~ b + z + z:a", data).best_subsets().subsets
    assert subsets == {0: [], 1: ["b"]}


def test_units_change_nothing():
    x = A + np.sin(A) / 7
    for copy in x * 1e15, x * 1e-15, x + 1e5:
        assert (
            best(Y, copy, x, B).subsets == best(Y, x, copy, B).subsets == best(Y, x, x, B).subsets
        )
    assert best(Y, A * 1e15, B).refit(1).params.iloc[0] == pytest.approx(0.0666667)


def test_sizes_end_at_a_perfect_fit():
    X = np.random.default_rng(0).standard_normal((100, 60))
    results = best(X[:, 7] - X[:, 50], X)
    assert list(results.subsets.values())[2:] == [["x8", "x51"]]
    assert results.stop_reason == "the fit is perfect"


def test_a_great_many_ties_are_settled():
    basis = hadamard(64)[:, 1:]
    subsets = best(basis[:, 49] + basis[:, -1], basis[:, :50]).subsets
    assert subsets[25] == [*(f"x{j}" for j in range(1, 25)), "x50"]


def test_wide_data_keep_a_residual_degree_of_freedom_and_have_no_cp():
    results = noise(5, 10).best_subsets()
    assert results.to_frame()["df_resid"].tolist() == [4, 3, 2, 1]
    assert results.stop_reason == "the residual degrees of freedom ran out"
    assert results.to_frame()["cp"].isna().all()
    assert "There is no Cp" in str(results.summary())


def test_a_pair_that_is_useless_apart_is_found_among_many_columns():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((40, 300)), rng.standard_normal(40)
    X[:, 250] = X[:, 100] + (y + rng.standard_normal(40) / 10) / 100
    assert fvr.Stepwise(y, X).best_subsets(2).subsets[2] == ["x101", "x251"]


@pytest.mark.parametrize(("n", "p", "allowed"), [(100, 61, 7), (40, 40, 9), (20, 2000, 2)])
def test_too_large_a_search_is_refused_with_the_way_out(n, p, allowed):
    for max_size in None, allowed + 1:
        with pytest.raises(ValueError, match=f"Too many subsets.*max_size={allowed} or less"):
            noise(n, p).best_subsets(max_size)


def test_arguments(results):
    model = noise(20, 4)
    assert [len(model.best_subsets(size).ssr) for size in (0, 2.0, 99)] == [1, 3, 5]
    assert model.best_subsets(2).stop_reason == "the limit of max_size=2 was reached"
    for bad, error in (-1, ValueError), (2.5, ValueError), ("2", TypeError), (True, TypeError):
        for call in model.best_subsets, results.refit:
            with pytest.raises(error, match="size must be"):
                call(bad)
    with pytest.raises(ValueError, match="at most 10"):
        results.refit(11)


def test_dask_data_give_the_same(diabetes):
    formula = "y ~ bmi * C(sex) + bp + s1 + s2 + s5"
    here, there = (
        fvr.Stepwise.from_formula(formula, data, weights="age").best_subsets()
        for data in (diabetes, dd.from_pandas(diabetes, 3))
    )
    there = pickle.loads(pickle.dumps(there))
    pd.testing.assert_frame_equal(there.to_frame(), here.to_frame(), rtol=1e-10)
    pd.testing.assert_series_equal(there.refit(4).params, here.refit(4).params, rtol=1e-10)


def test_it_pickles(results):
    copy = pickle.loads(pickle.dumps(results))
    assert (copy.subsets, str(copy.summary())) == (results.subsets, str(results.summary()))
    pd.testing.assert_series_equal(copy.refit(5).bse, results.refit(5).bse)


def test_a_long_search_reports_progress_and_can_be_interrupted(monkeypatch):
    model, shown = noise(30, 400), []

    def show(bar, done):
        shown.append(done)
        if len(shown) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(threads._Bar, "show", show)
    with pytest.raises(KeyboardInterrupt):
        model.best_subsets(3)
    assert shown == sorted(shown)
    assert 0 < shown[-1] < 100


def test_the_summary_shows_changes_and_the_best_by_bic(results):
    text = str(results.summary())
    assert "+sex +s3 -s1" in text
    assert "The subset of lowest BIC: sex, bmi, bp, s3, s5." in text
    assert "no terms" in str(noise(20, 4).best_subsets(0).summary())


def test_the_plot_marks_each_subset_above_its_legend(results):
    ax = results.plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    marks = {(size, names[int(row)]) for size, row in ax.lines[0].get_xydata()}
    assert marks == {(size, name) for size, subset in results.subsets.items() for name in subset}
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 < ax.bbox.y0
    own = Figure().subplots()
    assert noise(20, 4).best_subsets(0).plot(own) is own


def test_the_summary_of_a_yes_no_response_points_to_its_family(diabetes):
    subsets = fvr.Stepwise(1 * (diabetes.y > 150), diabetes[["bmi", "bp"]]).best_subsets()
    assert "binomial" in str(subsets.summary())
