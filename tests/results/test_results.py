"""Choosing, predicting, summaries and plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import fvr


@pytest.fixture
def results(diabetes):
    return fvr.FVR.from_formula("y ~ .", diabetes).fit(rng=0)


@pytest.fixture(scope="module")
def long_results():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((400, 150))).add_prefix("gene_")
    return fvr.FVR(X.iloc[:, :40].sum(axis=1) + rng.standard_normal(400), X).fit(rng=0)


@pytest.mark.parametrize("q", [0, 0.05, 0.1, 0.3, 1])
@pytest.mark.parametrize("estimate", ["projected", "incremental"])
def test_select_takes_the_largest_size_within_q(results, q, estimate):
    curve = results.fvr_projected if estimate == "projected" else results.fvr
    chosen = results.select(q, estimate)
    assert chosen.size == curve.index[curve <= q].max()
    assert chosen.names == results.path.order[: chosen.size]
    assert chosen.fvr == curve[chosen.size]
    assert list(chosen.results.params.index) == ["Intercept", *chosen.names]


def test_select_warns_when_the_limit_decided(diabetes):
    results = fvr.FVR.from_formula("y ~ .", diabetes).fit(2, rng=0)
    with pytest.warns(UserWarning, match="max_steps=2") as caught:
        assert results.select().size == 2
    assert caught[0].filename == __file__


def test_predict_matches_statsmodels(results, diabetes):
    chosen = results.select(0.1)
    expected = smf.ols("y ~ " + " + ".join(chosen.names), diabetes).fit().fittedvalues
    pd.testing.assert_series_equal(chosen.predict(diabetes[5:9]), expected[5:9], check_names=False)


def test_inclusion(results):
    shares = results.inclusion(3)
    assert shares.sum() == pytest.approx(3)
    assert shares["bp"] == (results.split_orders[:, :3] == 3).any(axis=1).mean()
    assert shares.is_monotonic_decreasing
    assert len(shares) == 10


def test_frame_holds_the_series(results):
    frame = results.to_frame()
    assert frame.index.tolist() == list(range(1, 11))
    assert frame.term.tolist() == results.path.order
    for name in "fvr", "fvr_se", "fvr_projected", "fvr_projected_se":
        pd.testing.assert_series_equal(frame[name], getattr(results, name))


def test_summaries_as_text_and_html(results):
    for summary in results.summary(), results.path.summary(), results.select().summary():
        assert max(map(len, str(summary).splitlines())) <= 78
        assert "bmi" in str(summary)
        assert "<td>bmi</td>" in summary._repr_html_()
    line = next(line for line in str(results.summary()).splitlines() if " s4 " in line)
    assert f"{results.fvr_projected[7]:.3f}" in line


def test_a_long_summary_is_abridged_around_the_choice(long_results):
    text, size = str(long_results.summary()), long_results.select().size
    assert size >= 40
    assert len(text.splitlines()) < 55
    assert f"{size} *" in text
    assert all(
        f"{name} " in str(long_results.summary(max_rows=None)) for name in long_results.path.order
    )


def test_plot_shows_the_curves_and_the_target(results):
    _, ax = plt.subplots()
    assert results.plot(ax, q=0.2) is ax
    projected, incremental, direct, target, _ = ax.lines
    np.testing.assert_array_equal(direct.get_ydata(), results.fvr_direct)
    np.testing.assert_array_equal(projected.get_ydata(), results.fvr_projected)
    np.testing.assert_array_equal(incremental.get_ydata(), results.fvr)
    assert target.get_ydata() == [0.2, 0.2]
    assert len(ax.collections) == 2
